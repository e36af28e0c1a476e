"""What became of each variant on each recording, and which variants came to nothing."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ..study import Recording, Result, Study
from ..study.disk.records import Status
from ..study.signals import split_result_name
from .variants import BUILTIN

NO_RATES = "it gave no rate in any window of any recording, only nothing, NaN, infinity, 0 or less"


@dataclass(frozen=True)
class RunOutcome:
    """What became of one variant on one recording. `reused` means that the stored result was current.

    `has_answers` is whether any window got a rate or an event, even one withheld for its quality. `raised_windows`
    counts those lost to an exception, and `message` then has the first.
    """

    recording: str
    variant: str
    status: Status
    message: str
    reused: bool
    has_answers: bool = True
    raised_windows: int = 0


def outcomes_of(study: Study, results: Iterable[tuple[Recording, Result, bool]]) -> list[RunOutcome]:
    """Each result comes with whether it was reused.

    A user's function withholds a window by returning nothing, so silence on one recording is no fault. Silence on
    all of them is, unless nobody was there.
    """
    results = sorted(results, key=lambda each: (each[0].id, each[1].variant))
    vacant = {scenario.id for scenario in study.protocol.scenarios if scenario.vacant}
    builtin = {variant.name for variant in BUILTIN}
    working = {
        each.variant for _, each, _ in results if each.has_answers or split_result_name(each.variant)[0] in builtin
    }
    outcomes = []
    for recording, result, reused in results:
        outcome = RunOutcome(
            recording.id,
            result.variant,
            result.status,
            result.message,
            reused,
            result.has_answers,
            result.raised_windows,
        )
        if result.is_silent and result.variant not in working and recording.scenario not in vacant:
            cause = f"; it also raised {result.message}" if result.message else ""
            outcome = replace(outcome, status="failed", message=NO_RATES + cause)
        outcomes.append(outcome)
    return outcomes


def failed_everywhere(outcomes: list[RunOutcome]) -> list[str]:
    """The variants that failed, and have no answer on any other recording."""
    failing = {outcome.variant for outcome in outcomes if outcome.status == "failed"}
    return sorted(failing - {outcome.variant for outcome in outcomes if outcome.has_answers})

"""A run's outcomes in a few lines: variants that fared alike share one."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ...pipeline import RunOutcome

_MOST_NAMES = 4
_MOST_CAUSES = 2


def summary(outcomes: "list[RunOutcome]") -> list[str]:
    """Those with a fault come last, next to the prompt."""
    by_variant: dict[str, list[RunOutcome]] = {}
    for outcome in outcomes:
        by_variant.setdefault(outcome.variant, []).append(outcome)
    alike: dict[tuple[bool, str], list[str]] = {}
    for name, own in by_variant.items():
        faults = [*_failures(own), *_lost_windows(own)]
        counts = _counts(own, with_reasons=len(by_variant) <= _MOST_NAMES)
        alike.setdefault((bool(faults), ", ".join([*counts, *faults])), []).append(name)
    ordered = sorted(alike.items(), key=lambda group: (group[0][0], -len(group[1])))
    return [f"{named(names)}: {text}{' each' * (len(names) > 1 and not faulty)}" for (faulty, text), names in ordered]


def named(names: list[str]) -> str:
    if len(names) <= _MOST_NAMES:
        return ", ".join(names)
    return f"{len(names)} variants ({', '.join(names[: _MOST_NAMES - 1])}, ...)"


def _counts(outcomes: "list[RunOutcome]", *, with_reasons: bool) -> list[str]:
    tally: Counter[str] = Counter()
    for outcome in outcomes:
        if outcome.status == "ok":
            tally["up to date" if outcome.reused else "computed"] += 1
        elif outcome.status != "failed":
            tally[f"{outcome.status} ({outcome.message})" if with_reasons else outcome.status] += 1
    return [f"{count} {label}" for label, count in sorted(tally.items())]


def _failures(outcomes: "list[RunOutcome]") -> Iterator[str]:
    by_cause: dict[str, list[str]] = {}
    for outcome in outcomes:
        if outcome.status == "failed":
            by_cause.setdefault(outcome.message, []).append(outcome.recording)
    causes = sorted(by_cause.items(), key=lambda cause: -len(cause[1]))
    for message, recordings in causes[:_MOST_CAUSES]:
        where = (
            "" if len(recordings) == len(outcomes) > 1 else f" on {recordings[0]}{' and more' * (len(recordings) > 1)}"
        )
        yield f"{len(recordings)} failed ({message}){where}"
    if others := sum(len(recordings) for _, recordings in causes[_MOST_CAUSES:]):
        yield f"{others} failed otherwise"


def _lost_windows(outcomes: "list[RunOutcome]") -> Iterator[str]:
    if hit := [outcome for outcome in outcomes if outcome.status == "ok" and outcome.raised_windows]:
        count = sum(outcome.raised_windows for outcome in hit)
        yield f"{count} window{'s' * (count > 1)} lost to an exception, first on {hit[0].recording}: {hit[0].message}"

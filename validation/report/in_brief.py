"""The report in a few lines, for the terminal."""

from ..narrative.headlines import failures, verdict_finding
from ..wording import SIMULATED, counted
from .scope import Scope

_MOST_FAILURES = 2
_MOST_CAUTIONS = 3


def in_brief(scope: Scope) -> list[str]:
    """The verdict, the answer for each vital sign, and then the first cautions."""
    found, validation = scope.verdict, scope.shown
    passed = sum(one.outcome == "pass" for one in found.judgements)
    mark = f" ({SIMULATED.lower()})" if validation.simulated else ""
    tally = f"Criteria passed: {passed} of {len(found.judgements)}"
    lines = [f"{verdict_finding(found).headline}. {tally}{mark}."]
    lines += [f"  {text}" for text in (*failures(found)[:_MOST_FAILURES], *scope.reversal, *scope.left_out)]
    for answer in map(scope.answer, scope.vitals):
        lines.append(
            f"{answer.headline}. {answer.details[0]}" if answer.tone == "none" else f"{answer.headline}{mark}."
        )
    # Those that `radarval run` or a corrected table would mend come first.
    cautions = list(dict.fromkeys(one.brief for one in sorted(scope.cautions, key=lambda one: one.about != "results")))
    lines += [f"warning: {text}" for text in cautions[:_MOST_CAUTIONS]]
    if more := len(cautions[_MOST_CAUTIONS:]):
        lines.append(f"The report has {counted(more, 'more warning')}.")
    return lines

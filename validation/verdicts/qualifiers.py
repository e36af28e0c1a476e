"""The few facts that stand beside a verdict without making it exploratory."""

from collections.abc import Iterator

from ...base.errors import list_names
from ...protocols import Criterion
from ...protocols.acceptance import FALSE_READINGS
from ...study.signals import VITALS, split_result_name
from ..pairs.groups import CONSTANT_GUESS
from ..scoring.apnoeas import search_caveat
from ..scoring.caveats import Caveat, Severity
from ..scoring.omissions import ReferenceGap, reference_gap, scoring_notes
from ..scoring.own_reference import own_reference_caveats
from ..scoring.results import Validation
from ..scoring.states import DEVICE, states_among
from ..ward.alarms import needless_share, scored_alarm
from ..wording import NOTABLE_SHARE, UNIT, VITAL_NAME, counted, criterion_text, number, percent
from .criteria import alarm_counts_left_out, judged


def reference_gaps(validation: Validation, criteria: tuple[Criterion, ...]) -> dict[str, ReferenceGap]:
    """The gap of each vital sign that has a criterion."""
    vitals = [vital for vital in VITALS if any(criterion.vital == vital for criterion in criteria)]
    return {vital: gap for vital in vitals if (gap := reference_gap(validation, vital))}


def guess_passes(validation: Validation, criteria: tuple[Criterion, ...]) -> bool:
    return all(judged(validation, CONSTANT_GUESS, criterion, criteria).outcome == "pass" for criterion in criteria)


def qualifiers(
    validation: Validation, variant: str, criteria: tuple[Criterion, ...], *, of_test_set: bool
) -> Iterator[Caveat]:
    yield from own_reference_caveats(validation)
    on_radars = [name for name in validation.variants if split_result_name(name)[0] == variant]
    if on_radars and variant not in on_radars:
        text = f"{variant} has results for each radar, so the protocol must name one of them: {list_names(on_radars)}."
        yield Caveat(text, kind="radar-not-named", about="conduct")
    if of_test_set:
        subjects = {recording.subject for recording in validation.recordings}
        text = f"The criteria are judged on the {counted(len(subjects), 'test subject')} alone."
        yield Caveat(text, kind="test-set-alone", severity="note", about="subjects")
    for vital in reference_gaps(validation, criteria):
        yield from scoring_notes(validation, variant, vital)
        if variant != CONSTANT_GUESS and guess_passes(validation, tuple(c for c in criteria if c.vital == vital)):
            text = (
                f"The constant guess of {number(validation.guess_bpm[vital], 1)} {UNIT[vital]} passes the same "
                f"{VITAL_NAME[vital].lower()} criteria, so in these subjects they cannot tell a device from a guess."
            )
            yield Caveat(text, kind="guess-passes", about="subjects", vital=vital)
    yield from _needless_alarms(validation, variant, criteria)
    yield from _limited_to_states(validation, variant, criteria)
    about_apnoeas = {alarm.id for alarm in validation.study.protocol.alarms if alarm.apnoea}
    if any(criterion.alarm in about_apnoeas for criterion in criteria):
        yield search_caveat(validation)
    planned = {scenario.id for scenario in validation.study.protocol.scenarios}
    if unrecorded := planned - {recording.scenario for recording in validation.open_recordings}:
        text = f"{len(unrecorded)} of the protocol's {len(planned)} scenarios have no recording."
        yield Caveat(text, kind="unrecorded-scenarios", about="conduct")
    if amendments := validation.study.amendments():
        text = f"The protocol was amended {counted(len(amendments), 'time')} after the study began."
        yield Caveat(text, kind="amendments", severity="note", about="conduct")


def _limited_to_states(validation: Validation, variant: str, criteria: tuple[Criterion, ...]) -> Iterator[Caveat]:
    """A device that flags its own bad moments could pass on what is left."""
    for criterion in criteria:
        if (share := judged(validation, variant, criterion, criteria).left_out_share) is None:
            continue
        states = states_among(validation, criterion.where).values()
        flags = [state for state in states if validation.states(variant).get(state) == DEVICE]
        by = f"the device's own flag for {list_names(flags)}" if flags else "the scorer's annotations"
        time = "time with nothing to measure" if criterion.metric == FALSE_READINGS else "time"
        text = f"\u201c{criterion_text(criterion)}\u201d leaves out {percent(share, 1)} of the {time}, by {by}."
        if criterion.alarm:
            text += f" That time holds {alarm_counts_left_out(validation, variant, criterion)}."
        severity: Severity = "warning" if flags else "note"
        yield Caveat(text, kind="state-leaves-out", severity=severity, vital=criterion.vital, variants=(variant,))


def _needless_alarms(validation: Validation, variant: str, criteria: tuple[Criterion, ...]) -> Iterator[Caveat]:
    """However long an alarm lasts, it counts once."""
    named = {criterion.alarm for criterion in criteria}
    for alarm in (alarm for alarm in validation.study.protocol.alarms if alarm.id in named):
        if (share := needless_share(scored_alarm(validation, variant, alarm).tallies)) >= NOTABLE_SHARE:
            text = f"The alarm {alarm.id} is on with no episode for {percent(share)} of the time."
            yield Caveat(text, kind="needless-alarm", variants=(variant,))

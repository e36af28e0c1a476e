"""The few facts that stand beside a verdict: what it was scored on, and what that leaves out."""

from collections.abc import Iterator
from typing import NamedTuple

from ...base.errors import list_names
from ...protocols import Criterion
from ...study.signals import VITALS
from ..pairs.evidence import remembered
from ..pairs.groups import CONSTANT_GUESS, READINGS
from ..reference.corrected import EXCLUDED, NOBODY
from ..scoring.cautions import Caution, timing_text
from ..scoring.results import Validation
from ..ward.alarms import needless_share, scored_alarm
from ..wording import UNIT, VITAL_NAME, counted, number, percent
from .criteria import judged

NO_GAP = "has a reference all of the time."
_NOTABLE_SHARE = 0.05


class ReferenceGap(NamedTuple):
    """The `share` of the time without a reference, the `excluded_share` within it, and the `subjects` with none."""

    share: float
    excluded_share: float
    subjects: list[str]


def reference_gaps(validation: Validation, criteria: tuple[Criterion, ...]) -> dict[str, ReferenceGap]:
    """By vital sign. Time is counted in windows, and a vacant scenario lacks no reference."""
    return {vital: gap for vital in _vitals(criteria) if (gap := _reference_gap(validation, vital))}


@remembered
def _reference_gap(validation: Validation, vital: str) -> ReferenceGap | None:
    is_vacant = validation.study.protocol.is_vacant
    recorded = {recording.subject for recording in validation.open_recordings if not is_vacant(recording.scenario)}
    if not recorded:
        return None
    windows = validation.open_references(vital)
    windows = windows[windows["reference_reason"] != NOBODY]
    lacking, excluded = windows["reference"].isna(), windows["reference_reason"] == EXCLUDED
    subjects = sorted(recorded - set(windows.loc[~lacking, "subject"]))
    return ReferenceGap(float(lacking.mean()), float(excluded.mean()), subjects)


def scoring_notes(validation: Validation, variant: str, vital: str) -> Iterator[str]:
    """What the variant's figures for one vital sign are scored on, and what that leaves out."""
    if gap := _reference_gap(validation, vital):
        if timing := validation.device_readings.timings.get((variant, vital)):
            yield f"{VITAL_NAME[vital]} is scored on the device's own readings, {timing_text(timing)}."
        yield _gap_text(vital, gap)
        yield from _silence_at_apnoeas(validation, variant, vital)


def guess_passes(validation: Validation, criteria: tuple[Criterion, ...]) -> bool:
    return all(judged(validation, CONSTANT_GUESS, criterion, criteria).outcome == "pass" for criterion in criteria)


def qualifiers(
    validation: Validation, variant: str, criteria: tuple[Criterion, ...], *, of_test_set: bool
) -> Iterator[str]:
    if of_test_set:
        subjects = {recording.subject for recording in validation.recordings}
        yield f"The criteria are judged on the {counted(len(subjects), 'test subject')} alone."
    for vital in reference_gaps(validation, criteria):
        texts = scoring_notes(validation, variant, vital)
        # These also qualify the variant's other figures, unless those include subjects that the verdict leaves out.
        yield from texts if of_test_set else (Caution(text, text, "results", vital, variant) for text in texts)
        if variant != CONSTANT_GUESS and guess_passes(validation, tuple(c for c in criteria if c.vital == vital)):
            yield (
                f"The constant guess of {number(validation.guess_bpm[vital], 1)} {UNIT[vital]} passes the same "
                f"{VITAL_NAME[vital].lower()} criteria, so in these subjects they cannot tell a device from a guess."
            )
    yield from _needless_alarms(validation, variant, criteria)
    planned = {scenario.id for scenario in validation.study.protocol.scenarios}
    if unrecorded := planned - {recording.scenario for recording in validation.open_recordings}:
        yield f"{len(unrecorded)} of the protocol's {len(planned)} scenarios have no recording."
    if amendments := validation.study.amendments():
        yield f"The protocol was amended {counted(len(amendments), 'time')} after the study began."


def _silence_at_apnoeas(validation: Validation, variant: str, vital: str) -> Iterator[str]:
    """It costs no coverage, so among frequent apnoeas a variant can have all of that and hardly ever speak."""
    basis = validation.basis(vital, variant)
    rows = validation.readings if basis == READINGS else validation.windows
    rows = rows[(rows["variant"] == variant) & (rows["vital"] == vital) & rows["reference"].notna()]
    silent = rows["estimate"].isna()
    if (excused := (silent & (rows["apnoea"] != "")).mean()) >= _NOTABLE_SHARE:
        yield (
            f"{variant} is silent at apnoeas in {percent(excused)} of the {basis}, which costs no coverage and adds no "
            f"error. It gives a breathing rate in {percent(1 - silent.mean())} of all."
        )


def _needless_alarms(validation: Validation, variant: str, criteria: tuple[Criterion, ...]) -> Iterator[str]:
    """However long an alarm lasts, it counts once."""
    named = {criterion.alarm for criterion in criteria}
    for alarm in (alarm for alarm in validation.study.protocol.alarms if alarm.id in named):
        if (share := needless_share(scored_alarm(validation, variant, alarm).tallies)) >= _NOTABLE_SHARE:
            yield f"The alarm {alarm.id} is on with no episode for {percent(share)} of the time."


def _gap_text(vital: str, gap: ReferenceGap) -> str:
    if not gap.share > 0 and not gap.subjects:
        return f"{VITAL_NAME[vital]} {NO_GAP}"
    excluded = f" ({percent(gap.excluded_share)} is excluded)" * (gap.excluded_share > 0)
    nobody = f", and none at all in {list_names(gap.subjects)}" * bool(gap.subjects)
    return f"{VITAL_NAME[vital]} has no reference for {percent(gap.share)} of the time{excluded}{nobody}."


def _vitals(criteria: tuple[Criterion, ...]) -> list[str]:
    return [vital for vital in VITALS if any(criterion.vital == vital for criterion in criteria)]

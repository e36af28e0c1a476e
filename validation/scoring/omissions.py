"""What a variant's figures are scored on, and which time they leave out."""

from collections.abc import Iterator
from typing import NamedTuple

from ...base.errors import list_names
from ...study.trail.corrections import checked_vital
from ..pairs.evidence import Evidence, remembered
from ..pairs.table import MIXED, VALUES, Timing
from ..reference.corrected import EXCLUDED, VACANT_REASONS
from ..reference.detection import reference_role
from ..wording import NOTABLE_SHARE, VITAL_NAME, counted, percent
from .caveats import Caveat

NO_GAP = "has a reference all of the time."
SPARSE_METHOD = (
    "Each value of a sparse reference gave one pair, with the mean of the variant's windows or readings within the "
    "time that the value describes. The variant was taken to report there if it gave at least half of those."
)


class ReferenceGap(NamedTuple):
    """The `share` of the time without a reference, the `excluded_share` within it, and the `subjects` with none."""

    share: float
    excluded_share: float
    subjects: list[str]


@remembered
def reference_gap(validation: Evidence, vital: str) -> ReferenceGap | None:
    """Time is counted in windows. A vacant scenario lacks no reference, so a study of those alone has no gap."""
    is_vacant = validation.study.protocol.is_vacant
    recorded = {recording.subject for recording in validation.open_recordings if not is_vacant(recording.scenario)}
    if not recorded:
        return None
    windows = validation.open_references(vital)
    windows = windows[~windows["reference_reason"].isin(VACANT_REASONS)]
    lacking, excluded = windows["reference"].isna(), windows["reference_reason"] == EXCLUDED
    subjects = sorted(recorded - set(windows.loc[~lacking, "subject"]))
    return ReferenceGap(float(lacking.mean()), float(excluded.mean()), subjects)


def scoring_notes(validation: Evidence, variant: str, vital: str) -> Iterator[Caveat]:
    """The caveats that come with any figure of this variant and vital sign."""
    if gap := reference_gap(validation, vital):
        yield from _about_values(validation, variant, vital)
        if (basis := validation.basis(vital, variant)) != VALUES and validation.has_readings(vital, variant):
            timing = timing_text(validation.timing(vital, variant))
            where = " in the other takes" if basis == MIXED else ""
            text = f"{VITAL_NAME[vital]} is scored{where} on the device's own readings, {timing}."
            yield Caveat(text, kind="own-readings", severity="note", vital=vital, variants=(variant,))
        yield _about_gap(vital, gap)
        yield from _silence_at_apnoeas(validation, variant, vital)


def timing_text(timing: Timing) -> str:
    """Such as `due every 1 s, each against the reference over 60 s ending 5 s before it`."""
    due = f"due every {timing.interval_s:.3g} s{'' if 'interval_s' in timing.declared else ' (going by the table)'}"
    if timing.own_spans:
        moved = f", moved back by {timing.delay_s:g} s" if timing.delay_s else ""
        return f"{due}, each against the reference over its own span (usually {timing.averaging_s:.3g} s){moved}"
    side = "before" if timing.delay_s > 0 else "after"
    end = f"ending {abs(timing.delay_s):g} s {side} it" if timing.delay_s else "before it"
    default = "" if "averaging_s" in timing.declared else " (the default, since no averaging_s is declared)"
    return f"{due}, each against the reference over the {timing.averaging_s:.3g} s {end}{default}"


def _about_values(validation: Evidence, variant: str, vital: str) -> Iterator[Caveat]:
    """A mean hides noise and short silences, and a take with few values weighs little in a pooled figure."""
    if validation.basis(vital, variant) not in (VALUES, MIXED):
        return
    rows = validation.shown_by(vital, variant)
    values = rows[rows["basis"] == VALUES]
    takes = [take for take in validation.recordings if take.id in set(values["recording"])]
    length_s = (values["end_s"] - values["start_s"]).median()
    text = (
        f"{VITAL_NAME[vital]} has a sparse reference in {counted(len(takes), 'recording')}, with "
        f"{counted(len(values), 'value')}. Each is one pair, against the mean over its "
        f"{length_s:.3g} s, so errors and coverage there are not those of single rates."
    )
    if len(values) < len(rows):
        text += f" They make up {percent(len(values) / len(rows))} of the pooled pairs."
    options = [take.sources[str(reference_role(take, checked_vital(vital)))].options for take in takes]
    if any(not given.keys() & {"averaging_s", "delay_s"} for given in options):
        text += " Where no averaging_s or delay_s is declared, a value's stamp is taken as the middle of its time."
    recordings = tuple(take.id for take in takes)
    yield Caveat(text, kind="sparse-reference", severity="note", about="reference", vital=vital, recordings=recordings)


def _about_gap(vital: str, gap: ReferenceGap) -> Caveat:
    if not gap.share > 0 and not gap.subjects:
        text = f"{VITAL_NAME[vital]} {NO_GAP}"
        return Caveat(text, kind="whole-reference", severity="routine", about="reference", vital=vital)
    excluded = f" ({percent(gap.excluded_share)} is excluded)" if gap.excluded_share > 0 else ""
    nobody = f", and none at all in {list_names(gap.subjects)}" if gap.subjects else ""
    text = f"{VITAL_NAME[vital]} has no reference for {percent(gap.share)} of the time{excluded}{nobody}."
    return Caveat(text, kind="reference-gap", severity="note", about="reference", vital=vital)


def _silence_at_apnoeas(validation: Evidence, variant: str, vital: str) -> Iterator[Caveat]:
    """It costs no coverage, so among frequent apnoeas a variant can have all of that and hardly ever speak."""
    if not (excused := (validation.excused(vital)["variant"] == variant).sum()):
        return
    scored = validation.shown_by(vital, variant)
    total = excused + len(scored)
    if excused / total >= NOTABLE_SHARE:
        text = (
            f"{variant} is silent at apnoeas in {percent(excused / total)} of the {validation.basis(vital, variant)}, "
            "which costs no coverage and adds no error. It gives a breathing rate in "
            f"{percent(scored['estimate'].count() / total)} of all."
        )
        yield Caveat(text, kind="excused-silence", vital=vital, variants=(variant,))

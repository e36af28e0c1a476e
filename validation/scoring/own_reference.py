"""Variants that were given the very signal that they are judged against."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...base.errors import InputError, list_names
from ...study import Recording, Study, Vital, Waveform
from ...study.own_variants import read_declarations
from ...study.result_cache import TABLE_PARAMETER
from ...study.signals import VITALS, WAVEFORM_ROLES, in_prose, roles_for, split_result_name
from ..pairs.evidence import Evidence, remembered
from .caveats import Caveat

OWN_REFERENCE = "own-reference"
# A chest never follows an ECG. A real radar on the body reached 0.96 with a pulse wave, and can follow a belt closely.
_COPY_CORRELATION = dict.fromkeys(WAVEFORM_ROLES, 0.9999) | {"ecg": 0.98, "ppg": 0.998}
_COMPARED_FRAMES, _FEWEST_FRAMES = 20_000, 100


@remembered
def own_reference_caveats(validation: Evidence) -> tuple[Caveat, ...]:
    """Each names the variants that read a reference. One that names none is of a stand-in that no variant read."""
    return (*_of_radars(validation), *_of_tables(validation))


def _of_radars(validation: Evidence) -> Iterator[Caveat]:
    study, runs, found = validation.study, validation.runs, dict[tuple[str, str], list[str]]()
    for take, _, role in _references(validation):
        for radar in take.radars:
            if role in take.read_with(radar) or _is_copy(study, take, radar, role):
                found.setdefault((radar, role), []).append(take.id)
    for (radar, role), takes in found.items():
        ran = runs[runs["recording"].isin(takes) & (runs["status"] == "ok")]
        computed = {
            name for name, parameters in ran[["variant", "parameters"]].values if TABLE_PARAMETER not in parameters
        }
        readers = tuple(sorted(name for name in computed if split_result_name(name)[1] == radar))
        brief = f"The {in_prose(radar)} signal is the take's own reference, its {in_prose(role)}"
        text = f"{brief}, in {list_names(takes)}. No variant that read it can pass; a table of rates did not read it."
        yield Caveat(
            text, kind=OWN_REFERENCE, about="reference", variants=readers, recordings=tuple(takes), brief=f"{brief}."
        )


def _of_tables(validation: Evidence) -> Iterator[Caveat]:
    declared, kept = read_declarations(validation.study, lambda fault: None), validation.study.trail.tables
    for name in (name for name in validation.variants if name in kept and name in declared):
        takes = []
        for take, vital, role in _references(validation):
            column, source = f"{vital}_rate_bpm", take.sources[role]
            column = declared[name].columns.get(column, column)
            if (
                source.file_sha256 in kept[name]
                and "rows" not in source.options
                and source.channel.casefold() == column.casefold()
            ):
                takes.append(take.id)
        if takes:
            text = f"{name} cannot pass: its table is the reference itself, in {list_names(dict.fromkeys(takes))}."
            yield Caveat(text, kind=OWN_REFERENCE, about="reference", variants=(name,), recordings=tuple(takes))


def _references(validation: Evidence) -> Iterator[tuple[Recording, Vital, str]]:
    """Not only those in use, since a list of beats may come from the ECG beside it. None that is excluded whole."""
    for take in validation.open_recordings:
        for vital in VITALS:
            spans_s = validation.study.excluded_spans(take, vital)
            if not any(start_s <= 0 and end_s >= take.duration_s for start_s, end_s in spans_s):
                yield from ((take, vital, role) for role in roles_for(vital) if role in take.sources)


def _is_copy(study: Study, take: Recording, radar_role: str, role: str) -> bool:
    """Also at another scale, sign or rate. Only a displacement can be the copy of a waveform."""
    if radar_role == take.radars[0] and take.kind != "displacement":
        return False
    with suppress(InputError):  # Scoring needs no radar file, and `verify` names one that is damaged.
        if isinstance(reference := study.load_reference(take, role), Waveform):
            radar = study.load_radar(take, radar_role)
            frames = radar.samples[:_COMPARED_FRAMES, 0, 0].real
            times_s = np.arange(len(frames)) / radar.rate_hz
            apart_s = take.sources[radar_role].start_s - reference.start_s
            for at in ((times_s + shift_s) * reference.rate_hz for shift_s in {apart_s, 0.0}):
                values = reference.samples[: max(2, int(at[-1]) + 2)]
                both = np.array([frames, np.interp(at, np.arange(len(values)), values, left=np.nan, right=np.nan)])
                both = both[:, np.isfinite(both).all(axis=0)]
                is_telling = both.shape[1] >= _FEWEST_FRAMES and np.ptp(both, axis=1).all()
                if is_telling and abs(np.corrcoef(both)[0, 1]) > _COPY_CORRELATION[role]:
                    return True
    return False

"""What a reader looks up: every variant's tables, the conduct of the study, plans for the next one, and provenance."""

from collections.abc import Iterator

import pandas as pd

from ...study.signals import VITALS
from .. import tables
from ..reference.annotations import ANNOTATIONS
from ..tables.planning import PLANNING_CAPTION, planning_table
from ..verdicts.acceptance import judged_part
from ..wording import VITAL_NAME, counted
from .beat_section import beat_appendix
from .blocks import Block, Heading, Table, Text
from .heat_maps import leading_columns, subject_heat_map
from .scope import Scope
from .vital_section import vital_appendix
from .ward_section import ward_appendix

_MOST_UNFOLDED_ROWS = 25
_MOST_CRITERIA_A_TABLE = 6


def every_variant(scope: Scope) -> Iterator[Block]:
    validation = scope.shown
    for vital in VITALS:
        yield from vital_appendix(validation, vital, scope.leader(vital))
    yield from _verdicts(tables.verdict_matrix(validation))
    yield from ward_appendix(validation)
    yield from beat_appendix(validation)


def _verdicts(matrix: pd.DataFrame) -> Iterator[Block]:
    """In as many parts as a page's width needs."""
    yield Heading("Verdicts", 2)
    caption = (
        "Every variant against the criteria, numbered as in the findings. Criteria that the constant guess also passes "
        "cannot tell a radar from a guess in these subjects."
    )
    numbers = [name for name in matrix.columns if name.isdigit()]
    for first in range(0, len(numbers), _MOST_CRITERIA_A_TABLE):
        others = numbers[:first] + numbers[first + _MOST_CRITERIA_A_TABLE :]
        yield Table("verdicts" + (f"-from-{first + 1}" if first else ""), matrix.drop(columns=others), caption)


def conduct(scope: Scope) -> Iterator[Block]:
    validation, flow = scope.shown, tables.flow_table(scope.shown)
    left_out = tuple(VITAL_NAME[vital] for vital in VITALS if vital not in scope.vitals)
    caption = "What was collected, what was left out and why, and what is scored."
    yield Table("flow", flow[~flow["Unit"].str.startswith(left_out)], caption)
    yield Table("subjects", tables.subject_table(validation), "The recorded subjects.")
    if not scope.variant:
        leaders = {vital: name for vital in VITALS if (name := scope.leader(vital))}
        yield from subject_heat_map(validation, leading_columns(validation, leaders))
    changes, deviations = tables.change_table(validation), tables.deviation_table(validation)
    if changes.empty:
        is_marked = any(ANNOTATIONS in recording.signals for recording in validation.recordings)
        nothing = "Apart from what the scorer marked, nothing" if is_marked else "Nothing"
        yield Text(f"{nothing} was excluded or corrected, nobody withdrew, and the protocol was not amended.")
    else:
        amended = changes["Change"].map(scope.without_others).where(changes["Of"] == "protocol", changes["Change"])
        changes = changes.assign(Change=amended, Reason=changes["Reason"].map(scope.without_others))
    fold = counted(len(changes), "change") if len(changes) > _MOST_UNFOLDED_ROWS else ""
    yield Table("changes", changes, "Exclusions, corrections, withdrawals and amendments.", fold)
    if not scope.variant:
        yield Table("deviations", deviations, "Deviations from the protocol.", counted(len(deviations), "deviation"))
    elif len(deviations):
        yield Text(f"The study's full report lists {counted(len(deviations), 'deviation')} from the protocol.")


def planning(scope: Scope) -> Iterator[Block]:
    validation = scope.shown
    found = [Table("planning", planning_table(judged_part(validation), scope.verdict.variant), PLANNING_CAPTION)]
    for vital in VITALS:
        if leader := scope.leader(vital):
            caption = (
                f"{VITAL_NAME[vital]}: the subjects needed to know each figure that closely, with 95 % confidence, if "
                f"new subjects vary under {leader} as these do. This assumes normal errors, and for a limit one window "
                "a subject. Rare large errors call for more people."
            )
            found.append(Table(f"{vital}-subjects-needed", tables.precision_table(validation, vital, leader), caption))
    yield from (table for table in found if table.rows)


def provenance(scope: Scope) -> Iterator[Block]:
    validation = scope.shown
    yield Table("software", tables.software_table(validation), "Versions, seeds and settings.")
    caption = "A version is the start of the hash of the variant's code and parameters."
    fold = "" if scope.variant else "The variants and their parameters"
    yield Table("variants", tables.variant_table(validation), caption, fold)
    if not scope.variant:
        recordings, files = tables.recording_table(validation), tables.file_table(validation)
        fold = counted(len(recordings), "recording") if len(recordings) > _MOST_UNFOLDED_ROWS else ""
        yield Table("recordings", recordings, "The recordings, with each reference and how its clock was set.", fold)
        yield Table("files", files, "The input files.", f"The hashes of {counted(len(files), 'input file')}")

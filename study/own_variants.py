"""The variants that a study declares in `study.toml`. Reading the declarations runs nobody's code."""

import logging
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from ..base.decoding import read_toml
from ..base.errors import InputError, describe_invalid, list_names
from ..protocols.identifiers import checked_identifier
from .disk.atomic import remove
from .disk.layout import Layout
from .result_cache import checked_result_name
from .signals import RadarKind
from .store import Study
from .trail.audit import add_entry
from .trail.locking import write_lock
from .trail.recovery import TABLE, announce
from .trail.takes import keep_original

TIMING_KEYS = ("averaging_s", "delay_s", "interval_s")
SLOWEST_CADENCE_S = 60.0
"""The longest that a row stands for, beyond what it averages, in a window mean or where no table shows a cadence."""
UTC, LOCAL = "utc", "local"
"""The `clock` of a row with a date: whether its zone is known."""
_Seconds = Annotated[float, Field(allow_inf_nan=False, strict=True)]
_log = logging.getLogger("radarval")
_KEYS_BY_KIND = {
    "base": {"parameters", "grid"},
    "stages": {"parameters", "grid"},
    "function": {"parameters", "grid", "needs", "causal"},
    "table": {"causal", "options", "columns", "states", *TIMING_KEYS},
}


class Declaration(BaseModel):
    """One `[variants.NAME]` table; docs/own-variant.md explains the keys. Paths are relative to the study."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    base: str | None = None
    stages: Annotated[list[str], Field(min_length=1)] | None = None
    function: str | None = None
    table: str | None = None
    description: str = ""
    parameters: dict[str, Any] = {}
    grid: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}
    needs: Annotated[tuple[RadarKind, ...], Field(min_length=1)] | None = None
    causal: bool | None = None
    options: dict[str, Any] = {}
    columns: dict[str, str] = {}
    states: list[str] = []
    averaging_s: Annotated[_Seconds, Field(ge=0)] | None = None
    delay_s: _Seconds | None = None
    interval_s: Annotated[_Seconds, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        kinds = [kind for kind in _KEYS_BY_KIND if getattr(self, kind)]
        if len(kinds) != 1:
            raise ValueError(f"it needs exactly one of the keys {', '.join(_KEYS_BY_KIND)}")
        if stray := self.model_fields_set - {kinds[0], "description", *_KEYS_BY_KIND[kinds[0]]}:
            raise ValueError(f"{min(stray)} does not go with {kinds[0]}")
        if twice := self.parameters.keys() & self.grid.keys():
            raise ValueError(f"{min(twice)} is in both parameters and grid")
        return self


def checked_name(name: str) -> str:
    """The name, if it can be that of a variant's files."""
    return checked_identifier(name, "variant")


def declarations_path(study: Study) -> Path:
    return Layout(study.path).settings


def refuse(fault: InputError) -> None:
    raise fault from None


def read_declarations(study: Study, on_fault: Callable[[InputError], None] = refuse) -> dict[str, Declaration]:
    """The declarations by name, in the file's order. One with a fault is left out if `on_fault` does not raise it."""
    path = declarations_path(study)
    tables = read_toml(path).get("variants", {})
    if not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
        remedy = "Head it with its name, as [variants.mine]."
        on_fault(InputError(f"{path}: each variant needs a table of its own. {remedy}"))
        return {}
    declarations = {}
    for name, table in tables.items():
        try:
            declarations[checked_name(name)] = Declaration.model_validate(table)
        except ValidationError as error:
            remedy = "Correct it; docs/own-variant.md lists the keys."
            on_fault(InputError(f"{path}: variant {name!r}: {describe_invalid(error)}. {remedy}"))
        except InputError as error:
            on_fault(InputError(f"{path}: {error}"))
    return declarations


def keep_table(
    study: Study,
    variant: str,
    file: Path,
    sha256: str,
    holds: Mapping[str, Any] | None = None,
    may_hold_withdrawn: bool = False,
) -> None:
    """Keep a table of rates among the originals, since it is data that cannot be computed again.

    `holds` says whose rows it has where its text does not, so that a withdrawal finds it. One that may hold rows of
    someone who has withdrawn already is only logged.
    """
    layout = Layout(study.path.absolute())
    with write_lock(layout):
        if sha256 not in study.trail.tables.get(variant, ()):
            details = {"variant": variant, "originals": [sha256]}
            announce(layout, TABLE, None, {}, [sha256])
            if may_hold_withdrawn and not layout.original(sha256).exists():
                details["tables_sha256"] = [sha256]  # As a withdrawal notes the copies that it deletes.
                _log.warning("%s may hold rows of someone who withdrew, so the study keeps no copy of it.", file)
            else:
                keep_original(layout, file, sha256)
            add_entry(layout, TABLE, details, note={"file_name": file.name, **({"holds": holds} if holds else {})})


def forget_results(study: Study, variant: str) -> int:
    """Remove what a variant computed, and log that. Returns the number of recordings that had any."""
    layout, variant = Layout(study.path.absolute()), checked_result_name(variant)
    with write_lock(layout):
        held = [recording for recording in study.recordings() if layout.result(recording, variant).exists()]
        if held:
            add_entry(layout, "forget-results", {"variant": variant, "recordings": len(held)})
        for recording in held:
            for file in (layout.beats, layout.readings, layout.result):  # The last is what a second try looks for.
                remove(file(recording, variant))
    return len(held)


def unsure_takes_text(recordings: Iterable[str]) -> str:
    return (
        f"The rows for {list_names(sorted(recordings))} may be from before a move or a new cut, and so describe other "
        "seconds or none. Name each only as it is now, with a column `take`, and count from its present start."
    )

"""A study's declarations to variants, with a variant for each point of a grid."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import chain, product
from math import prod
from pathlib import Path
from typing import Any

import pandas as pd

from ...base.errors import choices_hint
from ...study import InputError, Study
from ...study.disk.hashing import settings_sha256
from ...study.own_variants import TIMING_KEYS, Declaration, checked_name, declarations_path, read_declarations, refuse
from ...study.result_cache import TABLE_PARAMETER
from ...study.signals import RADAR_KINDS
from ..chain import chain_variant
from ..variant import Variant
from .functions import function_variant
from .isolation import IsolatedFunction
from .parameters import as_plain, like_default
from .placement import rows_by_recording, unsure_recordings
from .table_files import table_files, table_path
from .tables import TableVariant, needs_a_recording

RateReader = Callable[[Path, Mapping[str, Any]], pd.DataFrame]
RESERVED = ("constant-guess", "reference")
_MOST_IN_A_GRID = 1000


def declared_variants(
    study: Study,
    known: Sequence[Variant],
    *,
    load: bool,
    read_rates: RateReader | None = None,
    on_fault: Callable[[InputError], None] = refuse,
) -> list[Variant]:
    """The study's own variants. `known` are those that they may build on, and whose names are taken."""
    by_name = {variant.name: variant for variant in known}
    taken = {name.casefold() for name in (*RESERVED, *by_name)}
    variants = []
    for name, declaration in read_declarations(study, on_fault).items():
        try:
            if name.casefold() in taken:
                raise InputError("That name is taken or reserved (letter case does not count). Choose another.")
            plain = _plain_variant(name, declaration, study, by_name, load, read_rates)
            members = _swept(replace(plain, description=declaration.description or plain.description), declaration)
            for member in members:
                if member.name.casefold() in taken:
                    raise InputError(f"{member.name} would occur twice. Remove the repeated value.")
                taken.add(member.name.casefold())
        except InputError as error:
            on_fault(InputError(f"{declarations_path(study)}: variant {name!r}: {error}"))
            continue
        taken.add(name.casefold())
        by_name |= {member.name: member for member in members}
        variants += members
    return variants


def _plain_variant(
    name: str,
    declaration: Declaration,
    study: Study,
    by_name: Mapping[str, Variant],
    load: bool,
    read_rates: RateReader | None,
) -> Variant:
    if declaration.base:
        bases = {key: variant for key, variant in by_name.items() if not isinstance(variant, TableVariant)}
        if declaration.base not in bases:
            raise InputError(f"There is no variant {declaration.base!r}. {choices_hint(declaration.base, bases)}")
        return replace(bases[declaration.base], name=name, description=f"{declaration.base}, with other parameters")
    if declaration.stages:
        return chain_variant(name, declaration.stages)
    if declaration.function:
        variant = function_variant(name, declaration.function, study.path, load=load)
        return replace(
            variant,
            needs=declaration.needs or variant.needs,
            causal=variant.causal if declaration.causal is None else declaration.causal,
            source_key=settings_sha256(variant.source_key, declaration.needs, declaration.causal),
        )
    return _table_variant(name, declaration, study, read_rates)


def _table_variant(name: str, declaration: Declaration, study: Study, read_rates: RateReader | None) -> TableVariant:
    """Without `read_rates` it has its version but no rows."""
    file, files = table_path(study, str(declaration.table)), table_files(study, str(declaration.table))
    is_one_file = files[0].path == file
    sha256 = files[0].sha256 if is_one_file else settings_sha256([(each.sha256, each.labels) for each in files])
    options = as_plain("options", declaration.options)
    options |= declaration.model_dump(include={"columns", "states"}, exclude_defaults=True)
    options |= {"default_timezone": study.timezone} if study.timezone else {}
    timing = declaration.model_dump(include=set(TIMING_KEYS), exclude_none=True)
    rows, unsure = {}, frozenset[str]()
    if read_rates:
        parts = [read_rates(each.path, options).assign(file=str(each.path), **each.labels) for each in files]
        if not any(map(len, parts)):
            raise InputError(f"{file} has a header but no rows. Check that it is the data file.")
        table = pd.concat([part for part in parts if len(part)])
        rows = rows_by_recording(table, study, file, declaration.delay_s or 0.0)
        unsure = unsure_recordings(table, study, file)
        placed = Counter(chain.from_iterable(own["file"] for own in rows.values()))
        withdrawn = set(map(str.casefold, study.trail.withdrawals))
        files = [each.holding(part, placed[str(each.path)], withdrawn) for each, part in zip(files, parts, strict=True)]
    return TableVariant(
        name=name,
        description=f"Rates from {file.name}",
        function=needs_a_recording,
        needs=RADAR_KINDS,
        causal=bool(declaration.causal),
        defaults={TABLE_PARAMETER: sha256} | timing,
        source_key=settings_sha256(sha256, options, declaration.causal, timing),
        file=file,
        file_sha256=sha256,
        files=tuple(files),
        rows=rows,
        unsure=unsure,
    )


def _swept(variant: Variant, declaration: Declaration) -> list[Variant]:
    if (count := prod(map(len, declaration.grid.values()))) > _MOST_IN_A_GRID:
        raise InputError(f"Its grid has {count} points, and the most is {_MOST_IN_A_GRID}. Sweep fewer values.")
    members = []
    for values in product(*declaration.grid.values()):
        point = dict(zip(declaration.grid, values, strict=True))
        settings = {key: as_plain(key, value) for key, value in (declaration.parameters | point).items()}
        label = ",".join(f"{key}={_label(value)}" for key, value in point.items())
        name = checked_name(f"{variant.name}({label})" if point else variant.name)
        member = variant.with_parameters(name, **settings)
        if not isinstance(variant.function, IsolatedFunction):
            checked = {key: like_default(key, value, variant.parameters[key]) for key, value in settings.items()}
            member = variant.with_parameters(name, **checked)
        members.append(member)
    return members


def _label(value: Any) -> str:
    if isinstance(value, list):
        return "-".join(map(_label, value))
    return str(value).lower() if isinstance(value, bool) else str(value)

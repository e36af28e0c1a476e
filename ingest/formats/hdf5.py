"""HDF5 files as named arrays, including those that MATLAB writes with -v7.3."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...study.signals import Array, paging
from ..reader_support.contents import Contents, Format
from ..reader_support.damage import parsing_as
from ..reader_support.limits import require_plausible_claim
from ..reader_support.options import ReaderOptions
from .variables import contents_of

SIGNATURE = b"\x89HDF\r\n\x1a\n"


def hdf5_variables(path: Path, *, matlab: bool) -> dict[str, Any]:
    """Every data set and attribute under its dotted path. Links to other files are not followed."""
    import h5py

    variables: dict[str, Any] = {}
    with h5py.File(path, "r") as file:
        items = {"": file}
        file.visititems(lambda name, item: None if name.startswith("#") else items.update({name: item}))
        sets = {name: item for name, item in items.items() if isinstance(item, h5py.Dataset)}
        require_plausible_sets(path, sets.values())
        for name, item in sets.items():
            if item.external or item.is_virtual or item.shape is None or item.dtype.hasobject:
                continue
            if matlab and "MATLAB_empty" in item.attrs:
                continue
            values = values_of(item)
            if matlab and item.attrs.get("MATLAB_class") == b"char":
                variables[name] = np.array(["".join(map(chr, row)) for row in np.atleast_2d(values.T)])
            elif values.dtype.names:
                variables |= {f"{name}.{field}": values[field] for field in values.dtype.names}
            else:
                variables[name] = values.T if matlab else values  # MATLAB stores columns first.
        for name, item in {} if matlab else items.items():
            scalars = {key: value for key, value in item.attrs.items() if np.size(value) == 1}
            variables |= {f"{name}.{key.replace(' ', '_')}".lstrip("."): value for key, value in scalars.items()}
    return {name.replace("/", "."): value for name, value in variables.items()}


def values_of(data_set: Any) -> Array:
    if data_set.nbytes <= paging.MOST_IN_MEMORY_BYTES or not data_set.shape:
        return _with_parts_joined(np.asarray(data_set[()]))
    step = paging.rows_a_piece(data_set.nbytes // len(data_set))
    return paging.gathered(_with_parts_joined(data_set[at : at + step]) for at in range(0, len(data_set), step))


def _with_parts_joined(values: Array) -> Array:
    return values["real"] + 1j * values["imag"] if values.dtype.names == ("real", "imag") else values


def require_plausible_sets(path: Path, sets: Iterable[Any]) -> None:
    require_plausible_claim(path, sum(np.prod(item.shape or 0, dtype=float) * item.dtype.itemsize for item in sets))


def _read(path: Path, options: ReaderOptions) -> Contents:
    with parsing_as(path, "HDF5"):
        variables = hdf5_variables(path, matlab=False)
    contents = contents_of(path, variables, options)
    return replace(contents, channels=[replace(c, unit=_unit(variables, c.name)) for c in contents.channels])


def _unit(variables: dict[str, Any], name: str) -> str | None:
    unit = variables.get(f"{name}.unit", variables.get(f"{name}.units"))
    return unit.decode(errors="replace") if isinstance(unit, bytes) else unit if isinstance(unit, str) else None


HDF5 = Format("hdf5", lambda path, head: head.startswith(SIGNATURE), _read)

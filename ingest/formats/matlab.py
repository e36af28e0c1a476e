"""MATLAB's .mat, versions 4 to 7.3. Fields of structs are named `struct.field`."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..basics.contents import Contents, Format
from ..basics.damage import reading_as
from ..basics.limits import require_plausible_claim
from ..basics.options import ReaderOptions
from .hdf5 import hdf5_variables
from .variables import contents_of


def _read(path: Path, options: ReaderOptions) -> Contents:
    from scipy.io import loadmat, matlab, whosmat

    with reading_as(path, "a MATLAB file"), path.open("rb") as file:
        if matlab.matfile_version(file)[0] == 2:
            variables = hdf5_variables(path, matlab=True)
        else:
            require_plausible_claim(path, sum(math.prod(shape) for _, shape, _ in whosmat(file)))
            variables = _flattened(loadmat(file, simplify_cells=True))
    return contents_of(path, variables, options)


def _flattened(struct: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    variables: dict[str, Any] = {}
    for name, value in struct.items():
        if isinstance(value, dict):
            variables |= _flattened(value, f"{prefix}{name}.")
        elif not name.startswith("__") and not isinstance(value, list):
            variables[prefix + name] = value
    return variables


MAT = Format("mat", lambda path, head: head.startswith(b"MATLAB") or path.suffix.lower() == ".mat", _read)

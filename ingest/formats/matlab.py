"""MATLAB's .mat, versions 4 to 7.3. Fields of structs are named `struct.field`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...protocols import InputError
from ..contents import Contents, Format
from ..options import ReaderOptions
from .hdf5 import hdf5_variables
from .variables import contents_of


def _read(path: Path, options: ReaderOptions) -> Contents:
    from scipy.io import loadmat, matlab

    try:
        with path.open("rb") as file:
            if matlab.matfile_version(file)[0] == 2:
                variables = hdf5_variables(path, matlab=True)
            else:
                variables = _flattened(loadmat(file, simplify_cells=True))
    except Exception as error:  # SciPy raises a dozen kinds of error on damaged files.
        raise InputError(
            f"{path} cannot be read as a MATLAB file: {error}. Copy it again, or save it again with -v7."
        ) from None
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

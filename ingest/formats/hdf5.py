"""HDF5 files as named arrays, including those that MATLAB writes with -v7.3."""

from pathlib import Path
from typing import Any

import numpy as np


def hdf5_variables(path: Path, *, matlab: bool) -> dict[str, Any]:
    """Every data set under its dotted path. Links to other files are not followed."""
    import h5py

    variables: dict[str, Any] = {}

    def collect(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or name.startswith("#") or item.external or item.is_virtual:
            return
        if matlab and (item.attrs.get("MATLAB_class") == b"char" or "MATLAB_empty" in item.attrs):
            return
        values = np.asarray(item[()])
        if values.dtype.names == ("real", "imag"):
            values = values["real"] + 1j * values["imag"]
        variables[name.replace("/", ".")] = values.T if matlab else values  # MATLAB stores columns first.

    with h5py.File(path, "r") as file:
        file.visititems(collect)
    return variables

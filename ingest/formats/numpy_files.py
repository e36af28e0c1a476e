"""NumPy's .npy and .npz. Pickled objects are never loaded."""

import math
import zipfile
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ...base.errors import InputError
from ...study.signals import Array, paging
from ..reader_support.contents import Contents, Format
from ..reader_support.damage import parsing_as
from ..reader_support.limits import require_plausible_claim
from ..reader_support.options import ReaderOptions
from .variables import contents_of


def read_array(path: Path, file: IO[bytes]) -> Array:
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, columns_first, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError(f"{path} holds Python objects, which are unsafe to load. Save plain numeric arrays instead.")
    require_plausible_claim(path, math.prod(shape) * dtype.itemsize)
    if math.prod(shape) * dtype.itemsize > paging.MOST_IN_MEMORY_BYTES and shape:
        stored = shape[::-1] if columns_first else shape
        values = paging.read_rows(file, dtype, (math.prod(shape),)).reshape(stored)
        return values.T if columns_first else values
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _read(path: Path, options: ReaderOptions) -> Contents:
    with parsing_as(path, "a NumPy file"), path.open("rb") as file:
        zipped = file.read(2) == b"PK"
        file.seek(0)
        if zipped:
            archive = zipfile.ZipFile(file)
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            arrays = {name.removesuffix(".npy"): read_array(path, archive.open(name)) for name in names}
        else:
            arrays = {"data": read_array(path, file)}
    variables: dict[str, Array] = {}
    for name, array in arrays.items():
        fields = np.asarray(array).dtype.names
        variables |= {field: array[field] for field in fields} if fields else {name: array}
    return contents_of(path, variables, options)


NPY = Format("npy", lambda path, head: head.startswith(b"\x93NUMPY"), _read)
NPZ = Format("npz", lambda path, head: head.startswith(b"PK") and b".npy" in head[:512], _read)

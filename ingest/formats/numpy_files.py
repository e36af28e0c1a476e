"""NumPy's .npy and .npz. Pickled objects are never loaded."""

import tokenize
import zipfile
import zlib
from pathlib import Path

import numpy as np

from ...protocols import InputError
from ...study.signals import Array
from ..contents import Contents, Format
from ..options import ReaderOptions
from .variables import contents_of

_DAMAGE = (
    ValueError,
    EOFError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    MemoryError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


def _read(path: Path, options: ReaderOptions) -> Contents:
    try:
        with path.open("rb") as file:
            loaded = np.load(file, allow_pickle=False)
            arrays = {"data": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except _DAMAGE as error:
        cause = "it holds Python objects, which are unsafe to load" if "pickle" in str(error) else error
        raise InputError(
            f"{path} cannot be read as a NumPy file: {cause}. Save plain numeric arrays, or copy it again."
        ) from None
    variables: dict[str, Array] = {}
    for name, array in arrays.items():
        fields = np.asarray(array).dtype.names
        variables |= {field: array[field] for field in fields} if fields else {name: array}
    return contents_of(path, variables, options)


NPY = Format("npy", lambda path, head: head.startswith(b"\x93NUMPY"), _read)
NPZ = Format("npz", lambda path, head: head.startswith(b"PK") and b".npy" in head[:512], _read)

"""Arrays too long for memory. They lie in a scratch file, and only the part in use is resident."""

import math
import mmap
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ...base.errors import InputError

PIECE_BYTES = 16_000_000
MOST_IN_MEMORY_BYTES = 64_000_000


class _Scratch(mmap.mmap):
    """Pages count as this process's memory once they are touched, until they are handed back."""

    lent_bytes = 0

    def lend(self, count: int) -> None:
        self.lent_bytes += count
        if self.lent_bytes > PIECE_BYTES and hasattr(mmap, "MADV_DONTNEED"):
            self.madvise(mmap.MADV_DONTNEED)
            self.lent_bytes = count


class _Paged(np.ndarray[Any, np.dtype[Any]]):
    """Taking a slice hands back the pages of earlier ones. Those stay valid, and are read again if they are used."""

    def __getitem__(self, key: Any) -> Any:
        return _lent(np.asarray(self)[key])

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else np.asarray(array)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return np.asarray(self).__reduce_ex__(protocol)


def paged(values: NDArray[Any]) -> NDArray[Any]:
    """The same values. If they lie in a scratch file, going through them slice by slice takes little memory."""
    return values if _scratch_of(values) is None else values.view(_Paged)


def rows_a_piece(row_bytes: int) -> int:
    return max(1, PIECE_BYTES // max(1, row_bytes))


def pieces(values: NDArray[Any], rows: int | None = None) -> Iterator[NDArray[Any]]:
    """Slices along the first axis, and always at least one."""
    plain = np.asarray(values)
    rows = rows or rows_a_piece(_row_bytes(plain))
    for start in range(0, max(1, len(plain)), rows):
        yield _lent(plain[start : start + rows])


def piecewise(function: Callable[[NDArray[Any]], Any], values: NDArray[Any]) -> NDArray[Any]:
    """`function(values)`, for a function that treats each row on its own."""
    return gathered(function(piece) for piece in pieces(values))


def read_rows(file: IO[bytes], dtype: np.dtype[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """An array in C order from where the file stands. Raises ValueError if the file ends early."""
    row_bytes = dtype.itemsize * math.prod(shape[1:])
    step = rows_a_piece(row_bytes)
    counts = [min(step, shape[0] - start) for start in range(0, max(1, shape[0]), step)]
    return gathered(np.frombuffer(file.read(rows * row_bytes), dtype).reshape(rows, *shape[1:]) for rows in counts)


def gathered(parts: Iterable[NDArray[Any]]) -> NDArray[Any]:
    """The parts, all of one type, joined along the first axis. A long result is read-only, and in a scratch file."""
    held: list[NDArray[Any]] = []
    rows, size, file = 0, 0, None
    with ExitStack() as stack:
        for part in parts:
            held.append(part)
            rows, size = rows + len(part), size + part.nbytes
            if size > MOST_IN_MEMORY_BYTES:
                file = file or stack.enter_context(tempfile.TemporaryFile(prefix="radarval-"))
                _write(file, held)
                held.clear()
        if file is None:
            return np.concatenate(held, out=np.empty((rows, *part.shape[1:]), part.dtype))
        scratch = _Scratch(file.fileno(), 0, access=mmap.ACCESS_READ)
    return np.ndarray((rows, *part.shape[1:]), part.dtype, scratch)


def _write(file: IO[bytes], parts: list[NDArray[Any]]) -> None:
    try:
        for part in parts:
            file.write(part.tobytes())
        file.flush()
    except OSError as error:
        raise InputError(
            f"{tempfile.gettempdir()}: {error.strerror}. A long recording needs scratch space there: "
            "free some, or set TMPDIR to another folder."
        ) from None


def _lent(part: Any) -> Any:
    if (scratch := _scratch_of(part)) is not None and part.ndim:
        scratch.lend(len(part) * _row_bytes(part))
    return part


def _row_bytes(values: NDArray[Any]) -> int:
    """A field of a record spans the whole record."""
    return max(values[:1].nbytes, abs(values.strides[0]))


def _scratch_of(values: Any) -> _Scratch | None:
    while isinstance(values, np.ndarray):
        values = values.base
    return values if isinstance(values, _Scratch) else None

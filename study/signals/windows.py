"""The analysis windows, shared by the pipeline and the validation."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...base.errors import InputError
from .types import Array

# A rate fitted to time stamps can leave a 180 s recording at 179.99 s, which should keep its last window.
_END_TOLERANCE_S = 0.05


@dataclass(frozen=True, eq=False)
class Windows:
    """Time spans, in seconds from the first radar frame."""

    start_s: Array
    end_s: Array

    @classmethod
    def covering(cls, duration_s: float, *, window_s: float = 35.0, step_s: float = 5.0) -> Self:
        """Every whole window that fits in `duration_s`."""
        if not (1 <= window_s < np.inf and 0.1 <= step_s < np.inf):
            raise InputError(
                f"Windows of {window_s:g} s every {step_s:g} s are not possible. "
                "Use a window of 1 s or more and a step of 0.1 s or more."
            )
        count = max(0, int((duration_s + _END_TOLERANCE_S - window_s) // step_s) + 1)
        start_s = np.round(np.arange(count) * float(step_s), 6)
        return cls(start_s, np.round(start_s + window_s, 6))

    def __len__(self) -> int:
        return len(self.start_s)

    def slices(self, rate_hz: float) -> list[slice]:
        """Each window's samples in a signal that starts at time 0."""
        return [
            slice(round(start_s * rate_hz), round(end_s * rate_hz))
            for start_s, end_s in zip(self.start_s, self.end_s, strict=True)
        ]

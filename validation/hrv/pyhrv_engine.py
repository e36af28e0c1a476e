"""The measures for which pyhrv can be trusted. Its Lomb and AR spectra and its SDSD cannot."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...study.signals import Array
from .intervals import Intervals


def time_domain(intervals: Intervals) -> dict[str, float]:
    """pyhrv knows no gaps, so RMSSD is pooled over unbroken runs, and Poincaré is left to us if there are several."""
    runs = [run for run in intervals.split(0) if len(run) > 1]
    with _pyhrv() as pyhrv:
        found = {"sdnn_ms": pyhrv.time_domain.sdnn(intervals.nn_ms)["sdnn"]}
        if runs:
            squares = [pyhrv.time_domain.rmssd(run.nn_ms)["rmssd"] ** 2 for run in runs]
            found["rmssd_ms"] = np.average(squares, weights=[len(run) - 1 for run in runs]) ** 0.5
        if len(runs) == 1 and len(runs[0]) > 2:
            plot = pyhrv.nonlinear.poincare(runs[0].nn_ms, show=False, mode="dev")
            found |= {"sd1_ms": plot["sd1"], "sd2_ms": plot["sd2"]}
    return {name: float(value) for name, value in found.items()}


def welch(block: Intervals) -> tuple[Array, Array]:
    with _pyhrv() as pyhrv:
        _, frequency_hz, density = pyhrv.frequency_domain.welch_psd(block.bridged().nn_ms, show=False, mode="dev")
    return frequency_hz, density * 1e6  # It returns s² per hertz.


@contextmanager
def _pyhrv() -> Iterator[Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            import pyhrv.frequency_domain
            import pyhrv.nonlinear
            import pyhrv.time_domain
        except ImportError as error:
            raise InputError(
                f"The engine pyhrv cannot be loaded ({error}). Install radarval with its extra `pyhrv`, "
                "or use the engine scipy."
            ) from None
        yield pyhrv

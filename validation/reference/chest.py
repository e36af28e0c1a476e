"""The chest's motion as each reference for breathing implies it, which is what a radar's clock can be fitted to."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...study import Waveform
from ...study.signals import Reference
from .breaths import WORKING_RATE_HZ
from .events import local_median

_LONGEST_OVER_USUAL = 1.5  # For the rest of a longer interval, the chest is still.


def implied_chest(reference: Reference, role: str, events: pd.DataFrame) -> Waveform:
    """A belt as it is, the volume of an airflow, or else one smooth swing from each breath to the next."""
    if isinstance(reference, Waveform) and role == "belt":
        return reference
    if isinstance(reference, Waveform) and role == "flow":
        flow = np.nan_to_num(reference.samples - np.nanmean(reference.samples))
        return replace(reference, samples=np.cumsum(flow, dtype=float) - flow / 2)
    start_s, end_s = reference.span_s
    times_s, breaths_s = np.arange(start_s, end_s, 1 / WORKING_RATE_HZ), events["time_s"].to_numpy()
    phase = np.zeros(len(times_s))
    if len(breaths_s) > 1:
        intervals_s = np.diff(breaths_s)
        lengths_s = np.minimum(intervals_s, _LONGEST_OVER_USUAL * local_median(intervals_s, 9))
        breath = (np.searchsorted(breaths_s, times_s) - 1).clip(0, len(lengths_s) - 1)
        phase = ((times_s - breaths_s[breath]) / lengths_s[breath]).clip(0, 1)
    return Waveform(samples=-np.cos(2 * np.pi * phase), rate_hz=WORKING_RATE_HZ, start_s=start_s)

"""Signals written as their devices write them."""

from datetime import datetime
from pathlib import Path

import numpy as np

from ..study import RadarSignal, Waveform
from ..study.disk.atomic import atomic_path, write_text
from ..study.signals import Array

_BASEBAND_SAMPLING_HZ = 2.916e9


def write_xethru(folder: Path, radar: RadarSignal, started: datetime, *, first_counter: int = 1) -> Path:
    """Baseband frames as an I/Q file and RF frames as a data-float file. Lost frames are left out."""
    frames = radar.samples[:, :, 0]
    counter = ("counter", "<u4", first_counter + np.arange(len(frames)))
    count = ("count", "<u4", frames.shape[1])
    if radar.kind == "baseband":
        name, values = "baseband_iq", np.hstack([frames.real, frames.imag])
        geometry = [radar.range_step_m, _BASEBAND_SAMPLING_HZ, radar.carrier_hz, radar.range_start_m]
        header = [counter, count, ("geometry", "(4,)<f4", geometry)]
    else:
        name, values, header = "datafloat", frames, [("content", "<u4", 0), counter, count]
    layout = [*header, ("values", f"({values.shape[1]},)<f4", values)]
    records = np.zeros(len(frames), dtype=[(field, dtype) for field, dtype, _ in layout])
    for field, _, content in layout:
        records[field] = content
    path = folder / f"xethru_{name}_{started:%Y%m%d_%H%M%S}.dat"
    with atomic_path(path) as partial:
        partial.write_bytes(records[~radar.lost].tobytes())
    return path


def write_numpy(path: Path, radar: RadarSignal) -> Path:
    """Time x receiver, or time x range bin x receiver."""
    with atomic_path(path) as partial, partial.open("wb") as file:
        np.save(file, radar.samples if radar.has_range else radar.samples[:, 0])
    return path


def write_event_times(path: Path, times_s: Array) -> Path:
    write_text(path, "time_s\n" + "".join(f"{time_s:.4f}\n" for time_s in times_s))
    return path


def write_stamped_csv(path: Path, name: str, waveform: Waveform, radar_started: datetime) -> Path:
    """A column of local date and time, and one of values."""
    elapsed_s = waveform.start_s + np.arange(len(waveform.samples)) / waveform.rate_hz
    stamps = np.datetime64(radar_started, "us") + np.round(1e6 * elapsed_s).astype("timedelta64[us]")
    rows = (
        f"{stamp},{value:.4f}\n" for stamp, value in zip(np.datetime_as_string(stamps), waveform.samples, strict=True)
    )
    write_text(path, f"timestamp,{name} ({waveform.unit})\n" + "".join(rows))
    return path

"""With the limits lowered, a short recording takes the way of a long one, and must come out the same."""

import pickle
import subprocess
import sys
from dataclasses import replace
from datetime import datetime
from functools import cache

import h5py
import numpy as np
import pandas as pd
import pytest

from radarval.ingest import ingest_recording
from radarval.ingest.clock.even_grid import Timeline, on_grid
from radarval.pipeline import estimate, list_variants
from radarval.protocols import load_protocol
from radarval.simulation import UwbRadar, bed_scene
from radarval.simulation.files import write_xethru
from radarval.study import Study
from radarval.study.disk import parquet
from radarval.study.signals import paging


@cache
def radar():
    whole = UwbRadar().record(replace(bed_scene(load_protocol("bed").scenarios[0]), duration_s=45))
    samples = np.array(whole.samples)
    samples[300:307] = np.nan
    return replace(whole, samples=samples)


def lower_the_limits(monkeypatch):
    monkeypatch.setattr(paging, "PIECE_BYTES", 10_000)
    monkeypatch.setattr(paging, "MOST_IN_MEMORY_BYTES", 30_000)
    monkeypatch.setattr(parquet, "_VALUES_A_ROW_GROUP", 1)


def xethru(folder):
    return write_xethru(folder, radar(), datetime(2025, 1, 1))


def xethru_in_parts(folder):
    """The second part repeats the last frame of the first."""
    (folder / "parts").mkdir()
    for start, stop in ((0, 500), (499, None)):
        part = replace(radar(), samples=radar().samples[start:stop])
        write_xethru(folder / "parts", part, datetime(2025, 1, 1, 0, 0, start // 24), first_counter=1 + start)
    return folder / "parts"


def saved(arrange, save=np.save, name="radar.npy"):
    def write(folder):
        save(folder / name, arrange(radar().samples[:, :, 0]))
        return folder / name

    return write


def save_hdf5(path, values):
    with h5py.File(path, "w") as file:
        file["frames"] = values


WRITERS = {
    "xethru": xethru,
    "xethru in parts": xethru_in_parts,
    "npy": saved(np.asarray),
    "columns first": saved(np.asfortranarray),
    "infinite": saved(lambda frames: np.where(np.isnan(frames), np.inf, frames)),
    "I and Q apart": saved(lambda frames: np.stack([frames.real, frames.imag], axis=-1)),
    "npz": saved(np.asarray, np.savez_compressed, "radar.npz"),
    "hdf5": saved(np.asarray, save_hdf5, "radar.h5"),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_a_recording_in_pieces_is_stored_as_it_is_whole(tmp_path, monkeypatch, writer):
    file, options, stored = WRITERS[writer](tmp_path), {"rate_hz": 24, "kind": "baseband"}, []
    for name in ("whole", "pieces"):
        study = Study.create(tmp_path / name, "freeform")
        take = ingest_recording(study, subject="s", scenario="night", radar=file, radar_options=options).recording
        stored.append((take.signals["radar"].content_sha256, take.sources["radar"].lost_s))
        lower_the_limits(monkeypatch)
    samples = study.load_radar(take).samples
    assert stored[0] == stored[1]
    assert type(samples) is not np.ndarray
    assert np.array_equal(samples, radar().samples, equal_nan=True)


def test_uneven_sampling_is_interpolated_without_seams(monkeypatch):
    slots = np.delete(np.arange(1000), [30, 31, 500])
    values, timeline = radar().samples[:997], Timeline(0.0, 24.0, slots, wander_s=0.2 * np.cos(slots / 90))
    whole = on_grid(values, timeline)
    lower_the_limits(monkeypatch)
    assert np.array_equal(on_grid(values, timeline), whole, equal_nan=True)
    assert np.isfinite(whole).mean() > 0.9


def test_every_variant_gives_the_same_from_a_scratch_file(monkeypatch):
    lower_the_limits(monkeypatch)
    long = replace(radar(), samples=paging.gathered(paging.pieces(radar().samples)))
    assert type(long.samples) is not np.ndarray
    assert {type(long.samples[:9]), type(long.samples * 2), type(pickle.loads(pickle.dumps(long.samples)))} == {
        np.ndarray
    }
    for variant in list_variants():
        if not variant.why_not(long):
            pd.testing.assert_frame_equal(estimate(long, variant), estimate(radar(), variant), check_exact=True)


def test_going_through_a_long_signal_keeps_little_of_it_in_memory():
    script = """
import numpy as np, psutil
from radarval.study import RadarSignal
from radarval.study.signals import paging
before = psutil.Process().memory_info().rss
samples = paging.gathered(np.ones((10_000, 100), np.float32) for _ in range(100))
radar = RadarSignal(samples=samples, rate_hz=24, kind="rf")
assert sum(int(radar.samples[at : at + 1000].sum()) for at in range(0, 1_000_000, 1000)) == samples.size
print((psutil.Process().memory_info().rss - before) / samples.nbytes)
"""
    assert float(subprocess.run([sys.executable, "-c", script], check=True, capture_output=True).stdout) < 0.4

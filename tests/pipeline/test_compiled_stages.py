import os
import subprocess
import sys

import numpy as np
import pytest
import speed_variants
from scipy import signal

from radarval.pipeline.stages import filters, spectra

LOOP = """
from radarval.pipeline.stages.compiling import compiled

@compiled()
def twice(value):
    return 2 * value

@compiled()
def four_times(value):
    return twice(twice(value))

print(four_times(3), sum(four_times._dispatcher.stats.cache_misses.values()))
"""


@pytest.mark.parametrize("name", speed_variants.CASES)
def test_a_variant_gives_the_rates_of_its_plain_baseline(name):
    radar = speed_variants.CASES[name][0](40)
    assert speed_variants.largest_difference_bpm(name, radar) < speed_variants.MATCH_BPM


@pytest.mark.parametrize("shape", [(5,), (400,), (400, 3)])
def test_filters_equal_scipys(shape):
    values = 100 + np.random.default_rng(0).standard_normal(shape)
    sections = signal.butter(4, 1.0, "highpass", fs=20, output="sos")
    expected = signal.sosfiltfilt(sections, values, axis=0, padlen=min(40, len(values) - 1))
    np.testing.assert_allclose(filters.high_pass(values, 20.0, 1.0), expected, atol=1e-10)


@pytest.mark.parametrize("prominence_db", [0.0, 3.0, 12.0])
def test_peaks_equal_scipys(prominence_db):
    spectrum = spectra.periodogram(np.random.default_rng(0).standard_normal(700), 20.0)
    places = signal.find_peaks(10 * np.log10(spectrum.power), prominence=prominence_db)[0]
    places = places[(spectrum.frequency_hz[places] >= 1) & (spectrum.frequency_hz[places] <= 6)]
    assert len(places) > 10
    assert spectra.peaks_in_band(spectrum, (1, 6), prominence_db=prominence_db).power.tolist() == [
        *spectrum.power[places]
    ]


def run_at_once(folder, count, cache_home):
    """A file in the place of __pycache__ makes the install read-only, for root too."""
    (folder / "loop.py").write_text(LOOP)
    (folder / "__pycache__").touch()
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {"HOME": str(cache_home), "XDG_CACHE_HOME": str(cache_home)}
    command = [sys.executable, folder / "loop.py"]
    processes = [subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) for _ in range(count)]
    return sorted(process.communicate()[0].strip() for process in processes)


def test_of_two_workers_on_a_read_only_install_one_compiles(tmp_path):
    assert run_at_once(tmp_path, 2, tmp_path / "home") == ["12 0", "12 1"]


def test_loops_run_where_nothing_can_be_written(tmp_path):
    assert run_at_once(tmp_path, 1, tmp_path / "loop.py" / "home") == ["12 1"]

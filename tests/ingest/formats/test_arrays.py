import h5py
import numpy as np
import pytest
from scipy.io import savemat

from radarval.ingest import read_radar, read_waveform
from radarval.study import InputError

REAL = np.random.default_rng(2).normal(size=(200, 30))
COMPLEX = REAL + 1j * REAL[::-1]


@pytest.mark.parametrize(
    ("values", "options", "kind", "shape"),
    [
        (REAL[:, 0], {}, "displacement", (200, 1, 1)),
        (COMPLEX[:, 0], {}, "iq", (200, 1, 1)),
        (REAL, {}, "rf", (200, 30, 1)),
        (COMPLEX, {}, "baseband", (200, 30, 1)),
        (COMPLEX[:, :4], {"kind": "iq"}, "iq", (200, 1, 4)),
        (REAL[:, :2], {"kind": "iq"}, "iq", (200, 1, 1)),
        (REAL.T, {"time_axis": 1}, "rf", (200, 30, 1)),
    ],
)
def test_a_bare_array_has_time_first(tmp_path, values, options, kind, shape):
    np.save(tmp_path / "a.npy", values)
    radar = read_radar(tmp_path / "a.npy", {"rate_hz": 20} | options)
    assert (radar.kind, radar.samples.shape) == (kind, shape)


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        (COMPLEX[:, :4], {}, "Set the option kind"),
        (REAL.T, {}, "time_axis"),
        (REAL, {"kind": "baseband"}, "values are real"),
        (np.array([{}, {}]), {}, "Python objects"),
        (REAL, {"rate": 20}, "Did you mean 'rate_hz'"),
        (REAL, {"rate_hz": "nan"}, "rate_hz"),
    ],
)
def test_doubtful_arrays_and_options_are_refused(tmp_path, values, options, cause):
    np.save(tmp_path / "a.npy", values)
    with pytest.raises(InputError, match=cause):
        read_radar(tmp_path / "a.npy", {"rate_hz": 20} | options)


def test_each_matlab_variable_gets_its_own_rate(tmp_path):
    variables = {"radar_i": REAL[:, 0], "radar_q": REAL[:, 1], "fs_radar": 40, "ecg": REAL.ravel(), "fs_ecg": 500}
    savemat(tmp_path / "a.mat", {"take": variables})
    radar = read_radar(tmp_path / "a.mat")
    np.testing.assert_array_equal(radar.samples[:, 0, 0], REAL[:, 0] + 1j * REAL[:, 1])
    assert (radar.rate_hz, read_waveform(tmp_path / "a.mat", "ecg").rate_hz) == (40, 500)


def test_matlab_7_3_is_turned_back_from_column_order(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["frames"] = np.rec.fromarrays([COMPLEX.real.T, COMPLEX.imag.T], names="real,imag")
        file["fps"] = [[24.0]]
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    radar = read_radar(tmp_path / "a.mat")
    np.testing.assert_array_equal(radar.samples[:, :, 0], COMPLEX)
    assert radar.rate_hz == 24


@pytest.mark.parametrize("suffix", [".mat", ".npz", ".npy"])
def test_a_truncated_file_is_refused_by_name(tmp_path, suffix):
    path = tmp_path / f"cut{suffix}"
    {".mat": lambda p, a: savemat(p, {"a": a}), ".npz": np.savez, ".npy": np.save}[suffix](path, REAL)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match=f"cut{suffix} cannot be read"):
        read_radar(path, {"rate_hz": 20})


def test_the_real_mat_files_describe_themselves(recordings):
    radar = read_radar(recordings / "x4-belt/radar.mat")
    assert (radar.kind, radar.samples.shape) == ("rf", (3006, 390, 1))
    assert (radar.rate_hz, radar.range_start_m, radar.range_step_m) == pytest.approx((25.0426, 0.49506, 0.00643), 1e-4)
    with pytest.raises(InputError, match="Data_Matrix_1, Data_Matrix_2"):
        read_radar(recordings / "x4-belt/empty-room.mat")

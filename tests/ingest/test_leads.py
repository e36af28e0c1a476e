import numpy as np
import pandas as pd
import pytest
from patients import NORMAL, lobes, steady
from scipy.io import savemat

from radarval.ingest import read_reference

CLEAR = lobes(250, 30, (steady(70, 30), NORMAL), noise=0.01).samples
TIME_S = np.arange(len(CLEAR)) / 250
CHANCE = np.random.default_rng(0).random(len(CLEAR))
POOR = {
    "flat": 0 * CLEAR,
    "hum": np.sin(2 * np.pi * 50 * TIME_S) + CHANCE / 30,
    "pops": CLEAR + 4 * (CHANCE < 0.006),
    "bursts": CLEAR + 4 * (CHANCE - 0.5) * (TIME_S % 3 < 0.5),
    "marks": 1.0 * np.greater(CLEAR, 0.6 * CLEAR.max()),
}


@pytest.mark.parametrize("fault", POOR)
def test_a_clear_lead_is_preferred_to_an_earlier_poor_one(tmp_path, fault):
    pd.DataFrame({"time": TIME_S, "I (mV)": POOR[fault], "II (mV)": -CLEAR}).to_csv(tmp_path / "a.csv", index=False)
    np.testing.assert_allclose(read_reference(tmp_path / "a.csv", "ecg")[0].samples, -CLEAR, atol=1e-5)


@pytest.mark.parametrize("axis", [0, 1])
def test_a_matrix_of_leads_needs_no_channel_and_takes_one(tmp_path, caplog, axis):
    savemat(file := tmp_path / "a.mat", {"ecg": np.stack([POOR["hum"], CLEAR], axis), "fs": 250})
    np.testing.assert_array_equal(read_reference(file, "ecg")[0].samples, CLEAR)
    assert "'ecg.2' is used" in caplog.text
    np.testing.assert_allclose(read_reference(file, "ecg", {"channel": "ecg.1"})[0].samples, POOR["hum"], atol=1e-6)

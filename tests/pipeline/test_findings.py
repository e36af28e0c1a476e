"""The papers' findings that hold, as the benchmark measures them."""

import importlib
from pathlib import Path

import pytest


@pytest.fixture
def table(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")

    def run(module, experiment):
        header, *rows = getattr(importlib.import_module(module), experiment)()
        return {row[0]: dict(zip(header[1:], row[1:], strict=True)) for row in rows}

    return run


def test_the_filter_fails_at_fast_breathing_and_the_canceller_at_a_third_of_the_heart_rate(table):
    found_db = table("findings_displacement", "separation")
    assert found_db["FIR"][15] > 9 > 0 > found_db["FIR"][35]
    assert abs(found_db["Canceller, 5 s"].pop(20)) < 2
    assert min(found_db["Canceller, 5 s"].values()) > 5


def test_two_receivers_gain_3_db_and_noise_cancellation_more_in_noise(table):
    gain_db = table("findings_arrays", "snr_gain")
    assert list(gain_db["`mrc`"].values()) == pytest.approx([3] * 6, abs=0.3)
    assert min(gain_db["`anc-nlms`"][-6], gain_db["`anc-rls`"][-6]) > 4.5


def test_mvdr_cancels_its_subject_at_2_degrees_and_the_robust_beamformer_does_not(table):
    gain_db = table("findings_arrays", "steering_error")
    assert gain_db["`beam-mvdr`"]["8 receivers, 2 dB"] < 0
    assert min(gain_db["`beam-robust`"].values()) > 2.5

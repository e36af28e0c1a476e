import numpy as np
import pytest

from radarval.study import Waveform, Windows
from radarval.validation import reference_events
from radarval.validation.reference.rates import window_rates


@pytest.mark.parametrize("polarity", [1, -1])
def test_the_weak_pulse_of_an_early_beat_counts_and_a_dicrotic_wave_does_not(polarity):
    intervals_s = np.tile([0.8, 0.8, 0.8, 0.8, 0.6, 0.7], 12)
    beats_s = np.cumsum(intervals_s)
    since_s = np.arange(5500)[:, None] / 100 - beats_s
    shapes = np.exp(-(((since_s - 0.15) / 0.08) ** 2)) + 0.35 * np.exp(-(((since_s - 0.38) / 0.11) ** 2))
    ppg = shapes @ np.where(intervals_s == 0.6, 0.25, 1) + np.random.default_rng(0).normal(0, 0.005, 5500)
    events = reference_events(Waveform(samples=polarity * ppg, rate_hz=100), "ppg")
    np.testing.assert_allclose(events.loc[events["usable"], "time_s"], beats_s + 0.09, atol=0.04)


def test_real_ppgs_give_the_rate_of_their_ecgs(recordings):
    errors = []
    for path in (recordings / "bidmc").glob("*.npz"):
        signals = {role: Waveform(samples=np.load(path)[role], rate_hz=125) for role in ("ecg", "ppg")}
        span_s = signals["ecg"].span_s
        ecg_bpm, ppg_bpm = (
            window_rates(reference_events(signal, role), Windows.covering(span_s[1]), span_s)[0]
            for role, signal in signals.items()
        )
        errors += list(ppg_bpm - ecg_bpm)
    assert np.isfinite(errors).mean() >= 0.88
    assert (np.abs(errors) > 5).mean() <= 0.004

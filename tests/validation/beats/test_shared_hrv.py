import numpy as np
import pandas as pd
import pytest
from builders import add_take

from radarval.validation.beats.series import BeatSeries


def test_exact_beats_over_part_of_a_recording_give_exactly_the_references_hrv(study, monkeypatch):
    counts = np.arange(70)
    times_s = np.cumsum(0.85 + np.where(counts < 40, 0.01, 0.05) * np.sin(1.3 * counts))
    recording = add_take(study, beats_s=times_s)
    series = BeatSeries(study, pd.DataFrame({"recording": [], "result": []}))
    beats = pd.DataFrame({"time_s": times_s + 0.2, "quality": 1.0 * (counts < 40)})
    monkeypatch.setattr(series, "radar", lambda _: {"exact": beats})
    shared = series.shared_hrv(recording)["exact"]
    assert shared.radar.measures == pytest.approx(shared.reference.measures)
    assert shared.radar.measures["rmssd_ms"] < series.hrv(recording)["reference"].measures["rmssd_ms"] / 2
    assert shared.share == pytest.approx(39 * 0.85 / 60, abs=0.01)

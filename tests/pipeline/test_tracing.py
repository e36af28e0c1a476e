import numpy as np
import pytest

from radarval.pipeline import explain
from radarval.pipeline.tracing import Explanation
from radarval.study import RadarSignal

FORMER = "heartbeat, lowest view"


def test_the_heartbeat_of_consensus_answers_to_both_released_names_and_is_listed_once():
    times_s = np.arange(800) / 20
    chest_mm = 3 * np.sin(2 * np.pi * 0.25 * times_s) + 0.3 * np.sin(np.pi * 1.2 * times_s) ** 8
    radar = RadarSignal(samples=chest_mm, rate_hz=20, kind="displacement", unit="mm")
    signals = explain(radar, "consensus", (0, 35)).signals
    assert list(signals) == ["breathing", "heartbeat"]
    for name in (FORMER, "heartbeat"):
        assert name in signals
        assert signals[name] is signals.get(name) is dict(signals)["heartbeat"]


@pytest.mark.parametrize("name", [FORMER, "heartbeat"])
def test_a_trace_that_was_not_made_is_missing_under_either_name(name):
    signals = Explanation().signals
    assert name not in signals
    assert signals.get(name, "none") == "none"
    with pytest.raises(KeyError, match=name):
        signals[name]

"""The clips and targets of the training. Fitting needs PyTorch, which the tests do without."""

import numpy as np
import pytest

from radarval.cli.training import __main__ as command
from radarval.cli.training.clips import random_clip
from radarval.cli.training.targets import marks, rate_target
from radarval.pipeline.consensus.network import BREATH, EVENT, EVENT_AREA, HEART, PAUSED, trained
from radarval.pipeline.consensus.opinion import Traces


def test_a_clip_follows_from_its_seed_and_number():
    one, again, other = (random_clip(seed, 3).inputs["heart"] for seed in (0, 0, 1))
    np.testing.assert_array_equal(one, again)
    assert not np.array_equal(one[0], other[0])


def test_the_targets_hold_the_true_rate_and_the_count():
    time_s, beats_s = np.arange(30 * HEART.trace_hz) / HEART.trace_hz, np.arange(0.4, 30, 0.75)
    assert rate_target(HEART, beats_s, time_s)[:-1] @ HEART.rates_bpm == pytest.approx(80, abs=0.1)
    assert marks(HEART, beats_s, time_s)[:, EVENT].sum() / EVENT_AREA == pytest.approx(40, abs=0.1)


def test_a_held_breath_has_no_rate():
    time_s, breaths_s = np.arange(100) / BREATH.trace_hz, np.array([-3.0, 1, 5, 9, 27, 31, 35])
    assert rate_target(BREATH, breaths_s, time_s)[-1] == 1
    paused_s = time_s[marks(BREATH, breaths_s, time_s)[:, PAUSED] > 0]
    assert (paused_s[0], paused_s[-1]) == pytest.approx((10.5, 25.5), abs=0.3)


@pytest.mark.parametrize(("design", "tolerance"), [(HEART, 0.05), (BREATH, 0.1)], ids=["heart", "breath"])
def test_the_shipped_weights_suit_the_clips_that_the_training_makes(design, tolerance):
    right = []
    for clip in (random_clip(seed=1, number=number) for number in range(60)):
        traces = Traces(design, trained(design).traces(clip.inputs[design.vital].astype(np.float32)))
        opinion, times_s = traces.opinions(np.array([[0.0, 35.0]]))[0], clip.times_s[design.vital]
        bpm, times_s = opinion.likeliest_bpm(tolerance), times_s[(times_s > 0) & (times_s < 35)]
        if opinion.belief_in(bpm, tolerance) > 0.8:
            right.append(len(times_s) > 1 and abs(bpm * np.diff(times_s).mean() / 60 - 1) < 2 * tolerance)
    assert len(right) >= 15
    assert np.mean(right) >= 0.9


def test_without_pytorch_the_command_names_the_extra(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(command, "find_spec", lambda _: None)
    monkeypatch.setattr("sys.argv", ["training", str(tmp_path / "weights.npz")])
    with pytest.raises(SystemExit):
        command.main()
    assert "extra `training`" in capsys.readouterr().err

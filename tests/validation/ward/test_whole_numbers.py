"""A device that shows whole numbers is judged by NEWS2's chart, which has them too."""

import numpy as np
import pytest

from radarval.protocols import Alarm, Protocol
from radarval.protocols.ward import default_grid
from radarval.validation.stats.spans import Spans
from radarval.validation.ward.consequences import zones_of
from radarval.validation.ward.displays import Display
from radarval.validation.ward.episodes import alarms_on
from radarval.validation.wording import alarm_text

OWN = {"id": "own", "vital": "heart", "for_s": 30}


def sounds(alarm, rate_bpm):
    time_s = np.arange(100.0)
    return bool(
        len(alarms_on(Display(np.full(100, rate_bpm), *[None] * 2, Spans(time_s, time_s + 1), 1, 0, {}), alarm).spans)
    )


@pytest.mark.parametrize(
    ("keys", "trouble", "none"),
    [
        ({"preset": "bradycardia"}, [39.6, 40, 40.4], [40.6, 41]),
        ({"preset": "tachycardia"}, [130.6, 131], [130, 130.4]),
        ({"preset": "bradypnoea"}, [7.7, 8, 8.4], [8.6]),
        ({"preset": "tachypnoea"}, [24.6, 25], [24, 24.3]),
        ({"preset": "bradycardia", "below_bpm": 50}, [49.4], [49.6, 50]),
        (OWN | {"below_bpm": 40}, [39, 39.4], [39.6, 40]),
        (OWN | {"above_bpm": 110}, [110.6], [110, 110.4]),
    ],
)
def test_a_rate_and_its_rounded_display_lie_on_the_same_side_of_a_limit(keys, trouble, none):
    alarm = Alarm.model_validate(keys)
    for rate_bpm in trouble + none:
        assert sounds(alarm, rate_bpm) == sounds(alarm, round(rate_bpm)) == (rate_bpm in trouble)


def test_a_limit_with_decimals_is_exact():
    assert [sounds(Alarm(**OWN, above_bpm=110.2), rate_bpm) for rate_bpm in (110.2, 110.3)] == [False, True]


def test_the_grid_counts_40_and_8_as_trouble():
    shown, true = np.array([[70, 40], [70, 40.4], [70, 41], [40, 70], [70, 110.4], [70, 110.6]]).T
    assert "".join(zones_of(shown, true, default_grid("heart"))) == "DDBCBD"
    assert "".join(zones_of(np.array([15, 15]), np.array([8, 20.3]), default_grid("breath"))) == "DB"


def test_a_preset_keeps_the_numbers_that_stored_protocols_were_hashed_with():
    dump = Protocol(name="p", any_scenario=True, alarms=[{"preset": "bradycardia"}]).model_dump()
    assert dump["alarms"][0]["below_bpm"] == 40
    assert "annotations" not in dump
    assert alarm_text(Alarm(preset="bradycardia")).startswith("heart rate at or below 40")

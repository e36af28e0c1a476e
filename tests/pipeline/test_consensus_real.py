"""Floors just under what `consensus` reaches on the real recordings."""

import pytest
import real_sets
import real_takes
from real_left_out import is_wrong, shipped_table

from radarval.ingest import read_radar
from radarval.pipeline import estimate, run_study
from radarval.validation import validate
from radarval.validation.scoring.beat_results import beat_summary


def scored(study):
    run_study(study, ["consensus"])
    return validate(study)


def overall(validation):
    return validation.ranking("heart").set_index("variant").loc["consensus"]


def test_fmcw_ecg(recordings, tmp_path):
    validation = scored(real_sets.fmcw_ecg(recordings, tmp_path))
    assert overall(validation)["mae"] <= 0.32
    assert overall(validation)["coverage"] >= 0.88
    beats = beat_summary(validation).iloc[0]
    assert beats["f1"] >= 0.91
    assert beats["interval_median_ms"] <= 11
    windows = validation.windows.query("vital == 'heart'")
    errors = (windows["unfiltered_estimate"] - windows["reference"]).abs()
    assert errors[windows["quality"] < 0.5].mean() > 2 * errors[windows["quality"] >= 0.5].mean()


@pytest.mark.parametrize(
    ("takes", "most_mae", "least_coverage", "most_wrong"),
    [(real_takes.iq_beats, 0.8, 0.76, 0.045), (real_takes.range_bins, 1.75, 0.92, 0.022)],
)
def test_short_takes(recordings, takes, most_mae, least_coverage, most_wrong):
    table = shipped_table(takes(recordings), "consensus")
    given = table.dropna(subset="bpm")
    assert (given["bpm"] - given["true_bpm"]).abs().mean() <= most_mae
    assert len(given) / len(table) >= least_coverage
    assert is_wrong(given["bpm"], given["true_bpm"]).mean() <= most_wrong


def test_fibrillation_gives_the_right_rate_or_none(recordings):
    takes = list(real_takes.af(recordings))
    rates_bpm = [estimate(take.radar, "consensus", window_s=30)["heart_rate_bpm"][0] for take in takes]
    errors = [abs(bpm - take.true_bpm[0]) for bpm, take in zip(rates_bpm, takes, strict=True)]
    assert sum(error < 2 for error in errors) >= 6
    assert not any(error > 5 for error in errors)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(("record", "start_s"), [(208, 500), (223, 1000)])
def test_ectopic_beats_are_not_learned_as_the_tail_of_the_beat_before(recordings, record, start_s):
    table = shipped_table(real_takes.mitdb_rhythms(recordings, (start_s,), (record,)), "consensus")
    assert not is_wrong(table["bpm"], table["true_bpm"]).any()


def test_people_are_not_called_nobody_nor_is_filtered_breathing_called_held(recordings):
    faint = [read_radar(file, {"rate_hz": 20}) for file in (recordings / "uwb-people").glob("p11_*.npy")]
    filtered = [take.radar for take in real_takes.af(recordings)]
    for radars, untrue in ((faint, {"nobody there"}), (filtered, {"nobody there", "breath held"})):
        tables = [estimate(radar, "consensus", window_s=30) for radar in radars]
        assert tables
        assert not any(table[["heart_reason", "breath_reason"]].isin(untrue).any(axis=None) for table in tables)


def test_x4_belt_breathing(recordings, tmp_path):
    windows = scored(real_sets.x4_belt(recordings, tmp_path)).windows.query("vital == 'breath' and start_s >= 30")
    assert ((windows["estimate"] - windows["reference"]).abs() < 0.5).all()


@pytest.mark.parametrize("folder", ["empty", "blocked"])
def test_no_heart_rate_where_there_is_none_to_find(recordings, folder):
    table = estimate(read_radar(recordings / "fmcw-ecg" / folder / "radar.csv", real_sets.FMCW_OPTIONS), "consensus")
    assert len(table) > 80
    assert table["heart_rate_bpm"].isna().all()


def test_ten_frames_a_second_give_many_right_rates_and_hardly_a_wrong_one(recordings):
    table = shipped_table(real_takes.ages(recordings), "consensus")
    assert table["bpm"].notna().mean() >= 0.35
    assert is_wrong(table["bpm"], table["true_bpm"]).mean() <= 0.015

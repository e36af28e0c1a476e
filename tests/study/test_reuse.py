"""Data that is used for two subjects is named, and data that only looks so is not."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import radarval

from radarval.ingest import ingest_manifest, ingest_recording, ingest_session
from radarval.ingest.intake import recording as intake
from radarval.study import SessionLog, Study
from radarval.study.reuse import reuse_warnings
from radarval.study.trail.audit import add_entry
from radarval.validation import validate
from radarval.validation.verdicts.history import History

START_S = 1_700_000_000
RATE = {"rate_hz": 10}


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(("r1", "r2", "b1", "b2")):
        np.save(f"{name}.npy", wave(seed, 60))
        stamps_s = START_S + np.arange(3000) / 10
        table = pd.DataFrame({"timestamp": stamps_s, "value": wave(10 + seed, 300)})
        table.to_csv(f"long-{name}.csv", index=False)
    return Study.create("study", "freeform")


def wave(seed, duration_s):
    return np.sin(np.arange(10 * duration_s) / 6) + np.random.default_rng(seed).normal(0, 0.2, 10 * duration_s)


def add(study, subject, radar, belt, replace=False, **belt_options):
    options = {"radar_options": RATE, "belt_options": (RATE if "long" not in belt else {}) | belt_options}
    return ingest_recording(study, subject=subject, scenario="rest", radar=radar, belt=belt, **options, replace=replace)


def log(study, subject, start_s):
    SessionLog(study, subject).start("rest", at=START_S + start_s)
    SessionLog(study, subject).end(at=START_S + start_s + 60)


def cut(study, subject, start_s, radar, belt):
    log(study, subject, start_s)
    ingest_session(study, subject, {"radar": f"long-{radar}.csv", "belt": f"long-{belt}.csv"})


def named(study):
    return [warning.split()[2] for warning in reuse_warnings(study)]


def test_a_file_under_another_name_is_named_everywhere_until_it_is_replaced(study, caplog):
    add(study, "a", "r1.npy", "b1.npy")
    add(study, "b", "r2.npy", shutil.copy("b1.npy", "copy.npy"), offset_s=3)
    (warning,) = reuse_warnings(study)
    assert "belt data (b1.npy, copy.npy)" in warning
    assert "rest/a/1, rest/b/1" in warning
    assert warning in caplog.text
    assert warning in validate(study).cautions
    assert json.loads(radarval("status", study.path, "--json").stdout)["reused"] == [warning]
    add(study, "b", "r2.npy", "b2.npy", replace=True)
    assert named(study) == []


@pytest.mark.parametrize("outlined", [True, False])
def test_samples_are_known_again_in_another_format_unit_and_precision(study, monkeypatch, outlined):
    if not outlined:
        monkeypatch.setattr(intake, "outline", lambda _: None)
    np.savetxt("again.csv", 1000 * np.load("b1.npy") + 5, fmt="%.0f")
    add(study, "a", "r1.npy", "b1.npy")
    take = add(study, "b", "r2.npy", "again.csv").recording
    assert named(study) == ["belt"]
    study.exclude(take, vital="heart", reason="x")
    assert named(study) == ["belt"]
    study.exclude(take, vital="breath", reason="x")
    assert named(study) == []


def test_a_manifest_warns_once_and_not_of_other_channels_or_typed_rates(study, caplog):
    pd.DataFrame({"left": wave(7, 60), "right": wave(8, 60)}).to_csv("two.csv", index=False)
    rows = ["subject,radar,belt,belt.channel,heart_rate_bpm", "a,r1.npy,two.csv,left,60", "b,r2.npy,two.csv,right,60"]
    Path("all.csv").write_text("\n".join([*rows, "c,r2.npy,,,60", "d,r2.npy,,,60"]))
    ingest_manifest(study, "all.csv", scenario="rest", options={"radar": RATE, "belt": RATE})
    assert caplog.text.count("more than one subject") == 1
    assert "radar data (r2.npy) is used for more than one subject, in: rest/b/1, rest/c/1, rest/d/1." in caplog.text


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ((100, "r1", "b1"), []),
        ((100, "r2", "b1"), []),
        ((40, "r2", "b2"), []),
        ((70, "r1", "b1"), ["radar", "belt"]),
        ((70, "r2", "b1"), ["belt"]),
    ],
)
def test_long_files_are_shared_only_where_the_stretches_overlap(study, caplog, second, expected):
    cut(study, "a", 40, "r1", "b1")
    cut(study, "b", *second)
    assert named(study) == expected
    assert caplog.text.count("more than one subject") == len(expected)


@pytest.mark.parametrize(("offset_s", "expected"), [(-100, ["belt"]), (-185, [])])
def test_a_stretch_cut_by_stamps_is_compared_with_one_placed_by_hand(study, offset_s, expected):
    cut(study, "a", 120, "r1", "b1")
    add(study, "b", "r2.npy", "long-b1.csv", offset_s=offset_s)
    assert named(study) == expected


def test_logs_that_overlap_are_named_until_their_files_show_two_beds(study):
    cut(study, "a", 40, "r1", "b1")
    log(study, "b", 60)
    assert "logs of a and b overlap" in reuse_warnings(study)[0]
    ingest_session(study, "b", {"radar": "long-r2.csv"})
    assert named(study) == []


def test_radar_data_seen_in_development_is_no_unseen_test_even_once_excluded_there(study):
    def run():
        add_entry(study._layout, "run", {"variants": ["fft"], "digests": {}})

    for subject, name in (("dev", "development"), ("again", "test"), ("fresh", "test")):
        study.add_subject(subject, set=name)
    seen = add(study, "dev", "r1.npy", "b1.npy").recording
    run()
    study.exclude(seen, reason="x")
    add(study, "again", "r1.npy", "b2.npy"), add(study, "fresh", "r2.npy", "b1.npy")
    study.unseal(reason="frozen")
    run()
    (doubt,) = History(study, frozenset({"again", "fresh"}), of_test_set=True).changes_of_plan("fft")
    assert doubt.startswith("The radar data of rest/again/1 could be seen outside the test set, as rest/dev/1")

import numpy as np
import pandas as pd
import pytest
from builders import csv_of, radarval, snapshot

from radarval.protocols import load_protocol
from radarval.simulation import seated_scene
from radarval.study import Study


@pytest.mark.parametrize(
    ("protocol", "more", "kind", "receivers"),
    [
        ("bed", ["--receivers", 2], "baseband", 2),
        ("seated-hrv", [], "rf", 1),
        ("paced-breathing", ["--radar", "cw"], "iq", 1),
        ("array-interference", [], "iq", 4),
        ("freeform", [], "baseband", 1),
    ],
)
def test_simulated_files_ingest_and_their_references_tell_the_truth(tmp_path, protocol, more, kind, receivers):
    files, folder = tmp_path / "files", tmp_path / "study"
    radarval("simulate", files, "--protocol", protocol, "--duration-s", 40, "--heart-bpm", 77, *more)
    radarval("init", folder, "--protocol", protocol)
    radarval("ingest", folder, "--manifest", files / "manifest.csv")
    study = Study(folder)
    (recording,) = study.recordings()
    assert (recording.kind, study.load_radar(recording).samples.shape[2], recording.simulated) == (
        kind,
        receivers,
        True,
    )
    ecg = study.load_reference(recording, "ecg")
    true_s = pd.read_csv(next(files.rglob("true-beats.csv")))["time_s"]
    assert 60 / true_s.diff().mean() == pytest.approx(77, abs=0.5)
    assert ecg.samples[np.round((true_s - ecg.start_s) * ecg.rate_hz).astype(int)].min() > 0.7


def test_the_seed_decides_the_files_and_nothing_is_overwritten(tmp_path):
    options = ["--duration-s", 20, "--breath-hold", "5-10", "--move", "12-14", "--talk", "15-19"]
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        radarval("simulate", tmp_path / name, "--seed", seed, *options)
    first, same, other = (sorted(snapshot(tmp_path / name).values()) for name in "abc")
    assert first == same != other
    assert "nothing is overwritten" in radarval("simulate", tmp_path / "a", exit_code=2).stderr


def test_an_empty_bed_has_no_references(tmp_path):
    radarval("simulate", tmp_path / "a", "--empty", "--duration-s", 10)
    assert sorted(path.suffix for path in (tmp_path / "a" / "sim01").rglob("*.*")) == [".dat"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--heart-bpm", 0], "heart_bpm"),
        (["--rate-hz", "nan"], "rate_hz"),
        (["--radar", "sonar"], "'baseband', 'rf' or 'cw'"),
        (["--breath-hold", "30"], "FROM-TO"),
        (["--move", "9-3"], "end after that"),
        (["--talk", "500-600"], "Lengthen"),
        (["--scenario", "supin"], "Did you mean 'supine'"),
        (["--duration-s", 80000, "--radar", "rf"], "Shorten it"),
        (["--beats-opt", "unit=ms"], "Name it with --beats"),
        (
            ["--protocol", "seated-hrv", "--scenario", "all", "--rate-hz", 5, "--episode", "pause@900-"],
            "Lengthen the scene",
        ),
    ],
)
def test_what_cannot_be_simulated_is_refused_and_nothing_is_written(tmp_path, options, message):
    assert message in radarval("simulate", tmp_path / "a", *options, exit_code=2).stderr
    assert not (tmp_path / "a").exists()


def test_the_seated_protocols_factors_reach_their_scenes():
    paced = [seated_scene(s).people[0].physiology.breath_bpm for s in load_protocol("paced-breathing").scenarios[1:]]
    assert paced == [9, 12, 15, 20, 25, 30, 35]
    hour, hold = map(seated_scene, load_protocol("seated-hrv").scenarios[:2])
    assert (hour.duration_s, hour.people[0].scatterers[0].range_m) == pytest.approx((3600, 0.4), abs=0.02)
    assert hold.people[0].physiology.breath_holds_s == ((40, 80),)
    second = seated_scene(load_protocol("array-interference").scenario("second-45deg")).people[1]
    assert second.scatterers[0].angle_deg == pytest.approx(45, abs=2)


def test_estimate_prints_beats_or_says_which_variants_find_them(tmp_path):
    radarval("simulate", tmp_path / "a", "--duration-s", 30, "--breath-hold", "0-30", "--heart-bpm", 75)
    command = ["estimate", next(tmp_path.rglob("*.dat")), "--opt", "rate_hz=24", "--beats", "--variant"]
    beats = csv_of(*command, "kpca")
    assert list(beats) == ["time_s", "quality"]
    assert beats["time_s"].diff().median() == pytest.approx(0.8, abs=0.02)
    assert "fir-rls, cancel-rls, pca, kpca" in radarval(*command, "fft", exit_code=2).stderr


def test_a_lifelike_person_beats_as_a_file_says_through_planted_episodes(tmp_path):
    beats_s = np.cumsum(np.tile([0.5, 1.1, 0.8], 20))
    pd.DataFrame({"time_s": beats_s}).to_csv(tmp_path / "beats.csv", index=False)
    options = ["--person", "realistic", "--beats", tmp_path / "beats.csv", "--episode", "apnoea@10-25"]
    radarval("simulate", tmp_path / "a", "--duration-s", 39, *options)
    beats, breaths, episodes = (
        pd.read_csv(next(tmp_path.rglob(f"true-{name}.csv"))) for name in ("beats", "breaths", "episodes")
    )
    np.testing.assert_allclose(beats["time_s"], beats_s[beats_s < 39])
    assert not breaths["time_s"].between(10, 25).any()
    assert episodes.iloc[0, :3].tolist() == ["apnoea", 10, 25]

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from builders import add_take, chest_mm, csv_of, radarval, snapshot

from radarval.cli.commands.results import export
from radarval.cli.terminal.console import print_table
from radarval.cli.terminal.output import rounded
from radarval.ingest import read_radar
from radarval.pipeline import estimate


def test_export_has_the_interfaces_columns_and_keeps_ids_as_text(small_study):
    windows, summary = csv_of("export", small_study.path, "windows"), csv_of("export", small_study.path, "summary")
    assert (
        " ".join(windows.columns[:10])
        == "subject scenario recording variant vital start_s end_s estimate reference quality"
    )
    assert (
        " ".join(summary.columns[:10]) == "variant vital scenario n_windows coverage mae rmse bias loa_lower loa_upper"
    )
    assert set(windows["subject"]) == {"007", "NA"}


def test_one_file_commands(tmp_path):
    np.save(tmp_path / "chest.npy", chest_mm())
    (channel,) = json.loads(radarval("inspect", tmp_path / "chest.npy", "--json").stdout)["channels"]
    assert [channel[key] for key in ("rate_hz", "samples", "unit")] == [None, 1200, None]
    assert "unknown" in radarval("inspect", tmp_path / "chest.npy").stdout
    rates = csv_of("estimate", tmp_path / "chest.npy", "--opt", "rate_hz=20", "--variant", "fft")
    assert " ".join(rates.columns[:6]) == "start_s end_s heart_rate_bpm breath_rate_bpm heart_quality breath_quality"
    np.testing.assert_allclose(rates[["heart_rate_bpm", "breath_rate_bpm"]], [[66, 15]] * 6, atol=0.05)
    breaths = csv_of("reference", tmp_path / "chest.npy", "--as", "belt", "--opt", "rate_hz=20")
    assert breaths["usable"].all()
    assert np.diff(breaths["time_s"]).mean() == pytest.approx(4, abs=0.02)


def test_variants_lists_needs_and_parameters():
    listed = {variant["name"]: variant for variant in json.loads(radarval("variants", "--json").stdout)}
    assert listed["ica-harmonics"]["needs"] == ["rf", "baseband"]
    assert (listed["fft"]["causal"], listed["fft"]["parameters"]["heart_band_hz"]) == (True, [0.8, 2.5])
    assert "modcov" in radarval("variants").stdout


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["run", "nowhere"], "does not exist. Check the path, or start a study with `radarval init"),
        (["run", "."], "has no study.toml"),
        (["dashboard", "study/study.toml"], "lies in one"),
        (["report", __file__], "is a file"),
        (["run", "study", "--variant", "ftt"], "Did you mean 'fft'"),
        (["report", "study"], "radarval run"),
        (["report", "study", "--out", "report.doc"], ".html"),
        (["export", "study", "window"], "Did you mean 'windows'"),
        (["init", "new", "--protocol", "bedd"], "Did you mean 'bed'"),
        (["ingest", "study", "--subject", "a"], "--radar"),
        (["inspect", "study/study.toml", "--opt", "rate_hz"], "KEY=VALUE"),
        (["inspect", "missing.csv"], "Check the path"),
        (["demo", "study"], "Name a new folder"),
    ],
)
def test_bad_input_gives_one_message_with_a_remedy_and_changes_nothing(study, monkeypatch, arguments, remedy):
    add_take(study)
    monkeypatch.chdir(study.path.parent)
    before = snapshot(study.path / "recordings")
    result = radarval(*arguments, exit_code=2)
    assert (result.stdout, result.stderr.count("\n"), result.stderr[:6]) == ("", 1, "error:")
    assert remedy in result.stderr
    assert snapshot(study.path / "recordings") == before


def test_estimate_prints_rates_to_a_hundredth(tmp_path):
    np.save(tmp_path / "chest.npy", chest_mm(heart_bpm=66.4321))
    rates = csv_of("estimate", tmp_path / "chest.npy", "--opt", "rate_hz=20", "--variant", "fft")
    exact = estimate(read_radar(tmp_path / "chest.npy", {"rate_hz": 20}), "fft")["heart_rate_bpm"]
    assert rates["heart_rate_bpm"].tolist() == exact.round(2).tolist() != exact.tolist()


def test_rounding_keeps_small_values_and_the_times_of_a_long_night():
    assert (rounded("lf_hf", 0.00012345), rounded("time_s", 28800.12345678)) == (0.000123, 28800.123457)


@pytest.mark.parametrize(("columns", "first_line"), [(80, "Criterion: Heart rate"), (200, "Criterion   Result")])
def test_a_table_far_too_wide_for_the_terminal_is_printed_row_by_row(capsys, monkeypatch, columns, first_line):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.setenv("TERM", "xterm")
    print_table(["Criterion", "Result", "Holds", "Outcome", "Note"], [["Heart rate", "9 " * 30, "1 " * 20, "fail", ""]])
    shown = re.sub(r"\x1b\[\d*m", "", capsys.readouterr().out)
    assert shown.startswith(first_line)
    assert ("\n  Outcome: fail\n" in shown) == (columns == 80)


def test_export_rounds_only_for_a_terminal(small_study, capsys, monkeypatch):
    exact = csv_of("export", small_study.path, "windows")["estimate"].dropna()
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    export(small_study.path, "windows")
    shown = pd.read_csv(io.StringIO(capsys.readouterr().out))["estimate"].dropna()
    assert shown.tolist() == exact.round(2).tolist() != exact.tolist()

"""Users' own variants, through the commands as a user meets them."""

import hashlib
import json
import re
from pathlib import Path

import numpy as np
import pytest
from builders import add_take, chest_mm, csv_of, radarval

from radarval.ingest import read_rate_table
from radarval.pipeline import current_variant_keys, get_variant, list_variants, run_study
from radarval.pipeline.own.forms import apply
from radarval.pipeline.variant import VariantError
from radarval.study import InputError, RadarSignal, Study, Windows
from radarval.validation import validate

GUIDE = (Path(__file__).parents[2] / "docs" / "develop-an-algorithm.md").read_text(encoding="utf-8")
RADAR, WINDOWS = RadarSignal(samples=chest_mm(), rate_hz=20, kind="displacement"), Windows.covering(60)


def declare(study, text):
    with (study.path / "study.toml").open("a", encoding="utf-8") as file:
        file.write(f"\n{text}\n")


def estimates(study, variant, vital="heart"):
    windows = validate(Study(study.path)).windows
    return windows[(windows["variant"] == variant) & (windows["vital"] == vital)]


def test_the_guides_function_reaches_the_report_and_an_edit_is_run_again(small_study, tmp_path):
    code = re.search("```python\n(.*?)```", GUIDE, re.DOTALL)[1]
    (small_study.path / "mine.py").write_text(code)
    declare(small_study, '[variants.mine]\nfunction = "mine.py:heart_rate"')
    assert "mine: 4 computed" in radarval("run", small_study.path, "--variant", "mine", "--jobs", 2).stderr
    assert "mine: 4 up to date" in radarval("run", small_study.path, "--variant", "mine").stderr
    found = estimates(small_study, "mine")
    np.testing.assert_allclose(found["estimate"], found["reference"], atol=0.5)
    radarval("report", small_study.path)
    assert ">mine<" in (small_study.path / "report.html").read_text(encoding="utf-8")
    listed = json.loads(radarval("variants", small_study.path, "--json").stdout)[-1]
    assert (listed["name"], listed["causal"], listed["parameters"]) == ("mine", True, {"low_hz": 0.8, "high_hz": 2.5})
    np.save(tmp_path / "one.npy", chest_mm())
    for how in (["mine", "--study", small_study.path], [f"{small_study.path / 'mine.py'}:heart_rate"]):
        table = csv_of("estimate", tmp_path / "one.npy", "--opt", "rate_hz=20", "--variant", *how)
        np.testing.assert_allclose(table["heart_rate_bpm"], 66, atol=0.5)
    (small_study.path / "mine.py").write_text(code.replace("60 *", "30 *"))
    radarval("run", small_study.path, "--variant", "mine", "--jobs", 1)
    np.testing.assert_allclose(estimates(small_study, "mine")["estimate"], found["estimate"] / 2)


def test_whatever_a_function_does_it_is_recorded_and_the_run_goes_on(study):
    add_take(study)
    (study.path / "bad.py").write_text(
        "import os, sys\n"
        "def rate(motion, rate_hz, how=''):\n"
        "    if how == 'raise': 1 / 0\n"
        "    if how == 'exit': sys.exit(4)\n"
        "    if how == 'die': os._exit(1)\n"
        "    return motion if how == 'shape' else 66\n"
    )
    declare(study, '[variants.bad]\nfunction = "bad.py:rate"\ngrid.how = ["raise", "exit", "shape", "die", "well"]')
    assert {outcome.variant: outcome.message for outcome in run_study(study, ["bad", "fft"])} == {
        "bad(how=raise)": "ZeroDivisionError: division by zero (bad.py, line 3)",
        "bad(how=exit)": "SystemExit: 4 (bad.py, line 4)",
        "bad(how=shape)": "its heart_rate_bpm has the shape (700,), not 1 number",
        "bad(how=die)": "its process died, as after a crash in compiled code or a lack of memory",
        "bad(how=well)": "",
        "fft": "",
    }


def test_a_file_that_cannot_be_loaded_fails_alone(small_study):
    (small_study.path / "typo.py").write_text("def rate(motion, rate_hz)\n")
    declare(small_study, '[variants.typo]\nfunction = "typo.py:rate"\nparameters = { a = 1 }')
    said = radarval(
        "run", small_study.path, "--variant", "typo", "--variant", "modcov", "--jobs", 1, exit_code=1
    ).stderr
    assert re.search(r"typo: 4 failed \(SyntaxError.*typo.py, line 1", said)
    assert "modcov: 4 computed" in said


def test_reports_and_keys_run_no_code_and_keys_cover_imported_modules(small_study):
    (small_study.path / "mine.py").write_text(
        "open(__file__ + '.ran', 'w')\ndef rate(motion, rate_hz):\n    import aid"
    )
    (small_study.path / "aid.py").write_text("A = 1")
    declare(small_study, '[variants.mine]\nfunction = "mine.py:rate"')
    before = current_variant_keys(small_study)
    radarval("report", small_study.path)
    (small_study.path / "aid.py").write_text("A = 2")
    assert [name for name, key in current_variant_keys(small_study).items() if key != before[name]] == ["mine"]
    with pytest.raises(InputError, match="user's own code"):
        list_variants(small_study, load=False)[-1](RADAR, WINDOWS)
    assert not (small_study.path / "mine.py.ran").exists()
    run_study(small_study, ["mine"])
    stored = small_study.results.estimates(small_study.recordings()[0])["mine"][0]
    assert stored.variant_key == current_variant_keys(small_study)["mine"]


def test_an_installed_package_offers_a_variant(small_study, tmp_path, monkeypatch):
    (tmp_path / "acme-1.dist-info").mkdir()
    (tmp_path / "acme-1.dist-info" / "METADATA").write_text("Name: acme\nVersion: 1\n")
    (tmp_path / "acme-1.dist-info" / "entry_points.txt").write_text("[radarval.variants]\nacme = acme:SLOW\n")
    (tmp_path / "acme.py").write_text(
        "from radarval.pipeline import chain_variant\nSLOW = chain_variant('slow', ['capon'], 'By Acme')"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert (list_variants()[-1].name, list_variants()[-1].description) == ("acme", "By Acme")
    run_study(small_study, ["acme"])
    found = estimates(small_study, "acme")
    np.testing.assert_allclose(found["estimate"], found["reference"], atol=1)


def test_each_form_of_function():
    def both(frames, rate_hz):
        return {"heart_rate_bpm": len(frames) / rate_hz, "heart_quality": 0.5, "breath_rate_bpm": None}

    found = apply(both, RADAR, WINDOWS, {})
    assert (found.heart.bpm[0], found.heart.quality[0], np.isnan(found.breath.bpm[0])) == (35, 0.5, True)
    assert apply(lambda motion, rate_hz: (70, 12), RADAR, WINDOWS, {}).breath.bpm[0] == 12
    assert apply(lambda motion, rate_hz: 70, RADAR, WINDOWS, {}).breath is None
    found = apply(lambda radar, windows: {"beats_s": np.arange(0, 60, 0.75)}, RADAR, WINDOWS, {})
    assert (len(found.beats.times_s), list(found.heart.bpm)) == (80, [80] * 6)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x, fs: 70, r"must begin \(motion, rate_hz\)"),
        (lambda motion, rate_hz: {"heart_bpm": 70}, "Did you mean 'heart_rate_bpm'"),
        (lambda motion, rate_hz: "70", "not real numbers"),
        (lambda radar, windows: [70, 71], "not 6 numbers"),
        (lambda radar, windows: None, "returned nothing"),
    ],
)
def test_a_function_of_the_wrong_form_is_told_so(function, message):
    with pytest.raises(VariantError, match=message):
        apply(function, RADAR, WINDOWS, {})


def test_a_grid_gives_a_variant_a_point_and_can_be_forgotten(small_study):
    declare(small_study, '[variants.band]\nbase = "fft"\ngrid = { heart_band_hz = [[0.8, 2], [0.1, 2]] }')
    declare(small_study, '[variants.mix]\nstages = ["cancel", "capon"]\nparameters = { harmonics = 1 }')
    radarval("run", small_study.path, "--variant", "band", "--variant", "mix", "--jobs", 1)
    np.testing.assert_allclose(estimates(small_study, "band(heart_band_hz=0.1-2)")["estimate"], 15, atol=0.1)
    for name in ("band(heart_band_hz=0.8-2)", "mix"):
        found = estimates(small_study, name)
        np.testing.assert_allclose(found["estimate"], found["reference"], atol=1)
    radarval("run", small_study.path, "--forget", "band")
    assert set(validate(small_study).windows["variant"]) == {"fft", "mix"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[variants.constant-guess]\nbase = "fft"', "taken or reserved"),
        ('[variants.FFT]\nbase = "fft"', "taken or reserved"),
        ('[variants."../up"]\nbase = "fft"', "cannot be a variant"),
        ('[[variants]]\nbase = "fft"', "a table of its own"),
        ('[variants.a]\nbase = "fft"\ntable = "a.csv"', "exactly one of"),
        ('[variants.a]\nbase = "fft"\ncausal = false', "causal does not go with base"),
        ('[variants.a]\nbase = "fir-afc"', "Did you mean 'fir-acf'"),
        ('[variants.a]\nbase = "fir-acf"\nparameters.acf_spam_s = 4', "Did you mean 'acf_span_s'"),
        ('[variants.a]\nbase = "fir-acf"\nparameters.acf_span_s = "4"', "must be a number"),
        ('[variants.a]\nbase = "fir-acf"\ngrid.acf_span_s = [4, -1]', "must be positive"),
        ('[variants.a]\nbase = "fir-acf"\ngrid.acf_span_s = [4, 4]', "occur twice"),
        ('[variants.a]\nbase = "fft"\nparameters.heart_band_hz = [2, 1]', "must rise"),
        ('[variants.a]\nbase = "fft"\nparameters.clutter_memory_s = nan', "finite number"),
        ('[variants.a]\nfunction = "gone.py:rate"', "gone.py does not exist"),
        ('[variants.a]\nfunction = "mine.py"', "names no function"),
        ('[variants.a]\ntable = "gone.csv"', "gone.csv does not exist"),
    ],
)
def test_a_faulty_declaration_names_the_file_and_the_cause(study, text, message):
    declare(study, text)
    with pytest.raises(InputError, match=f"study.toml.*{message}"):
        list_variants(study)


def test_a_devices_rates_are_scored_and_kept(small_study):
    rows = [f"007;rest;{second};{'61,5' if second < 40 else 0}" for second in range(60)] + ["ghost;rest;0;70"]
    table = small_study.path / "device.csv"
    table.write_text("Subject;Scenario;Time (s);HR (bpm)\n" + "\n".join(rows) + "\n", encoding="utf-16")
    declare(small_study, '[variants.device]\ntable = "device.csv"')
    assert "not in the study: rest/ghost" in radarval("run", small_study.path, "--variant", "device").stderr
    found = estimates(small_study, "device")
    np.testing.assert_allclose(found[found["recording"] == "rest/007/1"]["estimate"], [61.5] * 5 + [np.nan])
    assert (len(found), found["estimate"].count()) == (24, 5)  # The other recordings count against coverage.
    kept = small_study.path / "originals" / hashlib.sha256(table.read_bytes()).hexdigest()
    assert kept.read_bytes() == table.read_bytes()
    table.write_text("recording,start_s,end_s,heart_rate_bpm\nrest/007/1,0,35,50\nrest/007/1,5,40,52\n")
    radarval("run", small_study.path, "--variant", "device")
    assert list(estimates(small_study, "device")["estimate"].dropna()) == [50, 52]
    assert kept.exists()
    radarval("verify", small_study.path)


def test_estimate_names_the_failure_of_a_studys_variant(study, tmp_path):
    declare(study, '[variants.a]\nbase = "fir-acf"\nparameters.high_pass_hz = 80')
    np.save(tmp_path / "one.npy", chest_mm())
    options = ["--opt", "rate_hz=20", "--variant", "a", "--study", study.path]
    assert "the variant a failed" in radarval("estimate", tmp_path / "one.npy", *options, exit_code=2).stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("subject,scenario,hr\ns1,rest,60", "needs the columns"),
        ("subject,time_s,hr\ns1,1,60", "Add subject and scenario"),
        ("subject,scenario,time (ms),hr\ns1,rest,1000,60", "not in seconds"),
        ("subject,scenario,time,hr\ns1,rest,09:00:20,60", "not in seconds"),
        ("subject,scenario,time_s,hr\ns1,rest,1,1.1", "in hertz"),
        ("subject,scenario,time_s,hr\ns1,rest,1,65535", "line 2 has a heart_rate_bpm above"),
        ("subject,scenario,time_s,hr\ns1,rest,,60", "line 2 has no time"),
        ("subject,scenario,time_s,hr\ns1,rest,1,sixty", "not a number"),
        ("subject,scenario,time_s,hr\ns1,rest,1,60\ns1,rest,1,61", "line 3 repeats"),
        ("subject,scenario,time_s,hr\ns1,rest,1700000000,60", "after its end"),
        ("subject,scenario,time_s,hr\ns1,twice,1,60", "Add a column `take`"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(study, text, message):
    for scenario, heart_bpm in (("rest", 60), ("twice", 61), ("twice", 62)):
        add_take(study, "s1", scenario, heart_bpm=heart_bpm)
    (study.path / "t.csv").write_text(text + "\n")
    declare(study, '[variants.t]\ntable = "t.csv"')
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        run_study(study, ["t"], read_rates=read_rate_table)


@pytest.mark.parametrize("ask", [lambda study: None, lambda study: ["t"], lambda study: [get_variant("t", study)]])
def test_a_table_of_rates_runs_without_being_handed_a_reader(study, ask):
    recording = add_take(study, "s1", "rest")
    rows = [f"s1,rest,{second},64" for second in range(60)]
    (study.path / "t.csv").write_text("\n".join(["subject,scenario,time_s,hr", *rows]))
    declare(study, '[variants.t]\ntable = "t.csv"')
    run_study(study, ask(study))
    assert set(study.results.estimates(recording)["t"][1]["estimate"]) == {64}


def test_text_for_a_rate_costs_only_its_window():
    answers = iter(["n/a", *[70] * len(WINDOWS)])
    found = apply(lambda motion, rate_hz: next(answers), RADAR, WINDOWS, {})
    assert list(found.heart.bpm > 0) == [False] + [True] * (len(WINDOWS) - 1)
    assert found.first_error

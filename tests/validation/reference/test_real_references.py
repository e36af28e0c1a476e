import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from patients import NORMAL, belt, lobes, steady
from scipy.io import savemat
from scipy.signal import resample_poly

from radarval.ingest import read_reference
from radarval.study import InputError, Waveform
from radarval.validation import measure_hrv, reference_events
from radarval.validation.reference import apnoeas

BENCHMARK = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/reference_accuracy.py"))


def events_of(shared, case, role=None, **options):
    return reference_events(*read_reference(shared / "cases/reference" / case, role, options))


def test_mit_bih_meets_its_floors(recordings):
    paths = sorted((recordings / "mitdb").glob("*.hea"))
    tables, hrv = zip(*(BENCHMARK["heart_record"](path.with_suffix("")) for path in paths), strict=True)
    found = BENCHMARK["scores"](pd.concat(tables)["error"], 5)
    assert found["kept %"] >= 96
    assert found["off %"] <= 0.3
    sinus = pd.DataFrame(hrv).query("sinus")
    assert sinus["rmssd_ms"].isna().sum() <= 2
    assert ((sinus["rmssd_ms"] / sinus["labelled_ms"] - 1).abs() > 0.25).sum() <= 1


def test_bidmc_meets_its_floors(recordings):
    table = pd.concat(map(BENCHMARK["breath_record"], (recordings / "bidmc").glob("*.npz")))
    found = BENCHMARK["scores"](table["error"], 2)
    assert found["kept %"] >= 98
    assert found["off %"] <= 1
    assert not table["false apnoeas"].any()


@pytest.mark.parametrize(
    ("case", "role", "options", "count"),
    [
        ("belt-shallow-breaths-missed/belt.csv", "belt", {}, 45),
        ("belt-heartbeat-as-breaths/belt.csv", "belt", {}, 7),
        ("belt-infant-rate-rejected/belt.csv", "belt", {}, 70),
        ("belt-cardiac-ripple-rejected/belt.csv", "belt", {}, 38),
        ("ecg-slow-heart-no-reference/ecg.csv", "ecg", {"rate_hz": 250}, 63),
        ("ecg-tall-t-waves/ecg.csv", "ecg", {"rate_hz": 250}, 68),
        ("ppg-clean-all-rejected/ppg.csv", "ppg", {"rate_hz": 100}, 24),
    ],
)
def test_hard_waveforms_give_their_true_count(shared, case, role, options, count):
    events = events_of(shared, case, role, **options)
    assert (len(events), events["interval_usable"].sum(), events["ectopic"].sum()) == (count, count - 1, 0)


def test_samples_are_not_taken_for_intervals(shared):
    with pytest.raises(InputError, match="--as ppg"):
        events_of(shared, "ppg-clean-all-rejected/ppg.csv")


@pytest.mark.parametrize(
    ("case", "measure", "value_ms"),
    [("qrs-annotations-keep-ectopics/100.qrs", "rmssd_ms", 27.5), ("wfdb-paced/paced.atr", "sdnn_ms", 22.8)],
)
def test_annotations_give_the_hrv_of_their_sinus_beats(shared, case, measure, value_ms):
    assert measure_hrv(events_of(shared, case)).measures[measure] == pytest.approx(value_ms, abs=0.2)


def test_lomb_bands_stay_within_the_variance_and_near_welchs(shared):
    found = measure_hrv(events_of(shared, "lomb-lf-inflated/rr.txt"))
    lomb, welch = found.spectra["lomb"], found.spectra["welch"]
    assert lomb.vlf_ms2 + lomb.lf_ms2 + lomb.hf_ms2 <= found.measures["sdnn_ms"] ** 2
    assert (lomb.lf_ms2, lomb.hf_ms2) == pytest.approx((welch.lf_ms2, welch.hf_ms2), rel=0.5)


@pytest.mark.parametrize("options", [{}, {"device": "erlangen"}])
def test_the_clearest_lead_is_taken_and_named(tmp_path, caplog, options):
    noisy, clear = (lobes(250, 30, (steady(70, 30), NORMAL), noise=noise).samples for noise in (0.4, 0.01))
    breathing = {"tfm_z0": belt((30, 12, 1))[0].samples, "fs_z0": 25}
    savemat(tmp_path / "a.mat", {"tfm_ecg1": noisy, "tfm_ecg2": clear, "fs_ecg": 250} | breathing)
    np.testing.assert_array_equal(read_reference(tmp_path / "a.mat", "ecg", options)[0].samples, clear)
    assert "'tfm_ecg2' is used" in caplog.text
    assert read_reference(tmp_path / "a.mat", "belt", {"device": "erlangen"})[0].span_s == (0, 30)


def test_capnobase_meets_its_floors(recordings):
    table = pd.concat(map(BENCHMARK["capnogram_record"], (recordings / "capnobase").glob("*.npz")))
    found = BENCHMARK["scores"](table["error"], 2)
    assert found["kept %"] >= 97
    assert found["off %"] <= 1
    assert not table["false apnoeas"].any()


def test_a_sleepers_pauses_are_found(recordings):
    table = pd.concat(map(BENCHMARK["sleep_record"], (recordings / "sleep-belt").glob("part?.csv")))
    assert table["found"].mean() >= 0.85


def breathing_case(shared, case, role, rate_hz, up=1):
    """The events of the case's signal, at `up` times its rate, and the truth."""
    folder = shared / "cases/breathing" / case
    samples = resample_poly(pd.read_csv(folder / f"{role}.csv").iloc[:, 1].to_numpy(float), up, 1, padtype="line")
    return reference_events(Waveform(samples=samples, rate_hz=rate_hz * up), role), pd.read_csv(folder / "truth.csv")


@pytest.mark.parametrize("up", [1, 5, 62])
@pytest.mark.parametrize(("case", "listed"), [("apnoea-belt", 9), ("periodic-breathing", 10)])
def test_a_real_belts_pauses_are_the_same_at_any_rate(shared, case, listed, up):
    events, truth = breathing_case(shared, case, "belt", 2, up)
    found, pauses = (BENCHMARK["spans_of"](table) for table in (apnoeas(events), truth))
    assert (found.covered_s(pauses) > 0.7 * pauses.lengths_s).all()
    assert len(found) == len(pauses) == listed


@pytest.mark.parametrize("case", ["breath-in-apnoea", "apnoea-flow-ripple"])
def test_real_airflow_has_the_machines_one_apnoea(shared, case):
    events, truth = breathing_case(shared, case, "flow", 25)
    np.testing.assert_allclose(apnoeas(events)[["start_s", "end_s"]], truth[["start_s", "end_s"]], atol=1)


def test_the_hearts_bumps_in_a_capnogram_are_no_breaths(shared):
    events, truth = breathing_case(shared, "capnogram-bumps", "co2", 30)
    assert events["usable"].sum() == len(truth) == 89
    assert np.percentile(np.abs(events["time_s"] - truth["inspiration_s"]), 75) < 0.6

import warnings

import numpy as np
import pytest
from patients import HEARTS, lobes

from radarval.ingest import read_reference
from radarval.validation import reference_events
from radarval.validation.beats.matching import as_events
from radarval.validation.hrv import hrv_trend, measure_hrv
from radarval.validation.reference.events import neurokit

LF_MS2, HF_MS2 = 40**2 / 2, 20**2 / 2


def beats_s(duration_s=300, bpm=70, lf_hz=0.1, hf_hz=0.25):
    times_s = [0.0]
    while times_s[-1] < duration_s:
        phase = 2 * np.pi * times_s[-1]
        times_s.append(times_s[-1] + 60 / bpm + 0.04 * np.sin(lf_hz * phase) + 0.02 * np.sin(hf_hz * phase))
    return np.array(times_s)


@pytest.mark.parametrize("duration_s", [125, 300, 1000])
@pytest.mark.parametrize(("lf_hz", "hf_hz"), [(0.1, 0.25), (0.07, 0.2), (0.12, 0.33)])
@pytest.mark.parametrize("bpm", [60, 90])
def test_all_three_spectra_recover_known_powers_within_10_percent(bpm, lf_hz, hf_hz, duration_s):
    for spectrum in measure_hrv(beats_s(duration_s, bpm, lf_hz, hf_hz)).spectra.values():
        assert (spectrum.lf_ms2, spectrum.hf_ms2, spectrum.lf_hf) == pytest.approx((LF_MS2, HF_MS2, 4), rel=0.1)
        assert np.trapezoid(spectrum.density, spectrum.frequency_hz) == pytest.approx(LF_MS2 + HF_MS2, rel=0.1)


@pytest.mark.parametrize(("duration_s", "bands"), [(50, ""), (90, "hf"), (180, "lf hf"), (300, "vlf lf hf")])
def test_no_band_comes_from_a_record_too_short_for_it(duration_s, bands):
    for spectrum in measure_hrv(beats_s(duration_s)).spectra.values():
        given = [name for name in ("vlf", "lf", "hf") if np.isfinite(spectrum.powers()[f"{name}_ms2"])]
        assert given == bands.split()
        assert np.isfinite(spectrum.lf_hf) == ("lf" in bands)


def test_a_slow_heart_mirrors_no_power_into_the_hf_band():
    assert measure_hrv(beats_s(bpm=36, hf_hz=0.22)).spectra["lomb"].hf_ms2 == pytest.approx(HF_MS2, rel=0.1)


def test_a_slow_wave_is_very_low_frequency_power():
    for spectrum in measure_hrv(beats_s(600, lf_hz=0.015)).spectra.values():
        assert spectrum.vlf_ms2 == pytest.approx(LF_MS2, rel=0.1)


def test_missed_extra_and_ectopic_beats_and_a_gap_barely_change_anything():
    clean_s = beats_s(600)
    spoiled_s = clean_s.copy()
    spoiled_s[[90, 500]] -= 0.25
    spoiled_s = np.sort(np.append(np.delete(spoiled_s, [40, 200, *range(340, 380)]), clean_s[620] + 0.4))
    clean, spoiled = measure_hrv(clean_s), measure_hrv(spoiled_s)
    assert spoiled.n_left_out >= 9
    assert 0.9 < spoiled.usable_share < 0.95
    assert spoiled.measures == pytest.approx(clean.measures, rel=0.03, abs=0.5)
    for spectrum in spoiled.spectra.values():
        assert (spectrum.lf_ms2, spectrum.hf_ms2) == pytest.approx((LF_MS2, HF_MS2), rel=0.1)


def test_short_stretches_are_not_joined_into_a_long_record():
    times_s = beats_s(600)
    found = measure_hrv(times_s[times_s % 100 < 80])
    assert np.isnan(found.spectra["lomb"].lf_ms2)
    assert found.spectra["lomb"].hf_ms2 == pytest.approx(HF_MS2, rel=0.1)


def test_no_successive_difference_spans_a_gap():
    events = as_events(np.cumsum([0, 0.8, 0.8, 0.8, 9, 1, 1, 1]))
    events.loc[4, "interval_usable"] = False
    for engine in ("scipy", "pyhrv"):
        assert measure_hrv(events, engine=engine).measures["rmssd_ms"] == pytest.approx(0, abs=1e-6)


def test_a_metronome_and_too_few_beats_give_no_invented_numbers():
    steady = measure_hrv(np.arange(400.0))
    assert all(np.isnan(s.lf_hf) and s.hf_ms2 < 1e-6 for s in steady.spectra.values())
    assert np.isnan(list(measure_hrv([0, 1]).measures.values())).all()


@pytest.mark.parametrize("source", ["simulated", "real"])
def test_welch_sdnn_and_rmssd_agree_with_pyhrv_and_neurokit(source, request):
    times_s = beats_s(600)
    if source == "real":
        intervals_ms = np.loadtxt(request.getfixturevalue("recordings") / "devices/rest_rri.txt")
        times_s = np.append(0, np.cumsum(intervals_ms)) / 1e3
    ours, engine = measure_hrv(as_events(times_s)), measure_hrv(as_events(times_s), engine="pyhrv")
    with neurokit() as nk:
        peaks = {"RRI": np.diff(times_s) * 1e3, "RRI_Time": times_s[1:]}
        theirs = nk.hrv_time(peaks).iloc[0]
        bands = nk.hrv_frequency(peaks, psd_method="welch", normalize=False, interpolation_rate=4).iloc[0]
    with warnings.catch_warnings(action="ignore"):
        from pyhrv.frequency_domain import welch_psd

        _, *pyhrv_ms2 = welch_psd(np.diff(times_s) * 1e3, show=False, mode="dev")[0]["fft_abs"]
    for name in ("sdnn", "rmssd", "sdsd"):
        assert ours.measures[f"{name}_ms"] == pytest.approx(theirs[f"HRV_{name.upper()}"], rel=1e-6)
    assert ours.measures == pytest.approx(engine.measures, rel=2e-3)
    welch = ours.spectra["welch"]
    ours_ms2, through_engine = [welch.lf_ms2, welch.hf_ms2], engine.spectra["welch"]
    # Their splines lose some of the HF band.
    assert ours_ms2 == pytest.approx(pyhrv_ms2, rel=0.08)
    assert ours_ms2 == pytest.approx([through_engine.lf_ms2, through_engine.hf_ms2], rel=0.08)
    # NeuroKit2's segments are half the record long, so they weigh a changing record differently.
    assert ours_ms2 == pytest.approx(list(bands[["HRV_LF", "HRV_HF"]]), rel=0.15 if source == "real" else 0.03)


def test_hrv_from_a_real_ecg_is_that_of_its_cardiologists_normal_beats(recordings):
    with warnings.catch_warnings(action="ignore"):
        import wfdb

        labels = wfdb.rdann(str(recordings / "devices/100"), "atr")
    symbols = np.array(labels.symbol)
    is_beat = np.isin(symbols, ["N", "A", "V"])
    labelled = measure_hrv(as_events(labels.sample[is_beat] / 360).assign(ectopic=symbols[is_beat] != "N")).columns()
    ecg = read_reference(recordings / "devices/100.hea", options={"channel": "MLII"})
    found = measure_hrv(reference_events(*ecg)).columns()
    for name in ("sdnn_ms", "rmssd_ms", "welch_lf_ms2", "welch_hf_ms2", "lomb_hf_ms2", "ar_hf_ms2"):
        assert found[name] == pytest.approx(labelled[name], rel=0.01)


def test_the_trend_follows_a_change_and_leaves_a_gap_empty():
    times_s = np.concatenate([beats_s(600, bpm=60), 880 + beats_s(330, bpm=80)])
    trend = hrv_trend(times_s)
    assert trend["start_s"].tolist() == [0, 300, 600, 900]
    assert trend["mean_hr_bpm"].tolist() == pytest.approx([60, 60, np.nan, 80], abs=0.3, nan_ok=True)


@pytest.mark.parametrize(
    ("heart", "words"), [("fibrillation", "irregular"), ("trigeminy", "ectopic"), ("paced", "paced")]
)
def test_a_rhythm_without_hrv_is_named_and_gives_no_number(heart, words):
    found = measure_hrv(reference_events(lobes(500, 90, *HEARTS[heart][1]), "ecg"))
    assert words in found.withheld
    assert np.isnan(list(found.measures.values())).all()


def test_a_blocked_beat_adds_nothing_to_hrv():
    found, whole = (
        measure_hrv(reference_events(lobes(250, 90, *HEARTS[name][1]), "ecg"))
        for name in ("every eighth blocked", "sinus")
    )
    assert found.measures["rmssd_ms"] == pytest.approx(whole.measures["rmssd_ms"], rel=0.1)


@pytest.mark.parametrize("hf_hz", [0.25, 0.33, 0.38])
def test_all_three_spectra_hold_hf_at_48_bpm(hf_hz):
    for spectrum in measure_hrv(beats_s(300, 48, hf_hz=hf_hz)).spectra.values():
        assert spectrum.hf_ms2 == pytest.approx(HF_MS2, rel=0.1)

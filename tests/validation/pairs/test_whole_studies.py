"""Studies of closed devices go in as their owners have them, and give what a few lines of pandas give."""

import numpy as np
import pandas as pd
import pytest
from builders import radarval
from device_study import declare

from radarval.study import Study
from radarval.validation import validate
from radarval.validation.export import export_table


def entered(folder, takes, declaration, *init_options):
    pd.DataFrame(takes).to_csv(folder / "manifest.csv", index=False)
    radarval("init", folder / "study", "--protocol", "freeform", *init_options)
    radarval("ingest", folder / "study", "--manifest", folder / "manifest.csv")
    declare(Study(folder / "study"), f"[variants.device]\n{declaration}")
    radarval("run", folder / "study", "--jobs", 1)
    return validate(Study(folder / "study"))


def scored(validation, vital):
    pairs = export_table(validation, "pairs").query(f"vital == '{vital}'").dropna(subset="reference")
    return pairs.assign(error=pairs["estimate"] - pairs["reference"])


def rmse(errors):
    return np.sqrt(np.mean(np.square(errors)))


def test_a_ward_study_with_a_cloud_export_a_monitor_and_counts(shared, tmp_path):
    clinic = shared / "cases" / "clinic"
    takes = [
        {"subject": subject, "scenario": "night", "serial": serial}
        | {"heart_rate": clinic / f"monitor_{subject}.csv", "heart_rate.channel": "HR", "heart_rate.date_order": "mdy"}
        | {"breath_rate": clinic / "spots.csv", "breath_rate.rows": f"record_id={subject}"}
        | {"breath_rate.channel": "rr_manual", "breath_rate.averaging_s": 60, "breath_rate.delay_s": -60}
        for subject, serial in pd.read_csv(clinic / "deployments.csv")[["record_id", "device_serial"]].values
    ]
    declaration = f"""table = '{clinic / "cloud.csv"}'
        columns = {{ time = "timestamp", serial = "device_serial", breath_rate_bpm = "respiration_rate" }}
        states = ["motion", "presence"]
        averaging_s = 30"""
    found = entered(tmp_path, takes, declaration, "--timezone", "America/New_York")
    heart = scored(found, "heart").dropna(subset="error")
    assert len(heart) == pytest.approx(3600, rel=0.02)
    assert (rmse(heart["error"]), heart["error"].mean()) == pytest.approx((2.49, 0.19), abs=0.02)
    assert heart.groupby("motion")["error"].agg(rmse).tolist() == pytest.approx([1.35, 8.34], abs=0.05)
    assert len(scored(found, "breath")) == 36
    assert export_table(found, "outage-scores")["hours"].tolist() == pytest.approx([12, 12], abs=0.002)


def test_a_bedside_monitor_against_breaths_that_were_marked(recordings, tmp_path):
    takes, errors = [], []
    for subject in ("01", "03", "05", "07", "09"):
        marks = pd.read_csv(recordings / "bidmc" / f"{subject}.breaths.csv", na_values=" NaN")
        times_s = marks.iloc[:, 0].dropna().to_numpy() / 125
        pd.DataFrame({"time_s": times_s}).to_csv(tmp_path / f"{subject}.csv", index=False)
        takes.append({"subject": subject, "scenario": "icu", "breaths": f"{subject}.csv"})
        numerics = pd.read_csv(recordings / "bidmc" / f"{subject}.numerics.csv", skipinitialspace=True)
        for end_s, shown in numerics.set_index("Time [s]")["RESP"].dropna().loc[30 : times_s[-1]].items():
            errors.append(shown - 60 / np.diff(times_s[(times_s >= end_s - 30) & (times_s <= end_s)]).mean())
    declaration = f"""table = '{recordings / "bidmc" / "{subject}.numerics.csv"}'
        columns = {{ time = "Time", breath_rate_bpm = "RESP" }}
        averaging_s = 30"""
    found = scored(entered(tmp_path, takes, declaration), "breath")["error"].dropna()
    assert len(found) == pytest.approx(len(errors), rel=0.02)
    assert (found.abs().mean(), found.mean()) == pytest.approx((np.abs(errors).mean(), np.mean(errors)), abs=0.02)


def test_a_radars_log_of_twenty_rows_a_second_against_a_belts_rate_every_ten(recordings, tmp_path):
    logs, takes, errors = recordings / "a121-logs", [], []
    for subject in (f"t{number}" for number in range(1, 7)):
        takes.append(
            {"subject": subject, "scenario": "rest", "breath_rate": logs / f"{subject}.belt.csv"}
            | {"breath_rate.time": "Unix_Time", "breath_rate.channel": "Belt_Breath_Rate_BPM"}
        )
        belt, device = (
            pd.read_csv(logs / f"{subject}.{kind}.csv", index_col="Unix_Time") for kind in ("belt", "device")
        )
        for time_s, rate_bpm in belt["Belt_Breath_Rate_BPM"].loc[lambda rates: rates > 0].items():
            shown = device.loc[time_s - 5 : time_s + 5, "Breath_Rate_BPM"]
            errors.append(shown.mean() - rate_bpm if shown.notna().mean() >= 0.5 else np.nan)
    declaration = f"""table = '{logs / "{subject}.device.csv"}'
        columns = {{ time = "Unix_Time" }}
        states = ["Presence_Detected"]
        averaging_s = 0"""
    found = scored(entered(tmp_path, takes, declaration), "breath")
    assert len(found) == len(errors)
    assert found["error"].abs().mean() == pytest.approx(np.nanmean(np.abs(errors)), abs=0.05)
    assert found["error"].abs().mean() == pytest.approx(2.6, abs=0.2)

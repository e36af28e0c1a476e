"""Studies of people with known, moving heart rates, and the tables that devices would give for them."""

import json

import numpy as np
import pandas as pd
from builders import add_take, chest_mm
from typer.testing import CliRunner

from radarval.cli import app
from radarval.pipeline import run_study
from radarval.study import Study

PROTOCOL = """name = "device"
[acceptance]
variant = "acme"
criteria = [{ vital = "heart", metric = "mae", at_most = 2 }, { preset = "heart-coverage" }]
[[scenarios]]
id = "rest"
factors = { blanket = false }
"""
DURATION_S = 300
SUBJECTS = [f"s{i}" for i in range(8)]
_TIME_S = np.arange(-130, DURATION_S + 130, 0.02)


def _beats_so_far(subject):
    place = int(subject[1:])
    return np.cumsum(62 + 4 * place + 9 * np.sin(2 * np.pi * _TIME_S / 83 + place)) * 0.02 / 60


def true_bpm(subject, start_s, end_s):
    beats = _beats_so_far(subject)
    return 60 * (np.interp(end_s, _TIME_S, beats) - np.interp(start_s, _TIME_S, beats)) / (end_s - start_s)


def record(study, subject, late_s=0.0, **arguments):
    """The radar breathes at a depth that tells the subjects apart: `subject_of` reads it."""
    beats = _beats_so_far(subject)
    times_s = np.interp(np.arange(1, beats[-1]), beats, _TIME_S) + late_s
    radar = chest_mm(DURATION_S, rate_hz=20) * (1 + int(subject[1:]))
    return add_take(study, subject, radar=radar, beats_s=times_s[(times_s > 0) & (times_s < DURATION_S)], **arguments)


def make_study(folder):
    """Subject i has a BMI of 22 + 2 i. Nothing is run."""
    (folder / "own.toml").write_text(PROTOCOL, encoding="utf-8")
    study = Study.create(folder / "study", folder / "own.toml")
    for place, subject in enumerate(SUBJECTS):
        study.add_subject(subject, covariates={"bmi": 22 + 2 * place})
        record(study, subject)
    return study


def readings(subjects=SUBJECTS, *, every_s=1, averaging_s=10, delay_s=0, off=None):
    """An exact device's table, but for the errors that `off` gives by subject."""
    time_s = np.arange(averaging_s + delay_s, DURATION_S + 0.01, every_s)
    parts = []
    for subject in subjects:
        bpm = true_bpm(subject, time_s - delay_s - averaging_s, time_s - delay_s) + (off or {}).get(subject, 0)
        parts.append(pd.DataFrame({"subject": subject, "scenario": "rest", "time_s": time_s, "hr": bpm.round(2)}))
    return pd.concat(parts, ignore_index=True)


def declare(study, text):
    """In the place of every earlier declaration."""
    settings = study.path / "study.toml"
    settings.write_text(settings.read_text().partition("[variants.")[0] + text + "\n")


def score(study, table, name="acme", **keys):
    table.to_csv(study.path / f"{name}.csv", index=False)
    declare(study, f'[variants.{name}]\ntable = "{name}.csv"\n' + "".join(f"{k} = {v}\n" for k, v in keys.items()))
    run_study(Study(study.path), [name])


def amend(study, old, new):
    protocol = study.path / "protocol.toml"
    assert old in protocol.read_text()
    protocol.write_text(protocol.read_text().replace(old, new))
    study.amend(reason="second thoughts")


def gate(study, *options):
    """What `gate --json` prints, with its `exit_code`, its `warnings`, and the notes as one `text`."""
    result = CliRunner().invoke(app, ["gate", str(study.path), "--json", *options], catch_exceptions=False)
    assert result.stdout, result.stderr
    found = json.loads(result.stdout)
    extra = {"exit_code": result.exit_code, "warnings": result.stderr, "text": " ".join(found["notes"])}
    return found | extra | {"result": (found["verdict"], found["kind"])}

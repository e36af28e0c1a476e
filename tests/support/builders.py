"""Signals, files and commands that many tests need."""

import io
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from typer.testing import CliRunner

from radarval.cli import app
from radarval.ingest import ingest_recording


def radarval(*arguments, exit_code=0):
    """Run a command in this process and check its exit code."""
    result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == exit_code, result.stderr
    return result


def csv_of(*arguments):
    text_columns = dict.fromkeys(("subject", "scenario", "recording"), str)
    output = io.StringIO(radarval(*arguments).stdout)
    return pd.read_csv(output, dtype=text_columns, keep_default_na=False, na_values=[""])


def chest_mm(duration_s=60, rate_hz=20, heart_bpm=66, breath_bpm=15):
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    return 3 * np.sin(2 * np.pi * breath_bpm / 60 * time_s) + 0.2 * np.sin(2 * np.pi * heart_bpm / 60 * time_s)


def add_take(study, subject="s1", scenario="rest", *, heart_bpm=66, radar=None, beats_s=None, **arguments):
    """Ingest a minute of displacement at 20 Hz with beat times that match it, unless others are given."""
    folder = Path(tempfile.mkdtemp(dir=study.path.parent))
    np.save(folder / "radar.npy", chest_mm(heart_bpm=heart_bpm) if radar is None else radar)
    np.save(folder / "beats.npy", np.arange(0.1, 61, 60 / heart_bpm) if beats_s is None else beats_s)
    files = {"radar": folder / "radar.npy", "beats": folder / "beats.npy"}
    options = {"radar_options": {"rate_hz": 20}, "beats_options": {"offset_s": 0}}
    return ingest_recording(study, subject=subject, scenario=scenario, **files | options | arguments).recording


def snapshot(folder):
    """Every file's bytes, to show that nothing changed."""
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file() and path.name != ".lock"}

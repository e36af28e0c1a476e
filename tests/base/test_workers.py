import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from builders import add_take, radarval
from threadpoolctl import threadpool_info

from radarval.base.processes import DIED
from radarval.base.workers import work_through
from radarval.cli.terminal import console
from radarval.pipeline import get_variant, run_study, runner
from radarval.pipeline.chain import front
from radarval.pipeline.stages import front as shared_front
from radarval.simulation import Scene, UwbRadar
from radarval.study import Windows, verify_study
from radarval.validation import prepare_references, validate
from radarval.validation.reference import detection

FFT = get_variant("fft")


def test_a_dead_worker_fails_only_the_variant_that_killed_it(small_study):
    first_samples = small_study.load_radar(small_study.recordings()[0]).samples

    def lethal(radar, windows):
        if (radar.samples == first_samples).all():
            os._exit(1)
        return FFT(radar, windows)

    outcomes = run_study(small_study, ["modcov", replace(FFT, name="lethal", function=lethal)], jobs=2)
    failed = [(o.recording, o.variant, o.message) for o in outcomes if o.status != "ok"]
    assert failed == [(small_study.recordings()[0].id, "lethal", DIED)]
    assert len(outcomes) == 8


@pytest.mark.parametrize("jobs", [1, 2])
def test_every_blas_has_one_thread(jobs):
    def threads(_):
        import scipy.linalg  # noqa: F401

        return {library["num_threads"] for library in threadpool_info()}

    assert [found for _, found in work_through(threads, range(2), jobs=jobs)] == [{1}, {1}]


def test_an_interrupted_run_keeps_what_it_finished_and_resumes(small_study):
    def interrupt(done, total):
        if 2 * done >= total:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_study(small_study, ["modcov"], jobs=2, on_progress=interrupt)
    assert small_study.audit_trail()[-1].details["results"] == 2
    assert sorted(outcome.reused for outcome in run_study(small_study, ["modcov"])) == [False, False, True, True]
    assert verify_study(small_study.path).ok


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_command_leaves_no_process_and_no_traceback(small_study, tmp_path, how):
    (small_study.path / "slow.py").write_text(
        f"import pathlib, time\ndef rate(motion, rate_hz):\n    pathlib.Path({str(tmp_path / 'begun')!r}).touch()\n"
        "    time.sleep(600)\n"
    )
    with (small_study.path / "study.toml").open("a") as file:
        file.write('\n[variants.slow]\nfunction = "slow.py:rate"\n')
    command = [sys.executable, "-m", "radarval.cli", "run", small_study.path, "--variant", "slow", "--jobs", "2"]

    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        while not (tmp_path / "begun").exists() and process.poll() is None:
            time.sleep(0.05)
        (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
        shown = process.communicate(timeout=25)[1]  # The pipe stays open for as long as any worker lives.
    assert "Traceback" not in shown
    if how == signal.SIGINT:
        assert (process.returncode, shown.splitlines()[0][:8]) == (130, "Stopped.")


def test_one_recording_is_shared_out_by_variant(study, monkeypatch):
    add_take(study)
    monkeypatch.setattr(runner, "_SMALLEST_SHARE_S", 60)
    seen = []
    run_study(study, ["fft", "modcov", "fir-acf", "fir-rls"], jobs=2, on_progress=lambda *state: seen.append(state))
    assert seen == [(0, 240), (120, 240), (240, 240)]


def test_references_from_two_processes_are_those_of_one(small_study, monkeypatch):
    expected = [detection.stored_events(small_study, recording, "beats") for recording in small_study.recordings()]
    shutil.rmtree(small_study.path / "results")
    monkeypatch.setattr(detection, "_WORTH_SHARING_S", -1)
    monkeypatch.setattr(detection, "reference_events", None)  # This process can no longer find any itself.
    prepare_references(small_study, jobs=2)
    for recording, events in zip(small_study.recordings(), expected, strict=True):
        pd.testing.assert_frame_equal(detection.stored_events(small_study, recording, "beats"), events)


def test_variants_share_their_front_stages(monkeypatch):
    calls = []
    for module in (front, shared_front):
        real = module.chest_cell
        monkeypatch.setattr(module, "chest_cell", lambda *a, real=real, **k: calls.append(1) or real(*a, **k))
    radar, windows = UwbRadar().record(Scene(duration_s=40, people=())), Windows.covering(40)
    for name in ("fft", "modcov", "fir-acf", "cancel-rls", "arctan-capon"):
        get_variant(name)(radar, windows)
    assert len(calls) == 2 * len(windows)  # Once for the chains, and once for `fft` and `modcov`.


def test_an_unchanged_rerun_imports_nothing_slow(small_study):
    radarval("run", small_study.path, "--variant", "fft")
    before = validate(small_study).windows
    command = [sys.executable, "-X", "importtime", "-m", "radarval.cli", "run", small_study.path, "--variant", "fft"]
    shown = subprocess.run(command, check=True, capture_output=True, text=True).stderr
    imported = {line.split("|")[-1].strip() for line in shown.splitlines()}
    assert "fft: 4 up to date" in shown
    assert not [name for name in imported if name.startswith(("numba", "neurokit2", "altair", "scipy.signal"))]
    assert np.array_equal(validate(small_study).windows["estimate"], before["estimate"], equal_nan=True)


def test_a_log_is_told_the_time_left(monkeypatch, capsys):
    now_s = [0.0]
    monkeypatch.setattr(console, "monotonic", lambda: now_s[0])
    with console.progress("Running") as advance:
        for now_s[0], done in ((12.0, 1), (54.0, 25), (61.0, 26)):
            advance(done, 100)
    assert capsys.readouterr().err == "Running: 25%, about 2 min left\n"


def test_control_characters_never_reach_the_terminal(capsys):
    console.say("a\x1b[2Jb\tc\nd\x9b")
    console.print_table(["\x1b]0;x"], [["\x07y"]])
    shown = capsys.readouterr()
    assert shown.err == "a [2Jb\tc\nd \n"
    assert shown.out.split() == ["]0;x", "y"]

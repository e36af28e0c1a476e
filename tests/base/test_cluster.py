import json
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager

import pandas as pd
import pytest
from builders import radarval

from radarval.base import cluster
from radarval.pipeline import run_study
from radarval.pipeline.keys import pipeline_sha256
from radarval.pipeline.own.sources import Source
from radarval.pipeline.tasks import Task
from radarval.study import InputError, verify_study
from radarval.validation import validate

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
MINE = """
import os, pathlib, time
from helping import SCALE

def rate(motion, rate_hz):
    if "DOOMED" in os.environ:
        pathlib.Path(os.environ["DOOMED"]).touch()
        time.sleep(600)
    return 60 + SCALE * motion.std()
"""


def wait_for(condition):
    deadline_s = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.05)


def address_on(card):
    wait_for(lambda: card.exists() and card.read_text().endswith("}"))
    return json.loads(card.read_text())["address"]


@contextmanager
def dask(folder, program, *arguments, **environment):
    command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *LOOPBACK, *arguments]
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)} | environment
    with subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.terminate()


def test_a_cluster_that_loses_a_worker_gives_the_local_numbers(small_study, tmp_path):
    (small_study.path / "mine.py").write_text(MINE)
    (small_study.path / "helping.py").write_text("SCALE = 1.5\n")
    with (small_study.path / "study.toml").open("a") as file:
        file.write('\n[variants.mine]\nfunction = "mine.py:rate"\n')
    variants, doomed, card = ["fft", "fir-rls", "mine"], tmp_path / "doomed", tmp_path / "scheduler.json"
    run_study(small_study, variants)
    local = validate(small_study).windows
    shutil.rmtree(small_study.path / "results")

    def hide_the_code(done, total):
        for name in ("mine.py", "helping.py"):
            (small_study.path / name).unlink(missing_ok=True)

    with ExitStack() as stack:
        stack.enter_context(dask(tmp_path, "scheduler", "--port", "0", "--scheduler-file", card))
        address = address_on(card)
        stack.enter_context(dask(tmp_path, "worker", address, "--nthreads", "1"))
        victim = stack.enter_context(
            dask(tmp_path, "worker", address, "--nthreads", "1", "--no-nanny", DOOMED=str(doomed))
        )
        with cluster.connected(address) as client:
            client.wait_for_workers(2, timeout=120)
        threading.Thread(target=lambda: (wait_for(doomed.exists), victim.kill()), daemon=True).start()
        outcomes = run_study(small_study, variants, scheduler=address, on_progress=hide_the_code)
        assert victim.poll() == -9
        (small_study.path / "mine.py").write_text(MINE)
        (small_study.path / "helping.py").write_text("SCALE = 1.5\n")
        shown = radarval("run", small_study.path, "--variant", "mine", "--scheduler", address).stderr
    assert "mine: 4 up to date" in shown
    assert [(outcome.status, outcome.reused) for outcome in outcomes] == [("ok", False)] * 12
    assert len(list(small_study.path.glob("results/*/*/*/reference/*.parquet"))) == 4
    pd.testing.assert_frame_equal(validate(small_study).windows, local, check_exact=True)
    assert verify_study(small_study.path).ok


def test_a_scheduler_that_does_not_answer_is_named(small_study, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        shown = radarval("run", small_study.path, "--scheduler", address, exit_code=2).stderr
    assert shown.startswith(f"error: No Dask scheduler answers at {address}")


def test_without_dask_the_extra_is_named(small_study, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "extra `cluster`" in radarval("run", small_study.path, "--scheduler", "unused", exit_code=2).stderr


def test_a_worker_with_other_code_refuses_the_work(small_study):
    with pytest.raises(InputError, match="another version"):
        Task(small_study, small_study.recordings()[0], [], {}, "0" * 64).run()


def test_a_worker_without_the_shared_disk_says_so(small_study, tmp_path):
    task = Task(small_study, small_study.recordings()[0], [], {}, pipeline_sha256())
    small_study.path.rename(tmp_path / "elsewhere")
    with pytest.raises(InputError, match="does not see"):
        task.run()


def test_a_lost_scheduler_is_named(small_study, tmp_path):
    card = tmp_path / "scheduler.json"
    with dask(tmp_path, "scheduler", "--port", "0", "--scheduler-file", card) as scheduler:
        address = address_on(card)
        command = [sys.executable, "-m", "radarval.cli", "run", small_study.path, "--scheduler", address]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
            assert "has no workers yet" in run.stderr.readline()
            scheduler.kill()
            shown = run.communicate(timeout=60)[1]
    assert "Traceback" not in shown
    assert f"error: The scheduler at {address} was lost" in shown


def test_a_package_travels_whole(tmp_path, monkeypatch):
    (tmp_path / "lab_methods" / "inner").mkdir(parents=True)
    for name in ("__init__.py", "inner/heart.py"):
        (tmp_path / "lab_methods" / name).write_text(f"# {name}\n")
    monkeypatch.syspath_prepend(tmp_path)
    packed = Source.parse("lab_methods.inner.heart:rate", tmp_path).packed()
    sha256 = packed.sha256()
    shutil.rmtree(tmp_path / "lab_methods")
    assert packed.unpacked().sha256() == sha256

"""Interrupts one command at each of its writes in turn, and prints what went wrong afterwards as JSON.

It is a program of its own, since it forks and installs an audit hook, which cannot be taken out again.
"""

import errno
import json
import os
import resource
import shutil
import signal
import sys
from itertools import count
from pathlib import Path

import numpy as np
from builders import chest_mm

from radarval.ingest import ingest_recording, ingest_session
from radarval.pipeline import run_study
from radarval.study import InputError, SessionLog, Study, verify_study

FINISHED, INTERRUPTED = 0, 9
CHANGES = ("os.rename", "os.mkdir", "os.remove", "os.rmdir", "os.truncate")
NOON = 1_700_000_000


def ingest(path):
    files = {"radar": path.parent / "radar.npy", "beats": path.parent / "beats.npy"}
    options = {"radar_options": {"rate_hz": 20}, "beats_options": {"offset_s": 0}}
    ingest_recording(Study(path), subject="007", scenario="rest", **files, **options)


def run(path):
    run_study(Study(path), ["fft"])


def log_session(path):
    log = SessionLog(Study(path), "007")
    log.open(scenarios=["walk"])
    if not log.session.completed:
        log.start("walk", at=NOON)
    log.end(at=NOON + 50)


def cut_session(path):
    options = {"radar": {"rate_hz": 20}}
    ingest_session(Study(path), "007", {"radar": path.parent / "radar.npy"}, options=options, radar_start=NOON)


def withdraw(path):
    Study(path).withdraw_subject("007", reason="asked to")


def start_study(path):
    if not (path / "study.toml").exists():
        Study.create(path, "freeform")


# For each command, those that must come before it.
COMMANDS = {
    "init": (start_study,),
    "ingest": (start_study, ingest),
    "run": (start_study, ingest, run),
    "session": (start_study, log_session),
    "session ingest": (start_study, log_session, cut_session),
    "withdraw": (start_study, ingest, withdraw),
}


def arm(fault, step, folder):
    """`kill` and `full` strike before a write. `kill within` and `full within` strike after part of one."""
    if fault.endswith("within"):
        signal.signal(signal.SIGXFSZ, (lambda *_: os._exit(INTERRUPTED)) if fault == "kill within" else signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(40 * 1.45**step),) * 2)
        return
    writes = count()

    def hook(event, arguments):
        opened = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        inside = (opened or event in CHANGES) and str(arguments[0]).startswith(str(folder))
        if inside and (fault == "kill" or opened or event == "os.mkdir") and next(writes) >= step:
            if fault == "kill":
                os._exit(INTERRUPTED)
            raise OSError(errno.ENOSPC, "No space left on device")

    sys.addaudithook(hook)


def interrupted(command, path, fault, step):
    if not (child := os.fork()):
        try:
            arm(fault, step, path)
            command(path)
            os._exit(FINISHED)
        except OSError:
            os._exit(INTERRUPTED)
        finally:
            os._exit(1)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def state(path):
    study = Study(path)
    recordings = study.recordings()
    return {
        "actions": [entry.action for entry in study.audit_trail() if entry.action != "run"],
        "takes": [(r.id, r.signals, study.results.current_variants(r)) for r in recordings],
        "sessions": study.sessions(),
        "files": sorted(
            str(file.relative_to(path)) for file in path.rglob("*") if file.is_file() and file.name != ".lock"
        ),
    }


def sweep(name, fault, folder):
    *earlier, command = COMMANDS[name]
    before, path, faults = folder / "before", folder / "study", []
    before.mkdir()
    for each in earlier:
        each(before)
    command(shutil.copytree(before, path))
    expected = state(path)
    for step in count():
        shutil.rmtree(path)
        outcome = interrupted(command, shutil.copytree(before, path), fault, step)
        try:
            # A withdrawal that stopped half-way must be called out, and before init ends there is no study.
            problems = () if name in ("withdraw", "init") else verify_study(path).problems
            command(path)
            if earlier and name != "withdraw":
                Study(path).add_subject("007")  # Any later writer clears up, even if it changes nothing.
            found = state(path)
            if name == "init":
                found["files"] = expected["files"]  # Young partial files beside reports are left alone.
            if outcome not in (FINISHED, INTERRUPTED) or problems or not verify_study(path).ok or found != expected:
                faults.append(f"{step}: {outcome} {problems} {[(k, v) for k, v in found.items() if v != expected[k]]}")
        except InputError as error:
            faults.append(f"{step}: {error}")
        if outcome != INTERRUPTED:
            shutil.rmtree(path)
            shutil.rmtree(before)
            return {"interruptions": step, "faults": faults}
    return None


if __name__ == "__main__":
    scratch = Path(sys.argv[1])
    np.save(scratch / "radar.npy", chest_mm())
    np.save(scratch / "beats.npy", np.arange(0.1, 61, 0.9))
    print(json.dumps({case: sweep(*case.split("/"), scratch) for case in sys.argv[2:]}))

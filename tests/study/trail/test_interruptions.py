import json
import subprocess
import sys
from pathlib import Path

import pytest
from builders import add_take

from radarval.study import SessionLog, verify_study

SUPPORT = Path(__file__).parents[2] / "support"
CASES = [
    *(f"{name}/{fault}" for name in ("ingest", "run", "session") for fault in ("kill", "full", "kill within")),
    "ingest/full within",
    "session/full within",
    "session ingest/kill",
    "withdraw/kill",
    "init/kill",
]
WRITER = """
import sys
from builders import add_take
from radarval.study import SessionLog, Study

study, name = Study(sys.argv[1]), sys.argv[2]
print("ready", flush=True)
input()
for number in range(6):
    add_take(study, "007", "rest", heart_bpm=int(name) + number)
    SessionLog(study, "007").note(f"{name}-{number}")
add_take(study, "NA", "rest")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
def test_after_a_kill_or_a_full_disk_at_any_write_the_study_is_whole_and_the_command_completes(tmp_path):
    done = subprocess.run(
        [sys.executable, SUPPORT / "interruptions.py", tmp_path, *CASES], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    outcomes = json.loads(done.stdout)
    assert {case: found["faults"] for case, found in outcomes.items() if found["faults"]} == {}
    assert all(outcomes[case]["interruptions"] >= 5 for case in CASES)


def test_two_writers_at_once_lose_nothing_and_store_nothing_twice(study):
    SessionLog(study, "007").open()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": SUPPORT}
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, study.path, name], **pipes) for name in ("60", "80")]
    for writer in writers:
        assert writer.stdout.readline() == b"ready\n"
    for writer in writers:
        writer.stdin.write(b"\n")
        writer.stdin.flush()
    for writer in writers:
        writer.communicate()
        assert writer.returncode == 0
    assert [r.id for r in study.recordings()] == [*(f"rest/007/{take}" for take in range(1, 13)), "rest/NA/1"]
    assert {mark.text for mark in study.sessions()[0].marks} == {f"{n}-{i}" for n in (60, 80) for i in range(6)}
    assert verify_study(study.path).ok


def test_a_result_that_arrives_after_its_subject_withdrew_is_dropped(small_study):
    recording = small_study.recording("rest/007")
    result, table = small_study.results.estimates(recording)["fft"]
    small_study.withdraw_subject("007", reason="asked to")
    small_study.results.save_estimates(recording, result, table)
    assert not list(small_study.path.rglob("007*"))


def test_half_a_line_at_the_end_of_the_log_is_ignored_and_written_over(study):
    with (study.path / "logs/audit.jsonl").open("ab") as log:
        log.write(b'{"number": 2, "at": "20')
    assert verify_study(study.path).ok
    add_take(study)
    assert [entry.action for entry in study.audit_trail()] == ["init", "add-subject", "ingest"]

import os
import shutil

import pyarrow.parquet as pq
import pytest
from builders import add_take, radarval, snapshot
from hypothesis import given
from hypothesis import strategies as st

from radarval.pipeline import run_study
from radarval.study import InputError, Study, verify_study
from radarval.validation import prepare_references, validate


@pytest.fixture
def full_study(small_study):
    prepare_references(small_study)
    small_study.add_subject("007", consent_date="2024-01-31")
    small_study.exclude(small_study.recording("rest/007"), reason="lead off")
    return small_study


def rewrite_log(study, change):
    log = study.path / "logs/audit.jsonl"
    log.write_bytes(b"".join(change(log.read_bytes().splitlines(keepends=True))))


def test_a_whole_study_passes_and_is_not_changed(full_study):
    before = snapshot(full_study.path)
    assert full_study.audit_trail()[-1].sha256 in radarval("verify", full_study.path).stdout
    assert snapshot(full_study.path) == before


def test_any_changed_byte_of_any_stored_file_is_named(full_study):
    unchecked = ("study.toml", "protocol.toml", "head.json")
    files = [p for p in sorted(snapshot(full_study.path)) if p.name not in unchecked and p.parent.name != "protocols"]

    @given(st.sampled_from(files), st.floats(0, 1, exclude_max=True))
    def check(path, share):
        raw = path.read_bytes()
        at = int(share * len(raw))
        path.write_bytes(raw[:at] + bytes([raw[at] ^ 1]) + raw[at + 1 :])
        try:
            assert path.relative_to(full_study.path).as_posix() in " ".join(verify_study(full_study.path).problems)
        finally:
            path.write_bytes(raw)

    check()


@pytest.mark.parametrize(
    "lost",
    [
        "recordings/rest/NA/1/beats.parquet",
        "recordings/walk/007",
        "originals",
        "subjects/007.jsonl",
        "logs/audit.jsonl",
        "logs/head.json",
        "protocol.toml",
    ],
)
def test_a_lost_file_is_named(full_study, lost):
    path = full_study.path / lost
    shutil.rmtree(path) if path.is_dir() else path.unlink()
    assert lost in radarval("verify", full_study.path, exit_code=1).stdout


@pytest.mark.parametrize(
    "change",
    [
        lambda lines: lines[:-1],
        lambda lines: lines[:2] + lines[3:],
        lambda lines: [*lines[:2], lines[3], lines[2], *lines[4:]],
        lambda lines: [*lines[:-1], lines[-1].replace(b"rest/007", b"walk/007")],
    ],
    ids=["cut short", "entry removed", "entries swapped", "last entry edited"],
)
def test_a_changed_log_is_found_and_nothing_is_scored_or_added_on_top_of_it(full_study, change):
    rewrite_log(full_study, change)
    assert "logs/audit.jsonl" in verify_study(full_study.path).problems[0]
    for action in (validate, add_take):
        with pytest.raises(InputError, match=r"audit\.jsonl"):
            action(full_study)


def test_an_edited_result_is_found_is_never_scored_and_is_computed_again(full_study):
    path = full_study.path / "results/rest/NA/1/windows/fft.parquet"
    table = pq.read_table(path)
    pq.write_table(table.set_column(table.schema.get_field_index("estimate"), "estimate", table["start_s"]), path)
    assert "results/rest/NA/1/windows/fft.parquet is damaged" in verify_study(full_study.path).problems[0]
    assert full_study.results.estimates(full_study.recording("rest/NA")) == {}
    run_study(full_study, ["fft"])
    assert verify_study(full_study.path).ok


def test_files_copied_in_from_elsewhere_are_found(full_study):
    root = full_study.path
    shutil.copytree(root / "recordings/rest/NA/1", root / "recordings/rest/NA/2")
    shutil.copy(root / "results/rest/NA/1/windows/fft.parquet", root / "results/walk/NA/1/windows")
    take, result = verify_study(root).problems
    assert "recordings/rest/NA/2 is not in the log" in take
    assert "results/walk/NA/1/windows/fft.parquet was copied" in result
    assert len(full_study.recordings()) == 4


def test_a_copy_with_windows_line_ends_and_a_file_managers_litter_is_whole(full_study, tmp_path):
    copy = shutil.copytree(full_study.path, tmp_path / "Kopie von Åse's [study]")
    for path in snapshot(copy):
        if path.suffix in (".json", ".jsonl", ".toml"):
            path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
        path.with_name(f"._{path.name}").write_bytes(b"\0\5")
    assert verify_study(copy).ok
    add_take(Study(copy), "Åse")
    assert verify_study(copy).ok


def test_a_read_only_study_opens_verifies_and_scores(small_study, monkeypatch):
    real_open, before = os.open, snapshot(small_study.path)

    def refuse_writes(path, flags, *arguments, **keywords):  # Permissions do not hold for root, as whom CI may run.
        if str(path).startswith(str(small_study.path)) and flags & (os.O_WRONLY | os.O_RDWR):
            raise OSError(30, "Read-only file system", str(path))
        return real_open(path, flags, *arguments, **keywords)

    monkeypatch.setattr(os, "open", refuse_writes)
    radarval("verify", small_study.path)
    radarval("status", small_study.path)
    assert validate(Study(small_study.path)).windows["reference"].notna().any()
    assert "Read-only" in radarval("amend", small_study.path, "--reason", "x", exit_code=2).stderr
    assert snapshot(small_study.path) == before


def test_an_edit_of_the_protocol_after_data_is_an_amendment_whether_or_not_it_is_declared(small_study):
    protocol = small_study.path / "protocol.toml"
    protocol.write_text("# Only a comment.\n" + protocol.read_text().replace("35", "35.0"))
    assert verify_study(small_study.path).ok
    protocol.write_text(protocol.read_text().replace("35.0", "30"))
    change = "analysis.window_s changed from 35 to 30"
    assert change in verify_study(small_study.path).problems[0]
    assert [(a.changes, a.logged) for a in small_study.amendments()] == [((change,), False)]
    assert "radarval amend" in small_study.status().next_step

    run_study(Study(small_study.path), ["fft"])
    assert verify_study(small_study.path).ok
    assert "no reason was given" in small_study.amendments()[0].reason
    radarval("amend", small_study.path, "--reason", "to match the monitor")
    assert [(a.changes, a.reason) for a in small_study.amendments()] == [((change,), "to match the monitor")]
    assert "has not changed" in radarval("amend", small_study.path, "--reason", "again", exit_code=2).stderr


def test_a_change_before_any_data_is_logged_but_is_no_amendment(study):
    study.amend(protocol="bed", reason="wrong protocol")
    assert (study.protocol.name, study.amendments()) == ("bed", [])
    assert study.audit_trail()[-1].reason == "wrong protocol"
    assert verify_study(study.path).ok


def test_init_never_starts_over_on_a_study_that_lost_its_settings(small_study):
    (small_study.path / "study.toml").unlink()
    with pytest.raises(InputError, match="lost its study"):
        Study.create(small_study.path, "freeform")

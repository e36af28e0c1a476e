"""What a shared copy gives away, and what remains of a subject in the files that radarval wrote."""

import os
import re
import shutil
import time
import zipfile
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import partial
from unittest.mock import patch

import pytest
from builders import add_take, radarval, snapshot

from radarval.pipeline import get_variant, list_variants, run_study
from radarval.pipeline.own.forms import apply
from radarval.study import InputError, SessionLog, Study, deidentify_study, verify_study
from radarval.study.hindsight import FirstSeenStudy
from radarval.study.sessions.log import Step
from radarval.study.sharing.covariates import REMOVED
from radarval.study.sharing.outputs import write_outputs, write_plot
from radarval.study.trail import outputs
from radarval.validation import report, validate, write_report
from radarval.validation.tables.conduct import subject_table
from radarval.validation.verdicts.history import History


def covariates_of(study):
    return {subject.id: subject.covariates for subject in study.subject_records()}


def test_only_covariates_that_are_safe_by_name_and_value_are_copied(study, tmp_path, caplog):
    private = {"surname": "Hansen", "room": 412, "born": 1927, "group": "Hansen", "height": 19270412}
    study.add_subject("a", covariates=private | {"age": 97, "sex": "Hansen", "age_months": 1170, "Weight_kg": 61.5})
    study.add_subject("b", covariates=private | {"age": 89.5, "sex": "F", "smoker": False})
    study.edit_subject("a", covariates={"age": 96, "sex": "m"}, reason="Hansen")
    add_take(study, "a"), add_take(study, "b", heart_bpm=70)

    copy = deidentify_study(study, tmp_path / "copy")

    assert covariates_of(copy) == {
        "a": {"age": 90, "sex": "m", "age_months": 1080, "Weight_kg": 61.5},
        "b": {"age": 89.5, "sex": "F", "smoker": False},
    }
    assert copy.audit_trail()[1].note["covariates"] == covariates_of(copy)["a"] | {"sex": REMOVED}
    assert not [path for path, raw in snapshot(copy.path).items() if b"Hansen" in raw]
    assert "safe: born, group, height, room, surname." in caplog.text
    assert "89.5 to 90 or over" in subject_table(validate(copy))["Values"][0]


def test_covariates_that_are_asked_for_show_no_great_age_and_no_true_date(study, tmp_path, caplog):
    old = {"Alter": "97 Jahre", "ageAtVisit": 97, "dob": "1927-04-12", "birth_year": 1927, "page": 97}
    study.add_subject("a", consent_date="2024-03-30", covariates=old | {"seen": "2024-03-30", "left": "30.03.2024"})
    study.add_subject("b", covariates={"birth_year": 1990})
    copy = deidentify_study(study, tmp_path / "copy", keep=[*old, "seen", "left"])
    moved = {"seen": str(copy.subject_records()[0].consent_date), "left": "30.03.2024"}
    assert covariates_of(copy) == {
        "a": {"Alter": 90, "ageAtVisit": 90, "dob": REMOVED, "birth_year": REMOVED, "page": 97} | moved,
        "b": {"birth_year": 1990},
    }
    assert "give away the shift: 30.03.2024." in caplog.text


@pytest.mark.parametrize(
    ("cut_points", "named"), [("age = [65, 90]", False), ("age = [95]", True), ("room = [5]", True)]
)
def test_subgroups_that_the_copy_cannot_give_are_named(tmp_path, caplog, cut_points, named):
    (tmp_path / "p.toml").write_text(
        f'name = "p"\n[analysis]\ncut_points = {{ {cut_points} }}\n[[scenarios]]\nid = "rest"\n'
    )
    study = Study.create(tmp_path / "study", tmp_path / "p.toml")
    study.add_subject("a", covariates={"age": 97, "room": 4})
    deidentify_study(study, tmp_path / "copy")
    assert (f"subgroups use {cut_points.split()[0]}" in caplog.text) == named


def test_a_copy_holds_no_words_of_a_users_function_or_table(study, tmp_path):
    take, divisors = add_take(study), iter([1, 1, None, 1, 1, 1])

    def rate(radar, windows, **_):
        return apply(lambda frames, rate_hz: 70 / (next(divisors) or {}["Hansen"]), radar, windows, {})

    rows = "".join(f"s1,rest,{t},70,{event}\n" for t, event in enumerate(["Apnea", "Hansen saw apnoea", *[""] * 50]))
    (study.path / "rates.csv").write_text("subject,scenario,time_s,hr,event\n" + rows)
    with (study.path / "study.toml").open("a") as file:
        file.write('\n[variants.mine]\nfunction = "mine.py:rate"\n[variants.device]\ntable = "rates.csv"\n')
    (study.path / "mine.py").touch()
    study, given = Study(study.path), {"who": "Hansen", "room": 412, "day": 20250331}
    device = next(variant for variant in list_variants(study, load=False) if variant.name == "device")
    own = [replace(get_variant("fft"), name=name, function=rate, defaults=given) for name in ("mine", "undeclared")]
    with patch("radarval.pipeline.runner.list_variants", partial(list_variants, load=False)):
        run_study(study, [*own, device])

    copy = deidentify_study(study, tmp_path / "copy")

    found = copy.results.estimates(take)
    assert "Hansen" in study.results.estimates(take)["mine"][0].message
    assert (found["mine"][0].message, found["mine"][0].parameters) == (REMOVED, dict.fromkeys(given, REMOVED))
    assert found["undeclared"][0].parameters == dict.fromkeys(given, REMOVED) | {"room": 412}
    assert set(copy.results.readings(take, found["device"][0])["event"]) == {"", "Apnea", f"apnoea, {REMOVED}"}
    logged = [
        next(e.details["versions"] for e in each.audit_trail() if "versions" in e.details) for each in (study, copy)
    ]
    assert logged[0]["mine"]["parameters"] != logged[1]["mine"]["parameters"]


@pytest.mark.parametrize("leaver", ["wrong", "right"])
def test_a_copy_tells_the_same_history_of_a_moved_take_after_a_withdrawal(study, tmp_path, leaver):
    take = add_take(study, "wrong")
    study.results.log_start(["fft"], {}, {})
    study.exclude(take, start_s=1, end_s=2, reason="cough")
    study.reassign(take, subject="right", reason="mistyped")
    study.withdraw_subject(leaver, reason="asked")
    alias = f"withdrawn-{len(study.audit_trail())}"

    copy = deidentify_study(study, tmp_path / "copy")

    def told(each):
        history = History(each, frozenset(each.subjects()), False)
        return str([history.late_edits(()), [take.id for take in FirstSeenStudy(each).recordings()]])

    assert "1 reassigned take" in told(copy)
    assert told(copy) == told(study).replace(leaver, alias)
    assert not [path for path, raw in snapshot(copy.path).items() if leaver.encode() in raw]
    assert verify_study(copy.path).ok


def test_nothing_in_a_copy_anchors_the_date_shift(study, tmp_path):
    for subject, day, offset_h in (("a", 30, 1), ("b", 31, 2)):  # Summer time began between them.
        start_s = datetime(2024, 3, day, 10 - offset_h, tzinfo=UTC).timestamp()
        steps = [Step(kind=kind, time_s=start_s + s, scenario="rest") for kind, s in (("start", 0), ("end", 60))]
        SessionLog(study, subject).enter(steps, utc_offset_s=offset_h * 3600)
    SessionLog(study, "c").open(scenarios=["rest", "walk"], seed=20240330)
    add_take(study, "a")
    write_outputs(study, "report", {tmp_path / "Hansen.html": b"x"}, [])

    copy = deidentify_study(study, tmp_path / "copy")

    times = {datetime.fromtimestamp(path.stat().st_mtime, UTC) for path in [copy.path, *copy.path.rglob("*")]}
    written = [copy.settings["created"], copy.recordings()[0].ingested_at, *(e.at for e in copy.audit_trail())]
    assert times == set(map(datetime.fromisoformat, written)) == {datetime(2000, 1, 1, tzinfo=UTC)}
    first, second = (session.attempts[0].start_s for session in copy.sessions()[:2])
    assert (first % 86400, second - first, {each.utc_offset_s for each in copy.sessions()}) == (36000, 86400, {0})
    write_outputs(copy, "report", {tmp_path / "Hansen.pdf": b"x"}, [])
    planted = ["Hansen", "20240330", "2024-03-3", str(date.today()), str(tmp_path)]
    assert [text for text in planted for raw in snapshot(copy.path).values() if text.encode() in raw] == []
    assert verify_study(copy.path).ok


def withdrawal(study, subject, exit_code=0):
    """The names that are listed, under the words that head them."""
    said = radarval(
        "subject", "withdraw", study.path, subject, "--reason", "asked", "--yes", exit_code=exit_code
    ).stderr
    return dict(re.findall(r"warning: (.*)((?:\n  .*)+)", said))


def under(listed, words):
    return "".join(names for heading, names in listed.items() if words in heading)


@pytest.fixture
def quick_reports(monkeypatch):
    monkeypatch.setattr(
        report, "rendered_report", lambda found, suffix, **scope: f"{found.recordings}{suffix}".encode()
    )


def test_withdrawal_deletes_outputs_in_the_study_and_lists_the_rest(small_study, tmp_path, quick_reports):
    study, inside = small_study, small_study.path
    for path in (inside / "report.html", tmp_path / "early.pdf"):
        write_report(study, path)
    add_take(study, "late", heart_bpm=71)
    run_study(study, ["fft"])
    for path in (inside / "a/b.pdf", inside / "edited.xlsx", inside / "c.html", tmp_path / "sent.pdf"):
        write_report(study, path)
    (inside / "c.html").rename(inside / "renamed.html")
    (inside / "edited.xlsx").write_text("my own sums")
    (inside / "mine.txt").write_text("mine")
    (inside / "link.pdf").symlink_to(tmp_path / "sent.pdf")
    (inside / "piped.csv").write_text(radarval("export", inside, "windows").stdout)
    radarval("export", inside, "summary", "--out", inside / "results/summary.csv")
    write_plot(inside / "plot.png", b"plot", inside / "recordings/rest/late/1/radar.parquet")
    write_plot(inside / "other.png", b"other", inside / "recordings/rest/007/1/radar.parquet")
    deidentify_study(study, tmp_path / "shared")
    stale, elsewhere = validate(study), snapshot(tmp_path / "shared")
    moved = Study(shutil.move(inside, tmp_path / "moved"))

    listed = withdrawal(moved, "late")

    kept = ["edited.xlsx", "link.pdf", "mine.txt", "other.png", "report.html"]
    assert [path.name for path in outputs.Layout(moved.path).other_files()] == kept
    assert all(name in under(listed, "Deleted") for name in ("b.pdf", "renamed", "piped", "summary", "plot.png"))
    assert "edited.xlsx" in under(listed, "NOT deleted")
    assert "mine.txt" in under(listed, "no record")
    assert under(listed, "outside the study").split() == [str(tmp_path / "sent.pdf")]
    assert str(tmp_path / "shared") in under(listed, "de-identified")
    assert not any(name in str(listed) for name in ("early.pdf", "report.html", "other.png"))
    assert ((tmp_path / "sent.pdf").exists(), snapshot(tmp_path / "shared")) == (True, elsewhere)
    assert verify_study(moved.path).ok
    moved.path.rename(inside)
    with pytest.raises(InputError, match="late withdrew after"):
        write_report(stale)


def test_a_report_that_was_edited_under_a_new_name_is_named_and_kept(study):
    add_take(study)
    page = f"<title>s: accuracy report</title>Report by {study.audit_trail()[-1].sha256} "
    write_outputs(study, "report", {study.path / "report.html": page.encode()}, [])
    for name, later_s in (("edited.html", 60), ("earlier.html", -60)):
        (study.path / name).write_text(page + name)
        os.utime(study.path / name, (time.time() + later_s,) * 2)
    assert "edited.html" in under(withdrawal(study, "s1"), "changed or replaced")
    assert [path.name for path in study.path.glob("*.html")] == ["edited.html"]


def test_a_report_that_is_held_open_or_a_damaged_list_does_not_stop_a_withdrawal(study, monkeypatch):
    def refuse(path):
        raise PermissionError(path)

    add_take(study)
    write_outputs(study, "report", {study.path / "open.xlsx": b"x"}, [])
    with (study.path / "logs/outputs.jsonl").open("a") as file:
        file.write("nonsense\n")
    with monkeypatch.context() as patch:
        patch.setattr(outputs, "remove", refuse)
        assert "open.xlsx" in under(withdrawal(study, "s1", exit_code=2), "could NOT be deleted")
    assert (study.recordings(), verify_study(study.path).ok) == ([], True)
    assert "open.xlsx" in under(withdrawal(study, "s1"), "Deleted")


def test_a_study_that_cannot_be_written_still_gives_its_report(study, tmp_path, caplog):
    (study.path / "logs/outputs.jsonl").mkdir()
    assert write_outputs(study, "report", {tmp_path / "r.html": b"x"}, [])[0].read_bytes() == b"x"
    assert "a withdrawal will not list it" in caplog.text


def test_outputs_that_were_never_noted_are_known_by_the_hash_that_they_give(study):
    def page():
        return f"<t>study: accuracy report</t> Report by radarval. Last entry {study.audit_trail()[-1].sha256} "

    files = {"early.html": page()}
    add_take(study)
    files |= {"late.html": page(), "foreign.html": page()[:-64] + "0" * 64, "f/software.csv": page()}
    files |= {"f/software.tex": r"\label{tab:software}", "f/a.png": "", "f/mine.svg": "<svg/>"}
    files |= {"f/a.svg": "Liberation Sans, Arial, Helvetica, sans-serif"}
    pdf = "<dc:title><rdf:Alt><rdf:li>{}: accuracy report</rdf:li><xmp:CreatorTool>Typst %%EOF"
    files |= {"ours.pdf": pdf.format("study"), "theirs.pdf": pdf.format("pilot")}
    (study.path / "f").mkdir()
    for name, text in files.items():
        (study.path / name).write_text(text)
    for name, version in (("plain.xlsx", "12.0000"), ("saved-by-excel.xlsx", "16.0300")):
        with zipfile.ZipFile(study.path / name, "w") as book:
            book.writestr("docProps/app.xml", f"<AppVersion>{version}</AppVersion>")
            book.writestr("xl/sharedStrings.xml", page())
    unknown = under(withdrawal(study, "s1"), "no record").split()
    left = ("f/mine.svg", "foreign.html", "saved-by-excel.xlsx", "theirs.pdf")
    assert unknown == [str(study.path / name) for name in left]
    assert len(outputs.Layout(study.path).other_files()) == len(unknown) + (study.path / "early.html").exists() == 5

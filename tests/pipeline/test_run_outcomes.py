"""`run` says what became of each variant, stops those that overrun, and outlasts a withdrawal."""

import re
import time
from dataclasses import replace

import numpy as np
import pytest
from builders import add_take, radarval

from radarval.base.steps import Overrun, Watch, begin, listening
from radarval.base.workers import work_through
from radarval.cli.commands.run_summary import summary
from radarval.cli.terminal import console
from radarval.pipeline import RunOutcome, get_variant, run_study, runner
from radarval.pipeline.outcomes import NO_RATES, failed_everywhere
from radarval.pipeline.own import isolation
from radarval.pipeline.own.forms import apply
from radarval.pipeline.own.isolation import time_limit
from radarval.study import InputError, Study, verify_study
from radarval.validation import prepare_references

FFT = get_variant("fft")


def own(function):
    return replace(FFT, name="mine", function=lambda radar, windows: apply(function, radar, windows, {}))


@pytest.mark.parametrize(
    "function",
    [
        lambda motion, rate_hz: None,
        lambda frames, rate_hz: (np.inf, np.nan),
        lambda frames, rate_hz: np.nan_to_num(np.inf),
        lambda radar, windows: np.full(len(windows), np.inf),
    ],
)
def test_no_rate_anywhere_is_a_failure_also_when_stored(study, function):
    add_take(study)
    for reused in (False, True):
        outcomes = run_study(study, [own(function)])
        assert [(o.status, o.message, o.reused) for o in outcomes] == [("failed", NO_RATES, reused)]
        assert failed_everywhere(outcomes) == ["mine"]


def test_silence_on_some_recordings_or_in_an_empty_room_is_no_failure(small_study):
    answers = iter([70])
    assert {o.status for o in run_study(small_study, [own(lambda motion, rate_hz: next(answers, None))])} == {"ok"}
    with (small_study.path / "protocol.toml").open("a") as file:
        file.writelines(f'\n[[scenarios]]\nid = "{name}"\nvacant = true\n' for name in ("rest", "walk"))
    silent = replace(own(lambda motion, rate_hz: None), name="silent")
    assert {o.status for o in run_study(Study(small_study.path), [silent])} == {"ok"}


def test_a_window_that_raises_is_counted_with_its_line(study):
    add_take(study)
    divisors = iter([1, 0, 1, 0, 1, 1])
    [line] = summary(run_study(study, [own(lambda frames, rate_hz: 70 / next(divisors))]))
    assert re.match(r"mine: 1 computed, 2 windows lost .*ZeroDivisionError.*test_run_outcomes.py, line \d+", line)


def test_a_step_that_passes_the_time_limit_is_named_and_stopped():
    def nap(seconds):
        begin("nap")
        time.sleep(seconds)

    seen = []
    watch = Watch(lambda _, step: seen.append(step), limit_s=0.1)
    assert list(work_through(nap, [60], watch=watch)) == [(60, Overrun("nap"))]
    assert seen == ["nap", ""]


def test_a_variant_that_was_stopped_costs_no_other_and_is_tried_again(study, monkeypatch):
    def stopping_nap(function, tasks, **_):
        return [(task, Overrun("nap") if nap in task.variants else function(task)) for task in tasks]

    add_take(study)
    nap = replace(FFT, name="nap")
    with monkeypatch.context() as patch:
        patch.setattr(runner, "work_through", stopping_nap)
        outcomes = run_study(study, [FFT, nap, own(lambda frames, rate_hz: 70)], time_limit_s=3)
    stopped = "it was stopped at the time limit of 3 s"
    assert {o.variant: o.message for o in outcomes} == {"fft": "", "nap": stopped, "mine": ""}
    seen = []
    assert [(o.status, o.reused) for o in run_study(study, [nap], on_activity=seen.extend)] == [("ok", False)]
    assert seen == [("nap", study.recordings()[0].id)]
    with pytest.raises(InputError, match="more than 0"):
        run_study(study, time_limit_s=0)


def test_a_file_stuck_in_compiled_code_as_it_loads_is_named_and_waited_for_once(study, monkeypatch):
    add_take(study)
    (study.path / "slow.py").write_text("sum(range(10**14))\n")
    with (study.path / "study.toml").open("a") as file:
        file.write('\n[variants.slow]\nfunction = "slow.py:rate"\n')
    seen = []
    with time_limit(0.1), listening(seen.append):
        slow = get_variant("slow", study)
    assert "slow" in seen
    monkeypatch.delattr(isolation, "Process")
    assert [o.message for o in run_study(study, [slow])] == ["loading it was stopped at the time limit of 0.1 s"]


def test_an_interrupt_that_a_function_raises_is_its_own_failure(monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(isolation, "_load", interrupted)
    assert isolation._guarded(print, None, ())[0].startswith("KeyboardInterrupt")


def test_a_withdrawal_during_a_run_leaves_nothing_of_the_subject(small_study):
    def withdraw(*_):
        if "007" in small_study.subjects():
            radarval("subject", "withdraw", small_study.path, "007", "--reason", "asked", "--yes")
        return 70

    assert [o.recording for o in run_study(small_study, [own(lambda frames, rate_hz: withdraw())])] == [
        "rest/NA/1",
        "walk/NA/1",
    ]
    assert not list(small_study.path.rglob("007*"))
    assert verify_study(small_study.path).ok


def test_a_run_outlasts_the_withdrawal_of_a_take_that_was_moved_meanwhile(small_study):
    def move_and_withdraw(done, _):
        if not done:
            small_study.reassign(small_study.recording("rest/007"), subject="008", reason="mistyped")
            small_study.withdraw_subject("008", reason="asked")

    outcomes = run_study(small_study, ["fft"], on_progress=move_and_withdraw)
    assert {o.recording for o in outcomes} == {recording.id for recording in small_study.recordings()}


def test_a_withdrawal_while_references_are_found_is_passed_over(small_study):
    command = ("subject", "withdraw", small_study.path, "007", "--reason", "asked", "--yes")
    prepare_references(small_study, on_progress=lambda done, _: done == 1 and radarval(*command))
    assert not list(small_study.path.rglob("007*"))


def test_variants_that_fared_alike_share_a_line():
    outcomes = [RunOutcome(take, f"v{number}", "ok", "", False) for take in "ab" for number in range(23)]
    outcomes += [RunOutcome("a", "mine", "failed", "why", False), RunOutcome("b", "mine", "ok", "", True)]
    assert summary(outcomes) == [
        "23 variants (v0, v1, v2, ...): 2 computed each",
        "mine: 1 up to date, 1 failed (why) on a",
    ]
    assert failed_everywhere(outcomes) == []


def test_a_log_names_what_takes_long(monkeypatch, capsys):
    now_s = [0.0]
    monkeypatch.setattr(console, "monotonic", lambda: now_s[0])
    monkeypatch.setattr(console, "_TICK_S", 600)
    with console.progress("Running") as shown:
        shown.working_on(["mine on rest/007/1"])
        for now_s[0] in (1.0, 4.0, 9.0, 20.0):
            shown.show()
    assert capsys.readouterr().err == "Running: mine on rest/007/1 (4 s)\nRunning: mine on rest/007/1 (20 s)\n"

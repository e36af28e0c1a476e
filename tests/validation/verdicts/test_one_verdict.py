"""Python and the command give the same verdict, and its caveats are records."""

import pickle

import device_study
import pytest
from device_study import declare

from radarval.pipeline import run_study
from radarval.study import InputError, Study
from radarval.validation import gate, validate, verdict


def test_an_edited_variant_is_stale_however_the_verdict_is_asked_for(people):
    (people.path / "mine.py").write_text(code := "def rate(motion, rate_hz):\n    return 70\n")
    declare(people, '[variants.acme]\nfunction = "mine.py:rate"')
    run_study(study := Study(people.path), ["acme"])
    assert verdict(validate(study)).outcome == "fail"
    (people.path / "mine.py").write_text(code.replace("70", "71"))
    shown = device_study.gate(study)
    for found in (verdict(validate(study)), gate(study)):
        assert (found.outcome, found.kind) == shown["result"] == ("inconclusive", "confirmatory")
        assert {one.reason for one in found.judgements} == {"its results are stale"}
    assert [caveat.variants for caveat in validate(study).caveats("heart", ["acme"]) if caveat.kind == "stale"]


def test_the_gate_refuses_to_choose_where_the_verdict_is_exploratory(small_study):
    run_study(small_study, ["modcov"])
    with pytest.raises(InputError, match="no criteria"):
        gate(small_study)
    with pytest.raises(InputError, match="names none to judge"):
        gate(small_study, presets=["heart-coverage"])
    found = verdict(validate(small_study))
    assert [doubt.kind for doubt in found.doubts] == ["unnamed-variant", "no-criteria"]
    assert [vars(note) for note in pickle.loads(pickle.dumps(found)).notes] == [vars(note) for note in found.notes]


def test_a_caveat_on_one_recording_does_not_follow_the_others(people):
    run_study(people, ["fft"])
    people.correct_clock(people.recording("rest/s0"), "beats", offset_s=0.1, method="fitted", reason="fit")
    validation = validate(people)
    kinds = {who: {caveat.kind for caveat in validation.subset(subjects=who).caveats()} for who in ("s0", "s1")}
    assert "fitted-clock" in kinds["s0"] - kinds["s1"]


@pytest.mark.parametrize("fault", ['function = "gone.py:rate"', "colour = 1"])
def test_a_fault_in_another_declaration_is_named_and_hides_no_stale_result(people, fault):
    device_study.score(people, device_study.readings())
    device_study.readings(off={"s0": 1}).to_csv(people.path / "acme.csv", index=False)
    declare(people, f'[variants.other]\n{fault}\n[variants.acme]\ntable = "acme.csv"')
    found = device_study.gate(people)
    assert {one["reason"] for one in found["criteria"]} == {"its results are stale"}
    assert "variant 'other'" in found["warnings"]

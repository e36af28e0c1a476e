"""Any way of not answering costs the same, and withholding wins nothing."""

from itertools import cycle

import numpy as np
import pandas as pd
import pytest
from device_study import SUBJECTS, amend, declare, gate, readings, score

from radarval.pipeline import Estimates, Rates, Variant, run_study
from radarval.pipeline.own.forms import apply
from radarval.protocols import Criterion
from radarval.study import Study
from radarval.validation import validate, verdict
from radarval.validation.narrative.headlines import finding
from radarval.validation.pairs.groups import scored_windows
from radarval.validation.scoring.ranking import duels_won

SILENCES = {
    "omitted": lambda: {},
    "only breath": lambda: {"breath_rate_bpm": 15},
    "none": lambda: None,
    "nan": lambda: {"heart_rate_bpm": np.nan},
    "infinity": lambda: np.inf,
    "zero": lambda: 0,
    "exception": lambda: 1 / 0,
}


def variant_of(name, function, kind=Variant):
    def estimates(radar, windows):
        return apply(function, radar, windows, {})

    return kind(name=name, description="", function=estimates, needs=("displacement",), causal=True)


def test_finding_nothing_in_six_of_eight_people_costs_the_same_however_it_is_said(people):
    class Choosy(Variant):
        def why_not(self, radar):
            return "too deep" if np.ptp(radar.samples) > 15 else None

    def unsure(silence):
        return lambda frames, rate_hz: silence() if np.ptp(frames) > 15 else {"heart_rate_bpm": 70}

    variants = [variant_of(name.replace(" ", "-"), unsure(silence)) for name, silence in SILENCES.items()]
    run_study(people, [*variants, variant_of("choosy", lambda frames, rate_hz: 70, Choosy)])
    found = validate(people)
    assert set(found.ranking("heart").query("variant != 'constant-guess'")["coverage"]) == {2 / 8}
    for name in ("omitted", "choosy"):
        coverage = verdict(found, name).judgements[1]
        assert (coverage.outcome, coverage.people) == ("fail", (2, 8))


@pytest.mark.parametrize("silence", [np.ma.array([70.0], mask=True), pd.NA, [], np.empty(0)], ids=repr)
def test_what_numpy_and_pandas_mean_by_no_value_withholds_its_own_window(recorded, silence):
    take, answers = recorded.recording("rest/s0"), cycle([70, silence])
    found = apply(lambda frames, rate_hz: next(answers), recorded.load_radar(take), recorded.windows(take), {})
    np.testing.assert_array_equal(found.heart.bpm[:4], [70, np.nan, 70, np.nan])


def test_an_exception_costs_its_own_window_and_is_told(people):
    calls = iter(range(10_000))
    run_study(people, [variant_of("acme", lambda frames, rate_hz: 70 / (next(calls) % 2))])
    found = validate(people)
    assert found.ranking("heart").set_index("variant").loc["acme", "coverage"] == 0.5
    assert "ZeroDivisionError" in " ".join(found.cautions)


def test_a_variant_that_never_gives_the_vital_sign_fails_its_coverage(people):
    def breath_only(radar, windows):
        return Estimates(breath=Rates.blank(len(windows)))

    run_study(
        people, [Variant(name="acme", description="", function=breath_only, needs=("displacement",), causal=True)]
    )
    found = verdict(validate(people))
    assert (found.outcome, found.judgements[1].coverage) == ("fail", 0)


@pytest.mark.parametrize("silence", ["no row", 0, "inf", "None"])
def test_a_table_that_is_silent_when_unsure_has_the_same_coverage_however_it_says_so(people, silence):
    table = readings().astype({"hr": object})
    unsure = table["subject"].isin(SUBJECTS[:4]) | (table["time_s"] % 50 >= 25)
    score(people, table[~unsure] if silence == "no row" else table.assign(hr=table["hr"].mask(unsure, silence)))
    found = verdict(validate(people))
    assert (found.outcome, found.judgements[1].coverage) == ("fail", pytest.approx(0.243, abs=0.002))


def test_time_and_subjects_without_a_reference_stand_beside_the_verdict(people):
    people.exclude(people.recording("rest/s0"), reason="electrode off")
    score(people, readings())
    found = gate(people)
    assert found["result"] == ("pass", "confirmatory")
    assert found["without_reference"]["heart"] == {"share": 1 / 8, "excluded_share": 1 / 8, "subjects": ["s0"]}
    assert "none at all in s0" in found["text"]
    assert all(line.removeprefix("warning: ") in found["notes"] for line in found["warnings"].splitlines())


def test_gate_says_when_the_constant_guess_passes_too(people):
    amend(people, "at_most = 2", "at_most = 30")
    score(people, readings())
    found = gate(people)
    assert found["constant_guess_passes"]
    assert "constant guess of" in found["text"]
    assert not verdict(validate(people), criteria=[Criterion(preset="heart-mape-10")]).constant_guess_passes


def test_a_picky_variant_that_is_worse_where_both_report_is_not_best(people):
    def with_errors(easy, hard):
        table = readings()
        return table.assign(hr=table["hr"] + np.where(table["time_s"] < 175, easy, hard))

    score(people, with_errors(1.5, np.nan), "picky")
    score(people, with_errors(1, 6), "steady")
    declare(people, "")
    found = validate(Study(people.path))
    ranking = found.ranking("heart").set_index("variant")
    assert ranking.loc["picky", "ranked"]
    assert ranking.loc["picky", "mae"] < ranking.loc["steady", "mae"]
    assert finding(found, "heart").headline.startswith("Heart rate: steady is best")


@pytest.mark.parametrize("seed", range(5))
def test_withholding_its_worst_windows_never_lifts_a_variant_over_itself(seed):
    errors = np.random.default_rng(seed).exponential(8, 200)
    full = pd.DataFrame({"recording": "r", "subject": "s", "vital": "heart", "start_s": range(200), "reference": 70.0})
    estimates = {"full": 70 + errors, "picky": np.where(errors < 8, 70 + errors, np.nan)}
    windows = pd.concat(full.assign(variant=name, estimate=bpm) for name, bpm in estimates.items())
    assert duels_won(scored_windows(windows, "heart", 80), ["full", "picky"]) == {"full": 1, "picky": 0}

import json
from dataclasses import replace

import numpy as np
import pytest
from builders import radarval
from known_study import DURATION_S, make_study
from scipy import stats

from radarval.protocols import Criterion, Protocol, builtin_protocols, load_protocol
from radarval.validation import validate, verdict
from radarval.validation.planning.people import Device
from radarval.validation.planning.planner import Planner, planning_warnings
from radarval.validation.tables.planning import planning_table

WITHIN = {"preset": "heart-10-percent-or-5-bpm"}
SUBJECTS = 8


def protocol_of(*criteria, duration_s=DURATION_S, **acceptance):
    scenarios = [
        {"id": name, "duration_s": duration_s, "factors": {"visitor": name == "visit"}} for name in ("rest", "visit")
    ]
    return Protocol.model_validate(
        {"name": "planned", "scenarios": scenarios, "acceptance": {"criteria": criteria} | acceptance}
    )


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    return validate(make_study(tmp_path_factory.mktemp("planned"), subjects=SUBJECTS)).subset(variants=["good"])


def with_fresh_errors(known, random):
    """Noise of 2 bpm that overlapping windows share, and a bias of SD 1 for each subject."""
    windows = known.windows.sort_values(["subject", "scenario", "start_s"])
    steps = random.normal(size=(SUBJECTS, len(windows) // SUBJECTS + 6))
    noise = np.lib.stride_tricks.sliding_window_view(steps, 7, axis=1).sum(axis=2) / 7**0.5
    errors = random.normal(size=(SUBJECTS, 1)) + 2 * np.exp(random.normal(-0.09, 0.3, (SUBJECTS, 1))) * noise
    return replace(known, windows=windows.assign(estimate=windows["reference"] + errors.ravel()), subset_of=None)


def test_the_planned_chance_is_how_often_the_verdict_passes(known):
    limits = {"mae": 2.5, "rmse": 3.4, "median_error": 2.2, "bias": 1.4, "limits": 7.5}
    criteria = [{"vital": "heart", "metric": metric, "at_most": limit} for metric, limit in limits.items()]
    criteria.append({"vital": "heart", "metric": "within", "tolerance_bpm": 4, "at_least": 0.8})
    random, judged = np.random.default_rng(0), [Criterion.model_validate(one) for one in criteria]
    verdicts = [verdict(with_fresh_errors(known, random), "good", judged) for _ in range(70)]
    passed = np.mean([[one.outcome == "pass" for one in found.judgements] for found in verdicts], axis=0)
    planned = [
        Planner.assuming(protocol_of(one), heart=Device(noise=2, between=1)).chance(SUBJECTS) for one in criteria
    ]
    assert all(0.25 < chance < 0.85 for chance in planned), planned
    assert planned == pytest.approx(passed, abs=0.2)


def test_a_plan_is_the_fewest_subjects_with_the_wanted_chance():
    planner = Planner.assuming(protocol_of(WITHIN), heart=Device(noise=2, between=1))
    plan = planner.plan(0.8)
    assert planner.chance(plan.subjects - 1) < 0.8 <= planner.chance(plan.subjects) == plan.chance
    assert planner.plan(0.8, minutes=20).subjects < plan.subjects < planner.plan(0.95).subjects


def test_no_number_of_subjects_passes_a_device_that_misses_the_limit():
    plan = Planner.assuming(protocol_of({"preset": "heart-coverage"}, WITHIN), heart=Device(failing=0.1)).plan()
    assert (plan.subjects, plan.hardest.metric) == (None, "within")


def test_a_faultless_device_needs_the_subjects_that_exact_bounds_call_for():
    windows = 72  # The fewest of which all must hold for an exact bound of 95 %.
    assert 0.025 ** (1 / windows) > 0.95 > 0.025 ** (1 / (windows - 1))
    assert Planner.assuming(protocol_of(WITHIN, duration_s=65)).plan().subjects == windows / 2
    assert Planner.assuming(protocol_of(WITHIN | {"scenarios": ["rest"]}, duration_s=65)).plan().subjects == windows
    assert (
        Planner.assuming(protocol_of(WITHIN | {"where": {"visitor": True}}, duration_s=65)).plan().subjects == windows
    )
    people = Planner.assuming(protocol_of(WITHIN | {"people_at_least": 0.8}, duration_s=600)).plan().subjects
    lower = [stats.binomtest(count, count).proportion_ci().low for count in (people - 1, people)]
    assert lower[0] < 0.8 <= lower[1]


def test_a_protocol_that_no_device_could_pass_is_known_beforehand():
    (warning,) = planning_warnings(protocol_of(WITHIN, {"preset": "heart-mape-10"}, duration_s=65, planned_subjects=10))
    assert "10 subjects" in warning
    assert "needs 36 subjects" in warning
    assert not planning_warnings(protocol_of(WITHIN, duration_s=65, planned_subjects=36))
    assert "fails even with" in planning_warnings(protocol_of(WITHIN, duration_s=20, planned_subjects=10))[0]
    assert not [name for name in builtin_protocols() if planning_warnings(load_protocol(name), 12)]


def test_a_subgroup_that_needs_more_people_than_the_whole_study_is_known_beforehand():
    obese = {"preset": "heart-mape-10", "people_at_least": 0.9, "where": {"bmi": {"at_least": 30}}}
    (warning,) = planning_warnings(protocol_of(obese, planned_subjects=20))
    assert "needs 36 subjects in that subgroup" in warning


def test_a_study_plans_from_its_own_spread(known):
    """The subjects' MAEs are 1 to 1.7 against a limit of 2, so the protocol's fewest subjects mostly do."""
    assert planning_table(known, "good")["Subjects"].tolist() == ["5", "5"]
    noisy = known.windows.assign(estimate=known.windows["estimate"] + 0.5)
    assert 6 < Planner.like(replace(known, windows=noisy), "good").plan().subjects < 40
    assert planning_table(known.subset(subjects=["s0", "s1"]), "good").empty


def test_sample_size_plans_for_a_protocol_or_a_study(known):
    assumed = radarval(
        "sample-size", "seated-hrv", "--heart", "noise=1,coverage=0.95", "--minutes", 2, "--subjects", 6, "--json"
    )
    found = json.loads(assumed.stdout)
    assert found["plans"][0]["subjects"] >= found["plans"][0]["faultless_subjects"] > 6
    assert found["planned"]["chance"] == 0
    assert "No device could pass" in found["notes"][0] in assumed.stderr
    assert "none up to" in radarval("sample-size", known.study.path, "--variant", "poor", "--minutes", 4).stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "Give a protocol"),
        (["bed", "--sd", 1], "Give a protocol"),
        (["bde"], "Did you mean 'bed'"),
        (["bed", "--heart", "nois=2"], "Did you mean 'noise'"),
        (["bed", "--heart", "coverage=90"], "from 0 to 1"),
        (["bed", "--heart", "noise=some"], "not a number"),
        (["bed", "--chance", 80], "such as 0.8"),
        (["bed", "--minutes", 0], "above 0"),
        (["bed", "--variant", "fft"], "Give a study"),
    ],
)
def test_sample_size_refuses_with_the_cause(arguments, cause):
    assert cause in radarval("sample-size", *arguments, exit_code=2).stderr

from collections import Counter

import pytest

from radarval.protocols import InputError, builtin_protocols, load_protocol
from radarval.study import Study

OWN = """name = "Søvn"
[analysis]
window_s = 20
[[scenarios]]
id = "007"
factors = { blanket = true, distance_m = 1.5 }
"""


def test_bed_has_the_papers_22_scenarios_of_three_minutes():
    scenarios = load_protocol("bed").scenarios
    groups = Counter(scenario.factors["group"] for scenario in scenarios)
    assert groups == {"position": 6, "bed-angle": 4, "visitor-near": 6, "visitor-away": 6}
    assert {scenario.duration_s for scenario in scenarios} == {180}
    assert {scenario.factors["bed_angle_deg"] for scenario in scenarios} == {0, 20, 40, 55, 90}


def test_freeform_accepts_any_scenario_and_bed_suggests_the_nearest():
    assert load_protocol("freeform").scenario("on a train").id == "on a train"
    with pytest.raises(InputError, match="Did you mean 'supine'"):
        load_protocol("bed").scenario("supin")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_users_protocol_reads_the_same_in_any_encoding(tmp_path, encoding):
    (tmp_path / "own.toml").write_bytes(OWN.replace("\n", "\r\n").encode(encoding))
    protocol = load_protocol(tmp_path / "own.toml")
    assert (protocol.name, protocol.analysis.window_s, protocol.analysis.step_s) == ("Søvn", 20, 5)
    assert protocol.scenario("007").factors == {"blanket": True, "distance_m": 1.5}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (OWN.replace("window_s", "window"), "window: not a known key"),
        (OWN.replace("20", "-1"), "window_s"),
        (OWN + '[[scenarios]]\nid = "007"', "listed twice"),
        (OWN.replace("007", "../up"), "cannot be a scenario ID"),
        (OWN.replace("007", "All"), "whole study"),
        ('name = "empty"', "no scenario"),
        ("name = ", "not valid TOML"),
    ],
)
def test_a_bad_protocol_is_refused_with_its_file_and_cause(tmp_path, text, cause):
    (tmp_path / "own.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"own.toml.*{cause}"):
        load_protocol(tmp_path / "own.toml")


def with_criterion(tmp_path, criterion):
    (tmp_path / "own.toml").write_text(f"{OWN}[acceptance]\ncriteria = [{{ {criterion} }}]", encoding="utf-8")
    return load_protocol(tmp_path / "own.toml").acceptance.criteria[0]


def test_a_preset_can_be_changed_and_then_no_longer_cites_its_standard(tmp_path):
    assert "CTA-2065" in with_criterion(tmp_path, 'preset = "heart-mape-10", scenarios = ["007"]').source
    changed = with_criterion(tmp_path, 'preset = "heart-mape-10", at_most = 20')
    assert (changed.metric, changed.at_most, changed.source) == ("mape", 20, "")


@pytest.mark.parametrize(
    ("criterion", "cause"),
    [
        ('preset = "heart-mape"', "Did you mean 'heart-mape-10'"),
        ('preset = "heart-coverage", at_least = 90', "such as 0.9"),
        ('vital = "heart", metric = "mae", at_least = 2', "takes at_most"),
        ('vital = "heart", metric = "within", at_least = 0.9', "needs tolerance_bpm"),
        ('preset = "heart-mape-10", scenarios = ["008"]', "no scenario '008'"),
    ],
)
def test_a_criterion_that_cannot_be_judged_is_refused(tmp_path, criterion, cause):
    with pytest.raises(InputError, match=f"own.toml.*{cause}"):
        with_criterion(tmp_path, criterion)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("bmi = { over = 30 }", "over: not a known key"),
        ("bmi = { at_least = 30, under = 25 }", "at_least must be below its under"),
        ("bmi = []", "a condition is a value"),
        ("rate = 100", "rate takes a band"),
        ('rhythm = "af"', "no rhythm 'af'"),
    ],
)
def test_a_subgroup_that_could_hold_nobody_is_refused(tmp_path, where, message):
    criterion = f'{{ preset = "heart-coverage", where = {{ {where} }} }}'
    (tmp_path / "p.toml").write_text(f'name = "p"\nany_scenario = true\nacceptance.criteria = [{criterion}]')
    with pytest.raises(InputError, match=message):
        load_protocol(tmp_path / "p.toml")


@pytest.mark.parametrize("nested", [f"x = {'[' * 5000}{']' * 5000}", f"[{'a.' * 1500}a]"], ids=["lists", "tables"])
def test_deep_nesting_is_named_as_the_fault_of_a_protocol_and_of_a_study(study, nested):
    for name in ("protocol.toml", "study.toml"):
        (file := study.path / name).write_text(f"{file.read_text()}\n{nested}\n")
        with pytest.raises(InputError, match=f"{name} nests tables or lists"):
            Study(study.path).status()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('alarms = [{ id = "a", vital = "heart", for_s = 5 }]', "exactly one of above_bpm"),
        ('alarms = [{ preset = "tachy" }]', "no alarm preset 'tachy'"),
        ('alarms = [{ preset = "apnoea" }, { preset = "apnea" }]', "listed twice"),
        ('acceptance.criteria = [{ alarm = "a", metric = "ppv", at_least = 0.5 }]', "'a', which is not defined"),
        ('acceptance.criteria = [{ vital = "heart", metric = "ppv", at_least = 0.5 }]', "need the id of an alarm"),
        ("analysis.error_grid.heart.low_bpm = 120", "low_bpm must be below high_bpm"),
    ],
)
def test_a_faulty_alarm_or_grid_is_named(tmp_path, text, cause):
    (tmp_path / "own.toml").write_text(f'name = "own"\nany_scenario = true\n{text}')
    with pytest.raises(InputError, match=cause):
        load_protocol(tmp_path / "own.toml")


def test_every_name_that_is_offered_as_built_in_is_that_of_a_protocol():
    assert [load_protocol(name).name for name in builtin_protocols()] == builtin_protocols()

"""What a protocol holds."""

# ruff: noqa: RUF012  Pydantic copies a field's default.

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..base.errors import InputError, choices_hint
from .acceptance import Acceptance
from .annotations import AnnotationLabels
from .identifiers import checked_identifier
from .model import ProtocolTable
from .subgroups import CutPoints
from .subgroups import Factor as Factor
from .ward import Alarm, ErrorGrid, default_grid, event_name, with_default_thresholds

Seconds = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Scenario(ProtocolTable):
    """One situation that each subject is recorded in. In a `vacant` one nobody is there, so every reading is false."""

    OPTIONAL_KEYS = ("vacant",)

    id: Annotated[str, AfterValidator(lambda text: checked_identifier(text, "scenario"))]
    title: str = ""
    duration_s: Seconds | None = None
    instruction: str = ""
    factors: dict[str, Factor] = {}
    vacant: bool = False


class Analysis(ProtocolTable):
    """The windows that every variant is scored on, the scenario that the others are compared with, and subgroups.

    `cut_points` divide covariates and factors, by name, and `rate_bands` the reference rates.
    """

    OPTIONAL_KEYS = ("error_grid",)

    window_s: Annotated[Seconds, Field(ge=1)] = 35.0
    step_s: Annotated[Seconds, Field(ge=0.1)] = 5.0
    baseline_scenario: str = ""
    cut_points: dict[str, CutPoints] = {}
    rate_bands: dict[Literal["heart", "breath"], CutPoints] = {}
    error_grid: Annotated[dict[Literal["heart", "breath"], ErrorGrid], BeforeValidator(with_default_thresholds)] = {}

    def grid(self, vital: str) -> ErrorGrid:
        """The protocol's thresholds for the vital sign, or else the default ones."""
        return next((grid for name, grid in self.error_grid.items() if name == vital), default_grid(vital))


class Protocol(ProtocolTable):
    """The scenarios of a study and its analysis, fixed before data is collected."""

    OPTIONAL_KEYS = ("alarms", "annotations")

    name: Annotated[str, Field(min_length=1)]
    description: str = ""
    any_scenario: bool = False
    analysis: Analysis = Analysis()
    acceptance: Acceptance = Acceptance()
    scenarios: tuple[Scenario, ...] = ()
    alarms: tuple[Alarm, ...] = ()
    annotations: AnnotationLabels = AnnotationLabels()

    @model_validator(mode="before")
    @classmethod
    def _criteria_take_their_alarms_vital(cls, given: Any) -> Any:
        try:
            alarms, criteria = given.get("alarms", ()), given["acceptance"]["criteria"]
            named = [criterion.get("alarm") for criterion in criteria]
            vitals = {alarm.id: alarm.vital for alarm in map(Alarm.model_validate, alarms)}
            filled = [
                {"vital": vitals.get(name, "heart")} | criterion if name else criterion
                for name, criterion in zip(named, criteria, strict=True)
            ]
        except (AttributeError, KeyError, TypeError, ValueError):  # The fields' own checks name the fault.
            return given
        return given | {"acceptance": given["acceptance"] | {"criteria": filled}}

    @model_validator(mode="after")
    def _alarms_are_distinct_and_known(self) -> Self:
        vitals, folded = {a.id: a.vital for a in self.alarms}, [event_name(alarm.id) for alarm in self.alarms]
        if twice := [name for name in vitals if folded.count(event_name(name)) > 1]:
            raise ValueError(f"alarm {twice[0]!r} is listed twice; give each an id of its own")
        for criterion in (criterion for criterion in self.acceptance.criteria if criterion.alarm):
            if criterion.alarm not in vitals:
                hint = choices_hint(criterion.alarm, vitals) if vitals else "Add an [[alarms]] table"
                raise ValueError(f"a criterion names the alarm {criterion.alarm!r}, which is not defined. {hint}")
            if criterion.vital != vitals[criterion.alarm]:
                raise ValueError(f"the alarm {criterion.alarm!r} is not for {criterion.vital}; leave vital out")
        return self

    @model_validator(mode="after")
    def _scenarios_are_distinct(self) -> Self:
        if not self.scenarios and not self.any_scenario:
            raise ValueError("there is no scenario; add a [[scenarios]] table, or set any_scenario = true")
        folded = [scenario.id.casefold() for scenario in self.scenarios]
        for scenario in self.scenarios:
            if folded.count(scenario.id.casefold()) > 1:
                raise ValueError(f"scenario {scenario.id!r} is listed twice (letter case does not count)")
        return self

    @model_validator(mode="after")
    def _named_scenarios_exist(self) -> Self:
        named = [name for criterion in self.acceptance.criteria for name in criterion.scenarios]
        for name in filter(None, [self.analysis.baseline_scenario, *named]):
            self.scenario(name)
        return self

    def is_vacant(self, scenario_id: str) -> bool:
        """Whether nobody is there in that scenario."""
        return any(one.vacant and one.id.casefold() == scenario_id.casefold() for one in self.scenarios)

    def scenario(self, scenario_id: str) -> Scenario:
        """The scenario of that ID; a bare one if the protocol accepts any."""
        scenario_id = checked_identifier(scenario_id, "scenario")
        for scenario in self.scenarios:
            if scenario.id.casefold() == scenario_id.casefold():
                return scenario
        if self.any_scenario:
            return Scenario(id=scenario_id)
        hint = choices_hint(scenario_id, (scenario.id for scenario in self.scenarios))
        raise InputError(f"The protocol {self.name!r} has no scenario {scenario_id!r}. {hint}")

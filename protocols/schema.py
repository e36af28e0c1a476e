"""What a protocol holds."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from ..base.errors import InputError, choices_hint
from .acceptance import Acceptance
from .identifiers import checked_identifier
from .subgroups import CutPoints
from .subgroups import Factor as Factor

Seconds = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class _Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Scenario(_Model):
    """One situation that each subject is recorded in."""

    id: str
    title: str = ""
    duration_s: Seconds | None = None
    instruction: str = ""
    factors: dict[str, Factor] = {}

    @field_validator("id")
    @classmethod
    def _usable_id(cls, value: str) -> str:
        return checked_identifier(value, "scenario")


class Analysis(_Model):
    """The windows that every variant is scored on, the scenario that the others are compared with, and subgroups.

    `cut_points` divide covariates and factors, by name, and `rate_bands` the reference rates.
    """

    window_s: Annotated[Seconds, Field(ge=1)] = 35.0
    step_s: Annotated[Seconds, Field(ge=0.1)] = 5.0
    baseline_scenario: str = ""
    cut_points: dict[str, CutPoints] = {}
    rate_bands: dict[Literal["heart", "breath"], CutPoints] = {}


class Protocol(_Model):
    """The scenarios of a study and its analysis, fixed before data is collected."""

    name: Annotated[str, Field(min_length=1)]
    description: str = ""
    any_scenario: bool = False
    analysis: Analysis = Analysis()
    acceptance: Acceptance = Acceptance()
    scenarios: tuple[Scenario, ...] = ()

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

"""Acceptance criteria: what a variant must achieve, fixed before data is collected."""

# ruff: noqa: RUF012  Pydantic copies a field's default.

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ..base.errors import choices_hint
from .model import ProtocolTable
from .subgroups import RATE, RHYTHM, Where

Metric = Literal[
    "mae",
    "rmse",
    "mape",
    "median_error",
    "bias",
    "limits",
    "within",
    "coverage",
    "false_readings",
    "sensitivity",
    "ppv",
    "false_alarms_per_hour",
    "median_delay_s",
]
SHARES = ("within", "coverage", "sensitivity", "ppv")
FALSE_READINGS = "false_readings"
ALARM_METRICS = ("sensitivity", "ppv", "false_alarms_per_hour", "median_delay_s")
WARD_METRICS = (FALSE_READINGS, *ALARM_METRICS)
_NOT_FROM_A_STANDARD = {"preset", "scenarios", "where", "at_least", "people_at_least"}
_Amount = Annotated[float, Field(ge=0, allow_inf_nan=False, strict=True)]

PRESETS: dict[str, dict[str, Any]] = {
    "heart-10-percent-or-5-bpm": {
        "vital": "heart",
        "metric": "within",
        "tolerance_bpm": 5,
        "tolerance_percent": 10,
        "at_least": 0.95,
        "source": "tolerance taken from IEC 60601-2-27",
    },
    "heart-mape-10": {"vital": "heart", "metric": "mape", "at_most": 10, "source": "taken from ANSI/CTA-2065"},
    "heart-coverage": {"vital": "heart", "metric": "coverage", "at_least": 0.8},
    "breath-within-2": {"vital": "breath", "metric": "within", "tolerance_bpm": 2, "at_least": 0.95},
    "breath-coverage": {"vital": "breath", "metric": "coverage", "at_least": 0.8},
}


class Criterion(ProtocolTable):
    """One limit on one metric. `preset` fills in the other keys, and any of them may be overridden.

    The `SHARES` take `at_least`, from 0 to 1. The others take `at_most`, which for `bias` and `limits` holds on both
    sides of zero. The `ALARM_METRICS` are of one `alarm`. Only the windows of `scenarios` that meet every condition of
    `where` are pooled. With `people_at_least`, that share of people must each meet the limit as well.
    """

    OPTIONAL_KEYS = ("alarm",)

    preset: str = ""
    vital: Literal["heart", "breath"]
    metric: Metric
    at_most: _Amount | None = None
    at_least: _Amount | None = None
    tolerance_bpm: _Amount = 0.0
    tolerance_percent: _Amount = 0.0
    scenarios: tuple[str, ...] = ()
    source: str = ""
    where: Where = {}
    people_at_least: Annotated[float, Field(gt=0, lt=1, strict=True)] | None = None
    alarm: str = ""

    def __hash__(self) -> int:
        return hash((self.vital, self.metric, self.at_most, self.at_least, self.scenarios))

    @model_validator(mode="before")
    @classmethod
    def _filled_from_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not given.get("preset"):
            return given
        name = str(given["preset"])
        if name not in PRESETS:
            raise ValueError(f"there is no preset {name!r}. {choices_hint(name, PRESETS)}")
        preset = PRESETS[name]
        # A limit that was changed is no longer the standard's.
        changed = any(given[key] != preset.get(key) for key in given.keys() - _NOT_FROM_A_STANDARD)
        return preset | ({"source": ""} if changed else {}) | given

    @model_validator(mode="after")
    def _limit_suits_metric(self) -> Self:
        if self.metric not in SHARES:
            if self.at_most is None or self.at_least is not None:
                raise ValueError(f"{self.metric} takes at_most, and no at_least")
        elif self.at_least is None or self.at_most is not None or not 0 < self.at_least < 1:
            raise ValueError(f"{self.metric} takes at_least, a share above 0 and below 1 such as 0.9, and no at_most")
        if (self.metric == "within") != bool(self.tolerance_bpm or self.tolerance_percent):
            raise ValueError("within needs tolerance_bpm, tolerance_percent or both, and no other metric takes them")
        if (self.metric in ALARM_METRICS) != bool(self.alarm):
            raise ValueError(f"{', '.join(ALARM_METRICS)} need the id of an alarm, and no other metric takes one")
        if self.metric == FALSE_READINGS and (self.at_most or 0) >= 1:
            raise ValueError("false_readings takes a share below 1, such as 0.05")
        if self.metric in WARD_METRICS and self.where.keys() & {RATE, RHYTHM}:
            raise ValueError(f"{self.metric} cannot be limited to a rate or a rhythm")
        return self


class Acceptance(ProtocolTable):
    """The criteria, the `variant` that they are meant for, the fewest subjects for a pass, and the number planned."""

    variant: str = ""
    least_subjects: Annotated[int, Field(ge=3)] = 5
    criteria: tuple[Criterion, ...] = ()
    planned_subjects: Annotated[int, Field(ge=1)] | None = None

"""What a protocol fixes for a ward: its alarms, and the thresholds of the error grid and of a change of rate."""

from math import inf, nextafter
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ..base.errors import choices_hint
from .identifiers import checked_identifier
from .model import ProtocolTable

APNOEA = "apnoea"
SHORTEST_APNOEA_S = 10.0  # The clinical definition.
_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False, strict=True)]

# The rates are the edges of the bands that score 3 in NEWS2 (Royal College of Physicians, 2017). The times are ours.
# The chart has whole numbers: 40 and 8 are inside the low bands, and the high ones begin at 131 and 25.
ALARM_PRESETS: dict[str, dict[str, Any]] = {
    "bradycardia": {"vital": "heart", "below_bpm": 40, "for_s": 30},
    "tachycardia": {"vital": "heart", "above_bpm": 130, "for_s": 30},
    "bradypnoea": {"vital": "breath", "below_bpm": 8, "for_s": 60},
    "tachypnoea": {"vital": "breath", "above_bpm": 24, "for_s": 60},
    APNOEA: {"vital": "breath", "apnoea": True, "for_s": SHORTEST_APNOEA_S},
}
# Beyond `low_bpm` and `high_bpm` NEWS2 scores 2 or more. A smaller change than `least_change_bpm` is within tolerance.
_GRIDS = {
    "heart": {"low_bpm": 40, "high_bpm": 110, "least_change_bpm": 5},
    "breath": {"low_bpm": 8, "high_bpm": 20, "least_change_bpm": 2},
}

_HALF_BPM = 0.5


def _low_edge_bpm(limit_bpm: float, *, inclusive: bool) -> float:
    """Rates under this are shown as below the limit, or as the limit itself if that is `inclusive`."""
    return limit_bpm + (_HALF_BPM if inclusive else -_HALF_BPM) if float(limit_bpm).is_integer() else limit_bpm


def _high_edge_bpm(limit_bpm: float) -> float:
    """Rates from this on are shown as above the limit. A limit with decimals is for a display that has them too."""
    return limit_bpm + _HALF_BPM if float(limit_bpm).is_integer() else nextafter(limit_bpm, inf)


def event_name(text: str) -> str:
    """The same whatever the letter case, and in British or American spelling."""
    return text.casefold().replace("pnea", "pnoea")


def listed_events(cell: str) -> set[str]:
    return {name.strip() for name in event_name(cell).replace(";", ",").split(",")} - {""}


def event_names(cell: str) -> set[str]:
    """Each that is listed, since an alarm's ID may have spaces, and each of its words."""
    return {name for listed in listed_events(cell) for name in (listed, *listed.split())}


class Alarm(ProtocolTable):
    """A rate above or below a limit, or an `apnoea`, that lasts `for_s`. `preset` fills in the other keys.

    Against a limit that is a whole number, rates count as rounded to whole numbers, as a monitor shows them.
    """

    preset: str = ""
    id: Annotated[str, AfterValidator(lambda text: checked_identifier(text, "alarm"))]
    vital: Literal["heart", "breath"]
    above_bpm: _Positive | None = None
    below_bpm: _Positive | None = None
    apnoea: bool = False
    for_s: Annotated[float, Field(ge=0, allow_inf_nan=False, strict=True)]

    @model_validator(mode="before")
    @classmethod
    def _filled_from_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(name := given.get("preset"), str) or not name:
            return given
        if event_name(name) not in ALARM_PRESETS:
            raise ValueError(f"there is no alarm preset {name!r}. {choices_hint(name, ALARM_PRESETS)}")
        return {"id": name} | ALARM_PRESETS[event_name(name)] | given

    @model_validator(mode="after")
    def _has_one_condition(self) -> Self:
        if [bool(self.above_bpm), bool(self.below_bpm), self.apnoea].count(True) != 1:
            raise ValueError("an alarm needs exactly one of above_bpm, below_bpm and apnoea = true")
        if self.apnoea and (self.vital != "breath" or self.for_s < SHORTEST_APNOEA_S):
            raise ValueError(f'an apnoea needs vital = "breath", and for_s of {SHORTEST_APNOEA_S:g} or more')
        return self

    @property
    def includes_limit(self) -> bool:
        """Whether the rate `below_bpm` is itself trouble, as it is in NEWS2's bands."""
        preset = ALARM_PRESETS.get(event_name(self.preset), {})
        return self.below_bpm is not None and self.below_bpm == preset.get("below_bpm")

    @property
    def edge_bpm(self) -> float | None:
        """The unrounded rate at which trouble begins. An apnoea has none."""
        if self.below_bpm:
            return _low_edge_bpm(self.below_bpm, inclusive=self.includes_limit)
        return _high_edge_bpm(self.above_bpm) if self.above_bpm else None

    @property
    def is_for_slow_breathing(self) -> bool:
        """Of which an apnoea is the slowest."""
        return self.vital == "breath" and not self.above_bpm


class ErrorGrid(ProtocolTable):
    """A rate under `low_bpm` or over `high_bpm` calls for action, and one within `close_percent` is as good as right.

    Rates count as rounded, as for an `Alarm`. Changes of rate are taken over `change_over_s`, and those under
    `least_change_bpm` on both sides are left out.
    """

    low_bpm: _Positive
    high_bpm: _Positive
    close_percent: Annotated[_Positive, Field(lt=100)] = 20.0
    least_change_bpm: _Positive
    change_over_s: _Positive = 60.0

    @model_validator(mode="after")
    def _has_a_normal_range(self) -> Self:
        if self.low_bpm >= self.high_bpm:
            raise ValueError("low_bpm must be below high_bpm")
        return self

    @property
    def includes_low(self) -> bool:
        """Whether the rate `low_bpm` itself calls for action, as NEWS2's 40 and 8 do."""
        return any(self.low_bpm == grid["low_bpm"] for grid in _GRIDS.values())

    @property
    def edges_bpm(self) -> tuple[float, float]:
        """Unrounded rates from the first to just under the second call for no action."""
        return _low_edge_bpm(self.low_bpm, inclusive=self.includes_low), _high_edge_bpm(self.high_bpm)


def with_default_thresholds(grids: Any) -> Any:
    """The grids by vital sign, as a protocol gives them, with the keys that it leaves out."""
    if not isinstance(grids, dict):
        return grids
    return {vital: _GRIDS.get(vital, {}) | grid if isinstance(grid, dict) else grid for vital, grid in grids.items()}


def default_grid(vital: str) -> ErrorGrid:
    return ErrorGrid.model_validate(_GRIDS[vital])

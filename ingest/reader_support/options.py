"""Reader options: what a file does not say about itself."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, ValidationError, field_validator

from ...base.errors import InputError, choices_hint, describe_invalid
from ...study import RadarKind
from .presets import with_device

Options = Mapping[str, Any] | None
Positive = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(gt=0, le=65536)]
AXES = ("time", "range", "receiver", "chirp", "sample", "iq")
_AXIS_SPELLINGS = {"frame": "time", "bin": "range", "rx": "receiver", "tx": "receiver", "sweep": "chirp"}


class ReaderOptions(BaseModel):
    """docs/formats.md explains each key.

    It remembers which keys were looked at, so that the others can be named. Look at one only where it takes effect.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    device: str | None = None
    format: str | None = None
    kind: RadarKind | None = None
    channel: str | None = None
    time: str | None = None
    rate_hz: Positive | None = None
    unit: str | None = None
    offset_s: float | None = None
    drift_ppm: Annotated[float, Field(ge=-50_000, le=50_000)] | None = None
    carrier_hz: Annotated[float, Field(ge=1e8)] | None = None
    range_start_m: float | None = None
    range_step_m: Positive | None = None
    spacing_wavelengths: Positive | None = None
    angle_deg: Annotated[float, Field(ge=-90, le=90)] | None = None
    time_axis: Annotated[int, Field(ge=0, le=7)] | None = None
    time_unit: Literal["s", "ms", "us", "ns", "min", "h", "day"] | None = None
    timezone: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    encoding: str | None = None
    separator: Literal["comma", "semicolon", "tab", "space", "pipe", "none"] | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    block: Count | None = None
    iq_order: Literal["pairs", "halves"] | None = None
    config: str | None = None
    samples: Count | None = None
    chirps: Count | None = None
    receivers: Annotated[int, Field(ge=1, le=4)] | None = None
    transmitters: Count | None = None
    lanes: Count | None = None
    slope_mhz_us: Positive | None = None
    adc_rate_hz: Positive | None = None
    range_end_m: Positive | None = None
    axes: str | None = None
    iq_swap: bool | None = None
    rows: str | None = None
    hold_s: Annotated[float, Field(gt=0, le=86_400)] | None = None
    averaging_s: Annotated[float, Field(ge=0)] | None = None
    delay_s: float | None = None
    start_date: str | None = None
    stamped_at: Literal["start", "end"] | None = None
    default_timezone: str | None = None
    """The study's zone, which serves where neither a stamp nor `timezone` gives one."""

    _looked_at: set[str] = PrivateAttr(default_factory=set)

    def __getattribute__(self, name: str) -> Any:
        if name in super().__getattribute__("__dict__"):
            self._looked_at.add(name)
        return super().__getattribute__(name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ReaderOptions) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    @property
    def zone(self) -> str | None:
        """The zone of stamps that state none."""
        return self.timezone or self.default_timezone

    def given(self, *keys: str) -> dict[str, Any]:
        """Those of `keys` that have a value."""
        return {key: value for key in keys if (value := getattr(self, key)) is not None}

    def looked_at(self) -> frozenset[str]:
        return frozenset(self._looked_at)

    def unused_notes(self) -> tuple[str, ...]:
        """A warning for each option that nothing has looked at so far."""
        unused = [
            key for key in self.model_dump(exclude_none=True) if key not in {*self._looked_at, "default_timezone"}
        ]
        return tuple(f"the option {key} does nothing for this file" for key in unused)

    @field_validator("rows")
    @classmethod
    def _names_a_column(cls, value: str | None) -> str | None:
        if value is not None and "=" not in value[1:]:
            raise ValueError("it must be COLUMN=VALUE")
        return value

    @field_validator("start_date", mode="before")
    @classmethod
    def _year_first(cls, value: object) -> str | None:
        try:
            return None if value is None else datetime.datetime.fromisoformat(str(value)).date().isoformat()
        except ValueError:
            raise ValueError("it must be written as 2025-03-31") from None

    @field_validator("axes", mode="before")
    @classmethod
    def _known_axes(cls, value: object) -> str | None:
        if value is None:
            return None
        words = map(str, value) if isinstance(value, list | tuple) else str(value).split(",")
        names = [_AXIS_SPELLINGS.get(name := word.strip().lower().removesuffix("s"), name) for word in words]
        if unknown := [name for name in names if name not in AXES]:
            raise ValueError(f"{unknown[0]!r} is none of {', '.join(AXES)}")
        if names.count("time") != 1 or names.count("range") + names.count("sample") > 1 or names.count("iq") > 1:
            raise ValueError("it must name time once, and at most one iq and one of range and sample")
        return ",".join(names)

    @field_validator("format", "kind", "time_unit", "date_order", "separator", "decimal", "iq_order", mode="before")
    @classmethod
    def _any_letter_case(cls, value: object) -> object:
        return value.strip().lower() if isinstance(value, str) else value


def parse_options(options: Options, path: Path, role: str = "radar") -> ReaderOptions:
    given = with_device(options, role, path)
    for key in given:
        if key not in ReaderOptions.model_fields:
            raise InputError(f"{path}: unknown option {key!r}. {choices_hint(key, ReaderOptions.model_fields)}")
    try:
        return ReaderOptions.model_validate(given)
    except ValidationError as error:
        raise InputError(f"{path}: bad option {describe_invalid(error)}. Correct its value.") from None

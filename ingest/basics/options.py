"""Reader options: what a file does not say about itself."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from ...base.errors import InputError, choices_hint, describe_invalid
from ...study import RadarKind
from .presets import with_device

Options = Mapping[str, Any] | None
Positive = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(gt=0, le=65536)]


class ReaderOptions(BaseModel):
    """docs/formats.md explains each key."""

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
    time_axis: Annotated[int, Field(ge=0, le=2)] | None = None
    time_unit: Literal["s", "ms", "us", "ns", "min", "day"] | None = None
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

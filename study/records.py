"""What a study records about its recordings and results."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from .signals import RadarKind

Clock = Literal["radar", "stamps", "stated", "assumed"]
Status = Literal["ok", "not applicable", "failed"]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Source(_Record):
    """Where one signal came from, and how it was put on the radar's clock.

    `clock` is `radar` for the radar itself; `stamps` from both files' time stamps; `stated` from an
    `offset_s` option; `assumed` when nothing was known and both were taken to start together.
    """

    file_name: str
    file_sha256: str
    format: str
    channel: str
    options: dict[str, Any] = {}
    clock: Clock
    start_s: float
    end_s: float
    lost_s: float = 0.0
    notes: tuple[str, ...] = ()


class StoredSignal(_Record):
    """`content_sha256` covers the values and their timing; `file_sha256` the Parquet file's bytes."""

    content_sha256: str
    file_sha256: str


class Recording(_Record):
    """One take of one scenario by one subject. `sources` and `signals` are keyed by role, such as `ecg`."""

    subject: str
    scenario: str
    take: int
    kind: RadarKind
    rate_hz: float
    duration_s: float
    simulated: bool
    ingested_at: str
    replaces: tuple[int, ...] = ()
    sources: dict[str, Source]
    signals: dict[str, StoredSignal]

    @property
    def id(self) -> str:
        return f"{self.scenario}/{self.subject}/{self.take}"

    @property
    def identifiers(self) -> dict[str, str]:
        """The columns that label this recording's rows in every table."""
        return {"subject": self.subject, "scenario": self.scenario, "recording": self.id}


class Result(_Record):
    """How a variant's estimates for one recording came about.

    `input_key` covers the radar signal and the windows; `variant_key` the variant's code and parameters.
    """

    variant: str
    status: Status
    message: str = ""
    causal: bool
    has_beats: bool = False
    parameters: dict[str, Any]
    input_key: str
    variant_key: str
    radarval_version: str

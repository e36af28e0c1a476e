"""What a study records about its subjects, recordings and results."""

from collections.abc import Mapping
from datetime import UTC, date, datetime
from typing import Any, Literal, TypeVar, cast, get_args

from pydantic import BaseModel, ConfigDict

from ...base.zones import zone_named
from ..signals import RADAR, Annotations, Array, RadarKind, Reference, Vital, in_prose, is_radar
from .hashing import settings_sha256

Clock = Literal["radar", "stamps", "stated", "assumed", "noted"]
Status = Literal["ok", "not applicable", "failed"]
Covariate = bool | int | float | str
DISPOSITION = "disposition"
"""The covariate that says what became of a subject, and so why one has no data."""
Kind = Literal["exclude-recording", "exclude-span", "add-beat", "remove-beat", "move-beat", "clock"]
ClockMethod = Literal["stated", "events", "fitted"]
KINDS: tuple[Kind, ...] = get_args(Kind)
_Timed = TypeVar("_Timed", bound=Reference | Annotations)


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Source(Record):
    """Where one signal came from, and how it was put on the take's clock.

    `clock` is `radar` for what sets the clock; `stamps` from both files' time stamps; `stated` from an
    `offset_s` option; `assumed` when nothing was known and both were taken to start together. A `noted`
    rate has no file, so its name and hash are empty. `companions` holds the hash of each further file that was read.
    `outline` is that of the file's whole signal, by which a copy in another format is known. `trimmed_s` is how much
    of its beginning was left out. In a de-identified copy, `same_as` names the references that were read from a
    radar's own file and channel.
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
    companions: dict[str, str] = {}
    outline: str | None = None
    trimmed_s: float = 0.0
    same_as: tuple[str, ...] = ()

    def shares_channel(self, other: "Source") -> bool:
        """Whether both were read from the same values of one file."""
        is_same_part = all(self.options.get(key) == other.options.get(key) for key in ("sheet", "block", "rows"))
        channels = [{name.strip() for name in source.channel.split(",")} for source in (self, other)]
        return bool(self.file_sha256 == other.file_sha256 != "" and is_same_part and channels[0] & channels[1])


def leading_role(sources: Mapping[str, Source]) -> str:
    """The signal that sets the clock, or else the first, which is a radar if there is one."""
    return next((role for role, source in sources.items() if source.clock == "radar"), next(iter(sources)))


class StoredSignal(Record):
    """`content_sha256` covers the values and their timing; `file_sha256` the Parquet file's bytes."""

    content_sha256: str
    file_sha256: str


class SessionCut(Record):
    """Where a take lies in its session: its time 0 is `origin_s` in the log, and `file_start_s` in the radar's file.

    `logged_start_s` is the start of the attempt. `placed_by` says what tied the log to the file. A `partial` take
    lacks part of the attempt, because the file does.
    """

    session: int
    logged_start_s: float
    origin_s: float
    file_start_s: float
    placed_by: Literal["stamps", "stated", "sync tap", "elapsed"]
    partial: bool = False


class WallClock(Record):
    """When a take began, in seconds since 1970.

    Unless `is_utc`, that is a local time of no known zone, counted as if it were UTC. `timezone` is for showing it.
    """

    seconds: float
    is_utc: bool
    timezone: str | None = None

    def at(self, time_s: float = 0.0) -> datetime:
        """What the clock on the wall showed at that time of the take. It has a zone only if `is_utc`."""
        moment = datetime.fromtimestamp(self.seconds + time_s, UTC)
        if not self.is_utc:
            return moment.replace(tzinfo=None)
        return moment.astimezone(zone_named(self.timezone)) if self.timezone else moment


class Recording(Record):
    """One take of one scenario by one subject. `sources` and `signals` are keyed by role, such as `ecg`.

    `kind` and `rate_hz` are those of its first radar, if it has any. `serial` names the unit that was under test.
    """

    subject: str
    scenario: str
    take: int
    kind: RadarKind | None = None
    rate_hz: float | None = None
    duration_s: float
    simulated: bool
    ingested_at: str
    replaces: tuple[int, ...] = ()
    supersedes: tuple[str, ...] = ()
    cut: SessionCut | None = None
    start: WallClock | None = None
    serial: str | None = None
    sources: dict[str, Source]
    signals: dict[str, StoredSignal]

    @property
    def id(self) -> str:
        return f"{self.scenario}/{self.subject}/{self.take}"

    @property
    def radars(self) -> list[str]:
        """The roles of its radars: none, `radar`, or `radar:NAME` for each of several."""
        return [role for role in self.sources if is_radar(role)]

    @property
    def references(self) -> list[str]:
        """Its other roles, the annotations among them."""
        return [role for role in self.sources if not is_radar(role)]

    @property
    def main_source(self) -> Source:
        return self.sources[leading_role(self.sources)]

    @property
    def input_sha256(self) -> str:
        """Of what its variants are run on: its radars, or else its references, and its length."""
        held = self.radars or [role for role in self.references if role != "annotations"]
        if held == [RADAR] and (self.sources[RADAR].start_s, self.sources[RADAR].end_s) == (0, self.duration_s):
            return self.signals[RADAR].content_sha256
        placed = {role: (self.signals[role].content_sha256, self.sources[role].start_s) for role in held}
        return settings_sha256(placed, self.duration_s)

    def read_with(self, radar: str) -> list[str]:
        """The references that come from the same channel of the same file as that radar."""
        own = self.sources[radar]
        return [*own.same_as, *(role for role in self.references if own.shares_channel(self.sources[role]))]

    @property
    def predecessors(self) -> list[str]:
        """The IDs of the takes that it `replaces`, and of those of another subject or scenario that it `supersedes`."""
        return [*(f"{self.scenario}/{self.subject}/{take}" for take in self.replaces), *self.supersedes]

    @property
    def identifiers(self) -> dict[str, str]:
        """The columns that label this recording's rows in every table."""
        return {"subject": self.subject, "scenario": self.scenario, "recording": self.id}


class Result(Record):
    """How a variant's estimates for one recording came about.

    `input_key` covers the radar signal and the windows; `variant_key` the variant's code and parameters.
    `has_answers` is whether any window got a rate or an event. `is_silent` means that none did, and some for no reason.
    """

    variant: str
    status: Status
    message: str = ""
    causal: bool
    has_beats: bool = False
    has_answers: bool = True
    is_silent: bool = False
    raised_windows: int = 0
    parameters: dict[str, Any]
    input_key: str
    variant_key: str
    radarval_version: str


class Subject(Record):
    """A person, under a pseudonym."""

    id: str
    registered_at: str
    consent_date: date | None = None
    covariates: dict[str, Covariate] = {}


class Withdrawal(Record):
    """All that remains of a subject who withdrew. `recordings` is how many were removed."""

    subject: str
    at: str
    by: str
    reason: str
    recordings: int


class Amendment(Record):
    """A change of the protocol. One that was made in the file and has not yet reached the log is not `logged`."""

    at: str
    by: str
    reason: str
    changes: tuple[str, ...]
    logged: bool = True


class Correction(Record):
    """`number` is that of its entry in the audit trail.

    `start_s` and `end_s` are on the radar's clock. `time_s` and `to_s` are on the stored reference's, so that a
    corrected beat follows a later correction of the clock. An exclusion with no `vital` covers both.
    One of the kind `log` corrects a logged time, scenario or subject, as its `text` says.
    Those that were saved together share a `batch`.
    """

    number: int
    kind: Kind | Literal["log"]
    subject: str
    recording: str
    at: str
    by: str
    reason: str
    role: str | None = None
    vital: Vital | None = None
    start_s: float | None = None
    end_s: float | None = None
    time_s: float | None = None
    to_s: float | None = None
    offset_s: float = 0.0
    drift_ppm: float = 0.0
    method: ClockMethod | None = None
    confidence: float | None = None
    undone: bool = False
    undo_reason: str = ""
    text: str = ""
    batch: str | None = None

    def on_radar_clock(self, stored_s: Any) -> Any:
        """A stored reference time, or an array of them, after this correction of the clock."""
        return stored_s + self.offset_s + self.drift_ppm * 1e-6 * stored_s

    def applied_to(self, stored: _Timed) -> _Timed:
        """A stored reference, or the annotations, after this correction of the clock."""
        return cast(_Timed, stored.stretched(1 + self.drift_ppm * 1e-6).shifted(self.offset_s))

    def on_stored_clock(self, radar_s: float | Array) -> Any:
        return (radar_s - self.offset_s) / (1 + self.drift_ppm * 1e-6)

    @property
    def description(self) -> str:
        only = f", for the {self.vital} rate only" if self.vital else ""
        event = "breath" if self.vital == "breath" else "beat"
        signal = in_prose(self.role or "")
        match self.kind:
            case "log":
                return self.text
            case "exclude-recording":
                return f"Excluded the recording{only}"
            case "exclude-span":
                return f"Excluded {self.start_s:.8g} to {self.end_s:.8g} s{only}"  # To the millisecond, in a night.
            case "add-beat" | "remove-beat":
                verb = "Added a" if self.kind == "add-beat" else "Removed the"
                return f"{verb} {event} at {self.time_s:.3f} s of the {signal}"
            case "move-beat":
                return f"Moved the {event} at {self.time_s:.3f} s of the {signal} to {self.to_s:.3f} s"
        how = {"events": "from marked events", "fitted": "fitted to the signals"}.get(self.method or "", "stated")
        sure = f", confidence {self.confidence:.2f}" if self.confidence is not None else ""
        return f"Moved the {signal} by {self.offset_s:+.3f} s and {self.drift_ppm:+.0f} ppm ({how}{sure})"

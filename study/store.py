"""A study: a plain folder of recordings, their original files and their results."""

import json
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Self

import tomli_w

from ..protocols import InputError, Protocol, load_protocol
from ..protocols.decoding import read_text
from ..protocols.identifiers import checked_identifier
from ..protocols.loading import protocol_file
from .atomic import write_text
from .audit import append_entry, now
from .hashing import file_sha256, signal_sha256
from .layout import RECORDING_FILE, Layout
from .locking import write_lock
from .parquet import read_signal
from .records import Recording, Source
from .results import ResultCache
from .signals import EventTimes, RadarSignal, Signal, Signals, Waveform
from .takes import in_force, keep_original, read_takes, write_take
from .windows import Windows

FORMAT_VERSION = 1


class Study:
    """The study in the folder `path`. Opening it writes nothing; `Study.create` makes a new one."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        self._layout = Layout(self.path.absolute())
        self.name = _read_name(Layout(self.path))
        if not self._layout.protocol.is_file():
            raise InputError(f"{self._layout.protocol} is missing. Restore it from a backup.")
        self.protocol: Protocol = load_protocol(self._layout.protocol)
        self._results = ResultCache(self._layout, self.protocol.analysis)

    @classmethod
    def create(cls, path: str | PathLike[str], protocol: str | PathLike[str]) -> Self:
        """Start a study with a built-in protocol or a TOML file. Nothing in the folder is overwritten."""
        layout = Layout(Path(path))
        protocol_name = load_protocol(protocol).name
        protocol_text = read_text(protocol_file(protocol))
        if layout.root.is_file():
            raise InputError(f"{path} is a file. Name a folder for the study.")
        layout.root.mkdir(parents=True, exist_ok=True)
        with write_lock(layout):
            if layout.settings.exists():
                raise InputError(f"{path} already holds a study. Use it as it is, or name another folder.")
            if not layout.protocol.exists():
                write_text(layout.protocol, protocol_text)
            elif read_text(layout.protocol) != protocol_text:
                raise InputError(f"{layout.protocol} holds another protocol. Move it, or name another folder.")
            append_entry(layout.log, "init", protocol=protocol_name, sha256=file_sha256(layout.protocol))
            settings = {"format_version": FORMAT_VERSION, "name": layout.root.resolve().name, "created": now()}
            write_text(layout.settings, tomli_w.dumps(settings))  # Last, since it makes the folder a study.
        return cls(path)

    @property
    def results(self) -> ResultCache:
        """For radarval's own use; read results through `radarval.validation`."""
        return self._results

    @property
    def default_report_path(self) -> Path:
        return Layout(self.path).default_report

    def subjects(self) -> list[str]:
        return self._layout.subject_ids()

    def recordings(self) -> list[Recording]:
        """The recordings in force, in the protocol's order of scenarios, then by subject and take."""
        place = {scenario.id: index for index, scenario in enumerate(self.protocol.scenarios)}
        return sorted(
            in_force(read_takes(self._layout)),
            key=lambda take: (place.get(take.scenario, len(place)), take.scenario, take.subject, take.take),
        )

    def windows(self, recording: Recording) -> Windows:
        """The windows on which every variant is scored."""
        analysis = self.protocol.analysis
        return Windows.covering(recording.duration_s, window_s=analysis.window_s, step_s=analysis.step_s)

    def load_radar(self, recording: Recording) -> RadarSignal:
        signal = self._load(recording, "radar")
        assert isinstance(signal, RadarSignal)
        return signal

    def load_reference(self, recording: Recording, role: str) -> Waveform | EventTimes:
        """The recording's `ecg`, `belt` or `beats`."""
        if role == "radar" or role not in recording.signals:
            held = ", ".join(name for name in recording.signals if name != "radar") or "none"
            raise InputError(f"Recording {recording.id} has no reference {role!r}. Its references: {held}.")
        signal = self._load(recording, role)
        assert not isinstance(signal, RadarSignal)
        return signal

    def original_path(self, source: Source) -> Path:
        """The study's copy of the file that a signal was read from."""
        return self._layout.original(source.file_sha256)

    def checked_ids(self, subject: str, scenario: str) -> tuple[str, str]:
        """Both IDs as they would be stored, if the protocol and the study allow them."""
        subject = checked_identifier(subject, "subject")
        scenario = self.protocol.scenario(scenario).id
        _refuse_case_twin(subject, self.subjects(), "subject")
        _refuse_case_twin(scenario, self._layout.scenario_ids(), "scenario")
        return subject, scenario

    def add_recording(
        self,
        *,
        subject: str,
        scenario: str,
        signals: Signals,
        sources: Mapping[str, Source],
        files: Mapping[str, Path],
        simulated: bool = False,
        replace: bool = False,
    ) -> tuple[Recording, bool]:
        """Store a take with its original `files`. Returns it, and False if the study held it already.

        A take with the radar data of an earlier one would count the same windows twice. It is refused,
        unless `replace` lets it take the earlier one's place, which stays on disk.
        """
        contents = {role: signal_sha256(signal) for role, signal in signals.by_role().items()}
        with write_lock(self._layout):
            subject, scenario = self.checked_ids(subject, scenario)
            takes = read_takes(self._layout, scenario, subject)
            twins = [take for take in in_force(takes) if _same_radar(take, sources["radar"], contents["radar"])]
            for twin in twins:
                held = {role: stored.content_sha256 for role, stored in twin.signals.items()}
                if held == contents and twin.simulated == simulated:
                    return twin, False
            if twins and not replace:
                raise InputError(
                    f"{files['radar']} is already in the study as {twins[0].id}, with other options or "
                    "references. Add --replace to use the new ones; the earlier take stays on disk."
                )
            for role, source in sources.items():
                keep_original(self._layout, files[role], source.file_sha256)
            self._register(subject)
            draft = Recording(
                subject=subject,
                scenario=scenario,
                take=max((take.take for take in takes), default=0) + 1,
                kind=signals.radar.kind,
                rate_hz=signals.radar.rate_hz,
                duration_s=signals.radar.duration_s,
                simulated=simulated,
                ingested_at=now(),
                replaces=tuple(twin.take for twin in twins),
                sources=dict(sources),
                signals={},
            )
            recording = write_take(self._layout, draft, signals, contents)
            record_sha256 = file_sha256(self._layout.take(scenario, subject, draft.take) / RECORDING_FILE)
            append_entry(self._layout.log, "ingest", recording=recording.id, sha256=record_sha256)
        return recording, True

    def _register(self, subject: str) -> None:
        path = self._layout.subject(subject)
        if not path.exists():
            write_text(path, json.dumps({"id": subject, "registered_at": now()}, ensure_ascii=False) + "\n")
            append_entry(self._layout.log, "add-subject", subject=subject)

    def _load(self, recording: Recording, role: str) -> Signal:
        path = self._layout.signal(recording, role)
        if not path.is_file() or file_sha256(path) != recording.signals[role].file_sha256:
            raise InputError(f"{path} is missing or has changed since ingest. Restore it from a backup.")
        return read_signal(path)


def _read_name(layout: Layout) -> str:
    """The study's name, once its format is known to be one that this release reads."""
    if not layout.settings.is_file():
        raise InputError(
            f"{layout.root} is not a study: it has no study.toml. "
            f"Start one with `radarval init {layout.root} --protocol freeform`."
        )
    try:
        settings = tomllib.loads(read_text(layout.settings))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{layout.settings} is not valid TOML: {error}. Correct that line.") from None
    version = settings.get("format_version")
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{layout.settings} has no valid format_version. Restore it from a backup.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{layout.settings} has format version {version}, and this radarval reads up to "
            f"{FORMAT_VERSION}. Upgrade radarval to open it."
        )
    return str(settings.get("name") or layout.root.resolve().name)


def _refuse_case_twin(name: str, existing: list[str], what: str) -> None:
    for other in existing:
        if other != name and other.casefold() == name.casefold():
            raise InputError(
                f"The {what} {name!r} differs from the existing {other!r} only by letter case, which some "
                f"disks ignore. Write {other!r}, or choose another ID."
            )


def _same_radar(take: Recording, source: Source, content_sha256: str) -> bool:
    earlier = take.sources["radar"]
    same_channel = (earlier.file_sha256, earlier.channel) == (source.file_sha256, source.channel)
    return same_channel or take.signals["radar"].content_sha256 == content_sha256

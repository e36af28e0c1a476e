"""Tables of where the numbers came from."""

import platform
from importlib.metadata import version

import pandas as pd

from ...study import Recording, Study, Vital
from ...study.disk.hashing import settings_sha256
from ...study.result_cache import TABLE_PARAMETER
from ...study.signals import VITALS, radar_name
from ..reference.detection import reference_kind, reference_role
from ..scoring.cautions import clock_of
from ..scoring.results import Validation
from ..stats.intervals import RESAMPLES, SEED
from ..wording import NO_VALUE, number

_CLOCKS = {
    "radar": "sets the clock",
    "stamps": "time stamps",
    "stated": "stated offset",
    "assumed": "assumed clock",
    "fitted": "clock fitted from the physiology",
    "noted": "whole take",
}


def _radars(recording: Recording) -> str:
    if recording.radars == ["radar"]:
        return f"{recording.kind}, {recording.rate_hz:.2f} Hz"
    return ", ".join(radar_name(role) or role for role in recording.radars) or "none"


def recording_table(validation: Validation) -> pd.DataFrame:
    has_radars = any(recording.radars for recording in validation.recordings)
    has_serials = any(recording.serial for recording in validation.recordings)
    return pd.DataFrame(
        {"Recording": recording.id}
        | ({"Radar": _radars(recording)} if has_radars else {})
        | ({"Serial": recording.serial or NO_VALUE} if has_serials else {})
        | {"Length (s)": number(recording.duration_s, 0)}
        | (
            {"Lost (s)": ", ".join(number(recording.sources[role].lost_s) for role in recording.radars)}
            if has_radars
            else {}
        )
        | {f"{vital.capitalize()} reference": _reference(validation.study, recording, vital) for vital in VITALS}
        | ({"Data": "simulated" if recording.simulated else "real"} if validation.simulated else {})
        for recording in validation.recordings
    )


def file_table(validation: Validation) -> pd.DataFrame:
    rows = [
        (recording.id, name, sha256)
        for recording in validation.recordings
        for source in recording.sources.values()
        for name, sha256 in {source.file_name: source.file_sha256, **source.companions}.items()
        if sha256
    ]
    return pd.DataFrame(rows, columns=["Recording", "File", "SHA-256"])


def variant_table(validation: Validation) -> pd.DataFrame:
    rows = []
    for variant, runs in validation.runs.groupby("variant"):
        outcomes = runs.groupby(["status", "message"]).size().reset_index().to_numpy()
        settings = (", ".join(f"{key}={value}" for key, value in own.items()) for own in runs["parameters"])
        keys = " ".join(key[:8] for key in runs["variant_key"].unique())
        is_table = any(TABLE_PARAMETER in own for own in runs["parameters"])
        offline = "not declared to work live" if is_table else "offline: looks ahead"
        rows.append(
            {
                "Variant": variant,
                "Timing": "can run live" if runs["causal"].all() else offline,
                "Version": keys + (" (stale)" if variant in validation.stale else ""),
                "Recordings": "; ".join(f"{n} {status}{f' ({why})' if why else ''}" for status, why, n in outcomes),
                "Parameters": "; or ".join(dict.fromkeys(settings)),
            }
        )
    return pd.DataFrame(rows)


def software_table(validation: Validation) -> pd.DataFrame:
    study = validation.study
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas", "neurokit2"))
    rows = [
        ("Report by", f"radarval {version('radarval')}, Python {platform.python_version()}, {libraries}"),
        ("Estimates by", ", ".join(f"radarval {release}" for release in validation.runs["radarval_version"].unique())),
        ("Bootstrap", f"{RESAMPLES:,} resamples of subjects, seed {SEED}"),
        ("Protocol's settings, SHA-256", settings_sha256(study.protocol.model_dump(mode="json"))),
    ]
    rows += [("Audit trail's last entry, SHA-256", entry.sha256) for entry in study.audit_trail()[-1:]]
    if seeds := [f"{session.subject}: {session.seed}" for session in study.sessions() if session.seed is not None]:
        rows.append(("Seeds of the scenarios' order", "; ".join(seeds)))
    return pd.DataFrame(rows, columns=["Item", "Value"])


def _reference(study: Study, recording: Recording, vital: Vital) -> str:
    role = reference_role(recording, vital)
    if role is None:
        return NO_VALUE
    clock = clock_of(study, recording, role)
    return f"{reference_kind(recording, vital)}, {_CLOCKS.get(clock, clock)}"

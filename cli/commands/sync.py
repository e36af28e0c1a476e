"""The command that puts references on the radar's clock after ingest."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...base.errors import InputError
from ..terminal.console import StudyFolder, print_table, progress, say

if TYPE_CHECKING:
    from ...study import Recording, Study

_NOT_FITTED = 1
_HEADER = ["Recording", "Reference", "Offset (s)", "Drift (ppm)", "Confidence", "Result"]


def sync(
    folder: StudyFolder,
    recording: Annotated[
        str | None, typer.Argument(metavar="RECORDING", help="Such as rest/007/1. Left out, all are fitted.")
    ] = None,
    role: Annotated[
        str | None, typer.Option("--as", metavar="REFERENCE", help="Only this one, such as ecg or belt.")
    ] = None,
    event: Annotated[
        list[str] | None,
        typer.Option(
            metavar="REFERENCE_S=RADAR_S", help="One event on both clocks, instead of a fit. Repeat for drift."
        ),
    ] = None,
    max_offset: Annotated[float, typer.Option(metavar="SECONDS", help="The largest offset to search.")] = 40.0,
    max_drift: Annotated[float, typer.Option(metavar="PPM", help="The largest drift to search.")] = 1500.0,
    delay: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="From the beat to the chest's fastest movement (ECG: 0.1).")
    ] = None,
    range_m: Annotated[
        float | None, typer.Option("--range", metavar="METRES", help="How far the subject is from the radar.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the clocks without correcting them.")] = False,
) -> None:
    """Put the references on the radar's clock.

    Each one's offset and drift are fitted from beats or breaths, or set from marked events.
    """
    from ...study import Study

    study = Study(folder)
    if event:
        if recording is None:
            raise InputError("Marked events belong to one recording. Name it, as in rest/007/1.")
        _from_events(study, study.recording(recording), role, event, dry_run)
        return
    settings = {"max_offset_s": max_offset, "max_drift_ppm": max_drift, "delay_s": delay, "range_m": range_m}
    _from_fits(study, recording, role, settings, dry_run)


def _from_events(study: "Study", recording: "Recording", role: str | None, events: list[str], dry_run: bool) -> None:
    from ...validation.sync import sync_by_events
    from ...validation.sync.recordings import timed_roles

    roles = [role] if role else timed_roles(recording)
    if len(roles) != 1:
        raise InputError(
            f"Say which reference the events are in, with --as. {recording.id} has: {', '.join(roles) or 'none'}."
        )
    offset_s, drift_ppm = sync_by_events(study, recording, roles[0], list(map(_pair_s, events)), dry_run=dry_run)
    result = "from events" + ", not applied" * dry_run
    print_table(_HEADER, [[recording.id, roles[0], f"{offset_s:+.3f}", f"{drift_ppm:+.0f}", "", result]])


def _pair_s(event: str) -> tuple[float, float]:
    try:
        reference_s, radar_s = map(float, event.split("="))
    except ValueError:
        raise InputError(f"The event {event!r} is not two times in seconds. Write it like 12.5=10.2.") from None
    return reference_s, radar_s


def _from_fits(study: "Study", named: str | None, only: str | None, settings: dict[str, Any], dry_run: bool) -> None:
    from ...study.signals import RATE_ROLES
    from ...validation.sync import fit_recording_clock, sync_by_fit
    from ...validation.sync.recordings import timed_roles

    recordings = [study.recording(named)] if named else study.recordings()
    pairs = [
        (r, role) for r in recordings for role in timed_roles(r) if role not in RATE_ROLES and only in (None, role)
    ]
    if not pairs:
        raise InputError(
            f"{named or study.path} has no {only or 'ECG, PPG, beat list or belt'} to fit. "
            "Use --event for other references."
        )
    rows, refusals = [], []
    with progress("Fitting clocks") as report:
        for done, (recording, role) in enumerate(pairs):
            report(done, len(pairs))
            standing = study.clock_correction(recording, role)
            if standing and standing.method != "fitted" and not named:
                numbers = [f"{standing.offset_s:+.3f}", f"{standing.drift_ppm:+.0f}", ""]
                rows.append([recording.id, role, *numbers, f"kept ({standing.method})"])
                continue
            fit = (fit_recording_clock if dry_run else sync_by_fit)(study, recording, role, **settings)
            if fit.refusal:
                refusals.append(f"{recording.id}, {role}: {fit.refusal}.")
                rows.append([recording.id, role, "", "", f"{fit.confidence:.3f}", "refused"])
                continue
            drift = f"{fit.drift_ppm:+.0f}" if fit.drift_fitted else "not estimable"
            result = f"fitted to {1000 * fit.uncertainty_s:.0f} ms" + ", not applied" * dry_run
            rows.append([recording.id, role, f"{fit.offset_s:+.3f}", drift, f"{fit.confidence:.3f}", result])
    print_table(_HEADER, rows)
    for refusal in refusals:
        say(f"warning: {refusal}")
    if refusals:
        say("Those clocks are unchanged. Set them with --event, or try another --max-offset or --range.")
    if len(refusals) == len(pairs):
        raise typer.Exit(_NOT_FITTED)


COMMANDS = [sync]

"""The command that puts references on the radar's clock after ingest."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...base.errors import InputError
from ..terminal.console import StudyFolder, open_study, print_table, progress, say

if TYPE_CHECKING:
    from ...study import Recording
    from ...validation.sync.recordings import ClockOutcome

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
            metavar="REFERENCE_S=TAKE_S", help="One event on both clocks, instead of a fit. Repeat for drift."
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

    Each one's offset and drift are fitted from beats or breaths, or set from marked events. Without a radar,
    only events can set them.
    """
    from ...validation.sync.recordings import sync_by_events, sync_study

    study = open_study(folder)
    take = study.recording(recording) if recording else None
    remark = ", not applied" if dry_run else ""
    if not event:
        settings: dict[str, Any] = {
            "max_offset_s": max_offset,
            "max_drift_ppm": max_drift,
            "delay_s": delay,
            "range_m": range_m,
        }
        with progress("Fitting clocks") as advance:
            outcomes = sync_study(study, take, role=role, dry_run=dry_run, on_progress=advance, **settings)
        return _show_fits(outcomes, remark)
    if take is None:
        raise InputError("Marked events belong to one recording. Name it, as in rest/007/1.")
    role = role or _only_timed_role(take)
    offset_s, drift_ppm = sync_by_events(study, take, role, list(map(_pair_s, event)), dry_run=dry_run)
    return print_table(_HEADER, [[take.id, role, f"{offset_s:+.3f}", f"{drift_ppm:+.0f}", "", f"from events{remark}"]])


def _only_timed_role(recording: "Recording") -> str:
    from ...validation.sync.recordings import timed_roles

    if len(roles := timed_roles(recording)) != 1:
        raise InputError(
            f"Say which reference the events are in, with --as. {recording.id} has: {', '.join(roles) or 'none'}."
        )
    return roles[0]


def _pair_s(event: str) -> tuple[float, float]:
    try:
        reference_s, radar_s = map(float, event.split("="))
    except ValueError:
        raise InputError(f"The event {event!r} is not two times in seconds. Write it like 12.5=10.2.") from None
    return reference_s, radar_s


def _show_fits(outcomes: "list[ClockOutcome]", remark: str) -> None:
    print_table(_HEADER, [[each.recording, each.role, *_cells(each, remark)] for each in outcomes])
    refusals = [
        f"{each.recording}, {each.role}: {each.fit.refusal}" for each in outcomes if each.fit and each.fit.refusal
    ]
    for refusal in refusals:
        say(f"warning: {refusal}.")
    if refusals:
        say("Those clocks are unchanged. Set them with --event, or try another --max-offset or --range.")
    if len(refusals) == len(outcomes):
        raise typer.Exit(_NOT_FITTED)


def _cells(outcome: "ClockOutcome", remark: str) -> list[str]:
    if kept := outcome.kept:
        return [f"{kept.offset_s:+.3f}", f"{kept.drift_ppm:+.0f}", "", f"kept ({kept.method})"]
    fit = outcome.fit
    assert fit
    if fit.refusal:
        return ["", "", f"{fit.confidence:.3f}", "refused"]
    drift = f"{fit.drift_ppm:+.0f}" if fit.drift_fitted else "not estimable"
    return [
        f"{fit.offset_s:+.3f}",
        drift,
        f"{fit.confidence:.3f}",
        f"fitted to {1000 * fit.uncertainty_s:.0f} ms{remark}",
    ]


COMMANDS = [sync]

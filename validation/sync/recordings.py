"""Setting the clocks of a study's references. Each change is a logged correction that can be undone."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ...base.errors import InputError, choices_hint
from ...study import Correction, Recording, Study
from ...study.signals import roles_for
from ..reference.detection import stored_events
from .fitting import USUAL_DELAY_S, ClockFit, fit_clock
from .marked import clock_from_events


class ClockOutcome(NamedTuple):
    """What became of one reference's clock: either the correction that was `kept`, or a `fit`, which may refuse."""

    recording: str
    role: str
    kept: Correction | None = None
    fit: ClockFit | None = None


def timed_roles(recording: Recording) -> list[str]:
    """The references that have a clock of their own."""
    return [role for role in recording.references if recording.sources[role].clock != "noted"]


def fit_recording_clock(study: Study, recording: Recording, role: str, **settings: Any) -> ClockFit:
    """`fit_clock` to the first radar, whatever correction is in force. Nothing is changed."""
    reference, events = study.load_reference(recording, role), stored_events(study, recording, role)
    radar = study.load_radar(recording)
    if start_s := recording.sources[recording.radars[0]].start_s:  # The fit counts from the radar's first frame.
        reference, events = reference.shifted(-start_s), events.assign(time_s=events["time_s"] - start_s)
    fit = fit_clock(radar, reference, role, events=events, **settings)
    return replace(fit, offset_s=fit.offset_s - fit.drift_ppm * 1e-6 * start_s)


def sync_by_fit(study: Study, recording: Recording, role: str, **settings: Any) -> ClockFit:
    """Fit the clock and correct it, unless the fit refuses. `settings` are those of `fit_clock`."""
    fit = fit_recording_clock(study, recording, role, **settings)
    if not fit.refusal:
        basis = f"beats, taking the chest to move {fit.delay_s:g} s after each"
        study.correct_clock(
            recording,
            role,
            offset_s=fit.offset_s,
            drift_ppm=fit.drift_ppm,
            method="fitted",
            confidence=round(fit.confidence, 4),
            reason="fitted from the breathing" if role in roles_for("breath") else f"fitted from the {basis}",
        )
    return fit


def sync_by_events(
    study: Study, recording: Recording, role: str, pairs_s: Sequence[tuple[float, float]], *, dry_run: bool = False
) -> tuple[float, float]:
    """Correct the clock from events, and return its offset in seconds and its drift in ppm.

    Each pair is an event's time from the reference's first sample or beat, and its time in the take.
    """
    if role not in timed_roles(recording):
        raise InputError(f"{recording.id} has no {role!r} with a clock. {choices_hint(role, timed_roles(recording))}")
    source = recording.sources[role]
    stretch = 1 + source.options.get("drift_ppm", 0) * 1e-6
    began_s = source.start_s - (0.0 if recording.cut else source.trimmed_s)
    offset_s, drift_ppm = clock_from_events([(began_s + stretch * own_s, radar_s) for own_s, radar_s in pairs_s])
    if not dry_run:
        listed = ", ".join(f"{own_s:g} s = {radar_s:g} s" for own_s, radar_s in pairs_s)
        study.correct_clock(
            recording, role, offset_s=offset_s, drift_ppm=drift_ppm, method="events", reason=f"marked events: {listed}"
        )
    return offset_s, drift_ppm


def sync_study(
    study: Study,
    recording: Recording | None = None,
    *,
    role: str | None = None,
    dry_run: bool = False,
    on_progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> list[ClockOutcome]:
    """Fit and correct the clock of every waveform and list of events, or only those of one `recording` or `role`.

    A clock that was set by hand or from events is kept, unless its recording is named. With `dry_run` nothing is
    changed. `on_progress` is given the clocks done and their total. `settings` are those of `fit_clock`.
    """
    takes = [recording] if recording else study.recordings()
    if takes and not any(take.radars for take in takes):
        raise InputError(
            f"{recording.id if recording else study.path} has no radar to fit a clock to. To move a reference, name "
            "its recording and give --event REFERENCE_S=TAKE_S. To move a device's table, declare its delay_s."
        )
    clocks = [
        (take, each)
        for take in takes
        for each in timed_roles(take)
        if take.radars and each in USUAL_DELAY_S and role in (None, each)
    ]
    if not clocks:
        raise InputError(
            f"{recording.id if recording else study.path} has no {role or 'ECG, PPG, beat list or belt'} to fit. "
            "Use --event for other references."
        )
    outcomes = []
    for done, (take, each) in enumerate(clocks):
        if on_progress:
            on_progress(done, len(clocks))
        in_force = study.clock_correction(take, each)
        if in_force and in_force.method != "fitted" and not recording:
            outcomes.append(ClockOutcome(take.id, each, kept=in_force))
        else:
            fit = (fit_recording_clock if dry_run else sync_by_fit)(study, take, each, **settings)
            outcomes.append(ClockOutcome(take.id, each, fit=fit))
    return outcomes

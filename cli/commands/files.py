"""Commands that read one file, with no study."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ...base.errors import InputError
from ...base.text import printable
from ..terminal.console import AsJson, File, Options, key_values, print_table, say
from ..terminal.output import print_json

_MARKERS_SHOWN = 10
Role = Literal["radar", "ecg", "ppg", "belt", "co2", "flow", "beats", "breaths", "heart-rate", "breath-rate"]


def inspect(
    file: File,
    opt: Options = None,
    as_json: AsJson = False,
    role: Annotated[Role | None, typer.Option("--as", help="What to read it as, if its names do not say.")] = None,
    plot: Annotated[Path | None, typer.Option(metavar="OUT.png", help="Draw what was read.")] = None,
) -> None:
    """Show what a file holds, and the options that ingest would still need."""
    from ...ingest.extraction.inspection import inspection

    if plot and plot.suffix.lower() != ".png":
        raise InputError(f"{plot}: the picture is a PNG. End its name with .png.")
    found, trials = inspection(file, key_values(opt), role and role.replace("-", "_"))
    for note in found["notes"]:
        say(f"warning: {file}: {note}.")
    if as_json:
        print_json(found)
    else:
        _print_contents(found)
        _print_needs(found["needs"])
    if plot:
        from ...study.sharing.outputs import write_plot
        from .preview import picture

        drawn = [trial for trial in trials if trial.reading and set(trial.options) <= {"rate_hz"}]
        if not drawn:
            why = trials[0].questions[0] if trials else "It holds annotations and no signal."
            raise InputError(f"{file} cannot be drawn yet. {why}")
        write_plot(plot, picture(file.name, drawn, found["markers"]), file)
        say(f"Wrote {plot}.")


def _print_needs(needs: list[dict[str, Any]]) -> None:
    print("\nTo try it as something else, give --as.")
    for need in needs:
        flag = f"--{need['role']}".replace("_", "-") if need["role"] else ""
        command = f"ingest {flag}".strip()
        if need["options"]:
            typed = " ".join(f"{flag}-opt {key}=..." if flag else f"{key}=..." for key in need["options"])
            verdict = f"still needs: {typed}"
        else:
            verdict = "would refuse it:" if need["questions"] else "needs no more options."
        print(f"{command} {verdict}")
        for question in need["questions"]:
            print(f"  {printable(question)}")


def _print_contents(found: dict[str, Any]) -> None:
    stamps = f", time stamps in {', '.join(found['time_channels'])}" if found["time_channels"] else ""
    print(f"Format: {found['format']}{stamps}")
    rows = [
        [
            channel["name"],
            " x ".join(map(str, channel["shape"])) + (" complex" if channel["complex"] else ""),
            f"{channel['rate_hz']:.6g}" if channel["rate_hz"] else "unknown",
            str(channel["lost"]),
            channel["unit"] or "",
        ]
        for channel in found["channels"]
    ]
    if rows:
        print_table(["Channel", "Samples", "Rate (Hz)", "Lost", "Unit"], rows)
    if markers := found["markers"]:
        print()
        rows = [[mark["text"], f"{mark['time_s']:.3f}", f"{mark.get('duration_s', 0):g}"] for mark in markers]
        print_table(["Marker", "Time (s)", "Lasts (s)"], rows[:_MARKERS_SHOWN])
        if len(markers) > _MARKERS_SHOWN:
            print(f"and {len(markers) - _MARKERS_SHOWN} more; --json lists all.")


def reference(
    file: File,
    role: Annotated[
        Literal["ecg", "ppg", "belt", "co2", "flow", "beats", "breaths"],
        typer.Option("--as", help="What the file holds."),
    ],
    opt: Options = None,
    stretches: Annotated[bool, typer.Option("--stretches", help="Print the unusable stretches instead.")] = False,
    apnoeas: Annotated[bool, typer.Option("--apnoeas", "--apneas", help="Print the apnoeas instead.")] = False,
) -> None:
    """Print the beats or breaths in a reference file, as CSV."""
    from ...ingest import read_reference
    from ...study.signals import roles_for
    from ...validation import reference_events
    from ...validation.export import as_csv
    from ...validation.reference import apnoeas as apnoeas_in
    from ...validation.reference import unusable_stretches
    from ...validation.reference.apnoea import search_note, searched_spans

    is_breathing = role in roles_for("breath")
    if apnoeas and (stretches or not is_breathing):
        raise InputError("--apnoeas needs --as belt, co2, flow or breaths, and goes without --stretches.")
    signal, found_role = read_reference(file, role, key_values(opt))
    events = reference_events(signal, found_role)
    unusable = unusable_stretches(signal, found_role, events)
    pauses = apnoeas_in(events if is_breathing else events.iloc[:0])
    if apnoeas or (len(pauses) and not stretches):
        searched_s, (first_s, last_s) = searched_spans(events).lengths_s.sum(), signal.span_s
        say(f"note: {file}: {search_note(role, searched_s, last_s - first_s)}")
    if stretches or apnoeas:
        print(as_csv((unusable if stretches else pauses).round(3)), end="")
        return
    if len(pauses):
        spans = ", ".join(f"{start_s:.0f} to {end_s:.0f} s" for start_s, end_s, _ in pauses.to_numpy()[:_MARKERS_SHOWN])
        say(f"note: {file}: apnoea from {spans}. --apnoeas lists all {len(pauses)}.")
    lost_s = (unusable["end_s"] - unusable["start_s"]).groupby(unusable["reason"]).sum()
    if lost_s.sum() >= 1:
        causes = ", ".join(f"{seconds:.1f} s {reason}" for reason, seconds in lost_s.items())
        say(f"warning: {file}: unusable are {causes}. --stretches lists them.")
    if not events["usable"].any():
        say(f"warning: {file} has no usable {'breath' if is_breathing else 'beat'}. Check its channel and rate.")
    print(as_csv(events.round({"time_s": 6, "pause_s": 3, "since_pause_s": 3})), end="")


COMMANDS = [inspect, reference]

"""Commands that read one file, with no study."""

import json
from typing import Annotated, Literal

import typer

from ..base.errors import InputError
from .console import AsJson, File, Options, key_values, print_table, say

_MARKERS_SHOWN = 10


def inspect(file: File, opt: Options = None, as_json: AsJson = False) -> None:
    """Show what a file holds."""
    from ..ingest import inspect_file

    found = inspect_file(file, key_values(opt))
    for note in found["notes"]:
        say(f"warning: {file}: {note}.")
    if as_json:
        print(json.dumps(found, indent=2, ensure_ascii=False))
        return
    stamps = f", time stamps in {', '.join(found['time_channels'])}" if found["time_channels"] else ""
    print(f"Format: {found['format']}{stamps}")
    rows = [
        [
            channel["name"],
            " x ".join(map(str, channel["shape"])) + " complex" * channel["complex"],
            f"{channel['rate_hz']:.6g}" if channel["rate_hz"] else "unknown",
            str(channel["lost"]),
            channel["unit"] or "",
        ]
        for channel in found["channels"]
    ]
    print_table(["Channel", "Samples", "Rate (Hz)", "Lost", "Unit"], rows)
    if markers := found["markers"]:
        print()
        print_table(
            ["Marker", "Time (s)"], [[mark["text"], f"{mark['time_s']:.3f}"] for mark in markers[:_MARKERS_SHOWN]]
        )
        if len(markers) > _MARKERS_SHOWN:
            print(f"and {len(markers) - _MARKERS_SHOWN} more; --json lists all.")


def reference(
    file: File,
    role: Annotated[Literal["ecg", "ppg", "belt", "beats"], typer.Option("--as", help="What the file holds.")],
    opt: Options = None,
    stretches: Annotated[bool, typer.Option("--stretches", help="Print the unusable stretches instead.")] = False,
    apnoeas: Annotated[bool, typer.Option("--apnoeas", "--apneas", help="Print a belt's apnoeas instead.")] = False,
) -> None:
    """Print the beats or breaths in a reference file, as CSV."""
    from ..ingest import read_reference
    from ..validation import reference_events
    from ..validation.export import as_csv
    from ..validation.reference import apnoeas as apnoeas_in
    from ..validation.reference import unusable_stretches

    if apnoeas and (stretches or role != "belt"):
        raise InputError("--apnoeas needs --as belt, and goes without --stretches.")
    signal, found_role = read_reference(file, role, key_values(opt))
    events = reference_events(signal, found_role)
    unusable = unusable_stretches(signal, found_role, events)
    pauses = apnoeas_in(events if role == "belt" else events.iloc[:0])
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
        say(f"warning: {file} has no usable {'breath' if role == 'belt' else 'beat'}. Check its channel and rate.")
    print(as_csv(events.round({"time_s": 6})), end="")


COMMANDS = [inspect, reference]

"""Commands that read one file, with no study."""

import json
from typing import Annotated, Literal

import typer

from .console import AsJson, File, Options, key_values, print_table, say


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


def reference(
    file: File,
    role: Annotated[Literal["ecg", "belt", "beats"], typer.Option("--as", help="What the file holds.")],
    opt: Options = None,
) -> None:
    """Print the beats or breaths in a reference file, as CSV."""
    from ..ingest import read_beats, read_waveform
    from ..validation import reference_events
    from ..validation.export import as_csv

    options = key_values(opt)
    events = reference_events(
        read_beats(file, options) if role == "beats" else read_waveform(file, role, options), role
    )
    if not events["usable"].any():
        say(f"warning: {file} has no usable {'breath' if role == 'belt' else 'beat'}. Check its channel and rate.")
    print(as_csv(events.round({"time_s": 6})), end="")


COMMANDS = [inspect, reference]

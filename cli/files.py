"""Commands for one file and no study: inspect, estimate, reference and variants."""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer

from ..protocols import InputError
from .console import AsJson, key_values, print_table, say

File = Annotated[Path, typer.Argument(metavar="FILE", help="A device's file.", show_default=False)]
Options = Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE", help="A reader option. Repeat for more.")]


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


def estimate(
    file: File,
    variant: Annotated[str | None, typer.Option(metavar="NAME", help="Default: the best that applies.")] = None,
    opt: Options = None,
    min_quality: Annotated[
        float | None, typer.Option(min=0, max=1, help="Withhold rates below this quality; 0 withholds nothing.")
    ] = None,
    window_s: Annotated[float, typer.Option(help="The length of a window.")] = 35.0,
    step_s: Annotated[float, typer.Option(help="The time from one window to the next.")] = 5.0,
) -> None:
    """Print heart and breathing rates from a radar file, as CSV."""
    from .. import pipeline
    from ..ingest import read_radar
    from ..pipeline.registry import default_variant
    from ..validation.export import as_csv

    radar = read_radar(file, key_values(opt))
    chosen = pipeline.get_variant(variant) if variant else default_variant(radar)
    if not variant:
        say(f"Variant: {chosen.name}")
    try:
        table = pipeline.estimate(radar, chosen, window_s=window_s, step_s=step_s, min_quality=min_quality)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    print(as_csv(table), end="")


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


def variants(as_json: AsJson = False) -> None:
    """List the algorithm variants."""
    from ..pipeline import list_variants

    if as_json:
        keys = ("name", "description", "needs", "causal", "parameters")
        print(json.dumps([{key: getattr(variant, key) for key in keys} for variant in list_variants()], indent=2))
        return
    rows = [[v.name, ", ".join(v.needs), "causal" if v.causal else "offline", v.description] for v in list_variants()]
    print_table(["Variant", "Needs", "Timing", "Method"], rows)

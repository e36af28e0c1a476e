"""The command that shows rates while the radar records."""

import csv
import math
import sys
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from ..terminal.console import File, Options, key_values, say
from ..terminal.output import rounded

if TYPE_CHECKING:
    from ...pipeline.streaming import LiveRow

_HEADER = f"{'Time':>7}  {'Range':<7}  {'Heart, bpm (quality)':<29}  Breaths a minute (quality)"


def monitor(
    file: File,
    opt: Options = None,
    variant: Annotated[
        str | None, typer.Option(metavar="NAME", help="One that never looks ahead. Default: consensus-live.")
    ] = None,
    idle: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="Stop when nothing is written for so long.")
    ] = 30,
    latest: Annotated[bool, typer.Option("--latest", help="Begin at the file's present end.")] = False,
) -> None:
    """Show rates live, while a radar's file is being written.

    It follows a XeThru or text file, and prints the range, rates and quality every 5 s; as CSV when piped.
    """
    from ...pipeline.streaming import LiveRow, live_rates

    on_screen, table = sys.stdout.isatty(), csv.writer(sys.stdout, lineterminator="\n")
    rows = live_rates(file, key_values(opt), variant=variant, idle_s=idle, latest=latest)
    with suppress(KeyboardInterrupt):
        for number, row in enumerate(rows):
            if number == 0:
                say(f"Following {file} with {row.variant}. Ctrl-C stops.")
                print(_HEADER if on_screen else ",".join(LiveRow._fields))
            if on_screen:
                print(_line(row))
            elif row.start_s >= 0:
                table.writerow(_cell(*named) for named in row._asdict().items())
            sys.stdout.flush()
        say(f"{file} has stopped growing.")


def _cell(column: str, value: object) -> object:
    if not isinstance(value, float):
        return value
    return "" if math.isnan(value) else rounded(column, value)


def _line(row: "LiveRow") -> str:
    place = f"{row.range_m:.2f} m" if math.isfinite(row.range_m) else f"bin {row.range_bin:.0f}".replace("bin nan", "-")
    heart = _rate(row.heart_rate_bpm, row.heart_quality, row.heart_reason)
    breath = _rate(row.breath_rate_bpm, row.breath_quality, row.breath_reason)
    lost = f"  {row.lost_s:.1f} s of frames lost" if row.lost_s else ""
    rhythm = "" if row.heart_rhythm in ("", "regular") else f"  rhythm: {row.heart_rhythm}"
    return f"{row.end_s // 60:4.0f}:{row.end_s % 60:02.0f}  {place:<7}  {heart:<29}  {breath}{rhythm}{lost}"


def _rate(rate_bpm: float, quality: float, reason: str) -> str:
    shown = f"{rate_bpm:5.1f}" if math.isfinite(rate_bpm) else f"    - {reason}"
    return shown + (f" ({quality:.2f})" if math.isfinite(quality) else "")


COMMANDS = [monitor]

"""Heart-rate variability of one file, with no study."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ...base.errors import InputError
from ..terminal.console import AsJson, File, Options, key_values, print_table, say
from ..terminal.output import Engine, print_json, print_rounded_csv

if TYPE_CHECKING:
    from ...validation import Hrv


def hrv(
    file: File,
    engine: Engine = "scipy",
    role: Annotated[
        Literal["beats", "ecg", "ppg"] | None,
        typer.Option("--as", help="What the file holds. Default: as its channels are named."),
    ] = None,
    trend: Annotated[bool, typer.Option("--trend", help="Print a CSV row for each 5 minutes.")] = False,
    opt: Options = None,
    as_json: AsJson = False,
) -> None:
    """Heart-rate variability of a list of intervals in ms, or of any reference file."""
    from ...ingest import read_reference
    from ...validation import hrv_trend, measure_hrv, reference_events

    signal, found_role = read_reference(file, role, key_values(opt))
    events = reference_events(signal, found_role)
    if events["interval_usable"].sum() < 2:
        raise InputError(f"{file} has no usable heartbeats as {found_role}. Check its channel, its rate and --as.")
    if found_role == "ppg":
        say("warning: these are pulses, not R waves, so this is pulse-rate variability.")
    if trend:
        rows = hrv_trend(events, engine=engine)
        if rows.empty:
            say(f"warning: {file} is shorter than 5 minutes, so it has no trend.")
        return print_json(rows.to_dict("records")) if as_json else print_rounded_csv(rows)
    found = measure_hrv(events, engine=engine)
    _warn_about(file, found)
    return print_json(found.as_dict()) if as_json else _print_hrv(found)


def _warn_about(file: Path, found: "Hrv") -> None:
    from ...validation.hrv.spectra import LEAST_LENGTH_S
    from ...validation.wording import counted, percent

    if found.withheld:
        say(f"warning: {file} has no HRV, which needs sinus rhythm: {found.withheld}.")
        return
    if found.n_left_out:
        left_out = counted(found.n_left_out, "interval")
        say(f"warning: {file}: left out {left_out} at ectopy, pauses or gaps; {percent(found.usable_share)} is used.")
    powers = found.spectra["welch"].powers()
    if short := [
        f"{band.upper()} ({s:g} s)" for band, s in LEAST_LENGTH_S.items() if math.isnan(powers[f"{band}_ms2"])
    ]:
        say(f"warning: {file} has no unbroken stretch long enough for {', '.join(short)}.")


def _print_hrv(found: "Hrv") -> None:
    from ...validation.wording import BAND_NAME, HRV_NAME, SPECTRUM_NAME, counted, number

    if found.withheld:
        print(f"No HRV: {found.withheld}.")
        return
    print(f"{counted(len(found.intervals), 'NN interval')} in {found.duration_s:.0f} s, engine {found.engine}\n")
    print_table(["Measure", "Value"], [[HRV_NAME[name], number(value)] for name, value in found.measures.items()])
    print()
    rows = [[SPECTRUM_NAME[name], *map(number, spectrum.powers().values())] for name, spectrum in found.spectra.items()]
    print_table(["Spectrum", *BAND_NAME.values()], rows)

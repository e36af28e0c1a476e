"""Commands about the algorithms themselves: estimate and variants."""

import json
from typing import Annotated

import typer

from ..protocols import InputError
from .console import AsJson, File, Options, key_values, print_table, say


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


def variants(as_json: AsJson = False) -> None:
    """List the algorithm variants."""
    from ..pipeline import list_variants

    if as_json:
        keys = ("name", "description", "needs", "causal", "parameters")
        print(json.dumps([{key: getattr(variant, key) for key in keys} for variant in list_variants()], indent=2))
        return
    rows = [[v.name, ", ".join(v.needs), "causal" if v.causal else "offline", v.description] for v in list_variants()]
    print_table(["Variant", "Needs", "Timing", "Method"], rows)


COMMANDS = [estimate, variants]

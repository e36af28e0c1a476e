"""Commands about the algorithms themselves: estimate and variants."""

import json
from pathlib import Path
from typing import Annotated

import typer

from ...base.errors import InputError
from ..terminal.completion import variant_option
from ..terminal.console import AsJson, File, Options, key_values, open_study, print_table, say
from ..terminal.output import print_rounded_csv

_VARIANT_HELP = "The algorithm, or your own as FILE.py:FUNCTION. Default: the best that applies."
_QUALITY_HELP = "Withhold rates below this quality, from 0 to 1. With 0, nothing is withheld."


def estimate(
    file: File,
    variant: Annotated[str | None, variant_option(_VARIANT_HELP)] = None,
    opt: Options = None,
    beats: Annotated[bool, typer.Option("--beats", help="Print the heartbeats' times, not rates.")] = False,
    min_quality: Annotated[float | None, typer.Option(min=0, max=1, metavar="QUALITY", help=_QUALITY_HELP)] = None,
    window_s: Annotated[float, typer.Option(metavar="SECONDS", help="The length of a window.")] = 35.0,
    step_s: Annotated[float, typer.Option(metavar="SECONDS", help="The time from one window to the next.")] = 5.0,
    study: Annotated[Path | None, typer.Option(metavar="DIR", help="The study that declares the variant.")] = None,
) -> None:
    """Print heart and breathing rates, or heartbeats, from a radar file, as CSV."""
    from ... import pipeline
    from ...ingest import read_radar
    from ...pipeline.estimation import describe_failure
    from ...pipeline.registry import default_variant
    from ...pipeline.variants import BUILTIN

    named = None
    if variant:
        own = open_study(study) if study else None
        named = pipeline.load_variant(variant) if ":" in variant else pipeline.get_variant(variant, own)
    radar = read_radar(file, key_values(opt))
    if study:
        open_study(study).refuse_sealed(file, radar)
    chosen = named or default_variant(radar)
    if not variant:
        say(f"Variant: {chosen.name}")
    try:
        if beats:
            table = pipeline.estimate_beats(radar, chosen, min_quality=min_quality)
        else:
            table = pipeline.estimate(radar, chosen, window_s=window_s, step_s=step_s, min_quality=min_quality)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    except Exception as error:
        if chosen in BUILTIN:  # Our own fault, for which a traceback is the better report.
            raise
        cause = describe_failure(error).rstrip(".")
        raise InputError(f"{file}: the variant {chosen.name} failed: {cause}. Correct it and run again.") from None
    print_rounded_csv(table)


def variants(
    folder: Annotated[Path | None, typer.Argument(metavar="DIR", help="Also list this study's own.")] = None,
    stages: Annotated[bool, typer.Option("--stages", help="List the stages that variants are made from.")] = False,
    as_json: AsJson = False,
) -> None:
    """List the algorithm variants."""
    from ...pipeline import list_variants

    if stages:
        _list_stages(as_json)
        return
    found = list_variants(open_study(folder) if folder else None)
    if as_json:
        keys = ("name", "description", "needs", "min_receivers", "causal", "finds_beats", "parameters")
        print(json.dumps([{key: getattr(variant, key) for key in keys} for variant in found], indent=2))
        return
    rows = [
        [
            variant.name,
            ("any" if len(variant.needs) == 4 else ", ".join(variant.needs))
            + (f"; {variant.min_receivers}+ receivers" if variant.min_receivers > 1 else ""),
            "causal" if variant.causal else "offline",
            variant.description,
        ]
        for variant in found
    ]
    print_table(["Variant", "Needs", "Timing", "Method"], rows)


def _list_stages(as_json: bool) -> None:
    from ...pipeline.chain import describe_stages

    if as_json:
        print(json.dumps(describe_stages(), indent=2))
        return
    rows = [
        [stage["name"], stage["takes"], stage["gives"], stage["description"], ", ".join(stage["parameters"])]
        for stage in describe_stages()
    ]
    print_table(["Stage", "Takes", "Gives", "Does", "Parameters"], rows)


COMMANDS = [estimate, variants]

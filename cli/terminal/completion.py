"""Names that the Tab key offers. Where none fits, the shell offers files."""

from typing import Any

import typer

from ...protocols.acceptance import PRESETS

# Spelt out, since the module that makes the tables is too slow to import for the help. The usual ones come first.
_TABLES = """summary pairs windows readings beats hrv accuracy verdicts comparisons scenario-costs coverage-curve
    beat-scores beat-summary hrv-agreement hrv-trend apnoeas alarms alarm-scores outages outage-scores error-grid
    concordance nights night-agreement"""


def table_names() -> list[str]:
    return _TABLES.split()


def preset_names() -> list[str]:
    return list(PRESETS)


def variant_names() -> list[str]:
    """Only the built-in ones, since listing a study's own would run its code."""
    from ...pipeline.variants import BUILTIN

    return [variant.name for variant in BUILTIN]


def variant_option(text: str) -> Any:
    return typer.Option(metavar="NAME", autocompletion=variant_names, help=text)

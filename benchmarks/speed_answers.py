"""How long a user waits for results that are already computed, in multiples of importing pandas and scipy.signal.

Run as a script on a study, it computes what the dashboard's first page shows, without the server and the browser.
"""

import subprocess
import sys
import time
from pathlib import Path

from speed_rows import Row

_BASELINE = ["-c", "import pandas, scipy.signal"]
_COMMAND = ["-m", "radarval.cli"]
_TURNS = 5
_MOST_FOR_FIRST_PAGE = 3.0


def against_imports(what: str, arguments: list[object], most: float) -> Row:
    """The two take turns, and the least time of each counts."""
    turns = [(_seconds(arguments), _seconds(_BASELINE)) for _ in range(_TURNS)]
    own_s, baseline_s = map(min, zip(*turns, strict=True))
    measured, result = f"{own_s:.2f} s against {baseline_s:.2f} s", f"{own_s / baseline_s:.1f} x the time"
    return Row(f"{what}, against the imports", measured, result, f"at most {most:g} x", own_s <= most * baseline_s)


def _seconds(arguments: list[object]) -> float:
    began_s = time.perf_counter()
    ended = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)
    if ended.returncode:
        raise SystemExit(ended.stderr)
    return time.perf_counter() - began_s


def real_study(recordings: Path, scratch: Path, quick: bool) -> list[Row]:
    import real_sets

    folder = real_sets.fmcw_ecg(recordings, scratch / "fmcw-ecg").path
    _seconds([*_COMMAND, "run", folder, *(("--variant", "fft") if quick else ())])
    study = f"on `fmcw-ecg`, {'one variant' if quick else 'all variants'}"
    return [
        against_imports(f"`report` {study}", [*_COMMAND, "report", folder], most=3),
        against_imports(f"`export summary` {study}", [*_COMMAND, "export", folder, "summary"], most=1.2),
    ]


def first_page(folder: Path) -> Row:
    return against_imports("Computing the dashboard's first page on it", [__file__, folder], _MOST_FOR_FIRST_PAGE)


def _compute_first_page(folder: Path) -> None:
    from radarval.base.garbage import collect_garbage_seldom

    collect_garbage_seldom()  # As `radarval dashboard` does, before the imports.
    from radarval.study import Study
    from radarval.study.signals import VITALS
    from radarval.validation import figures, tables, validate, verdict
    from radarval.validation.narrative.key_figures import key_figures, leading_variant
    from radarval.validation.scoring.cautions import cautions

    study = Study(folder)
    study.results.revision()
    validation = validate(study)
    cautions(validation)
    found = verdict(validation)
    tables.verdict_table(found)
    for vital in VITALS:
        if variant := leading_variant(validation, vital, found.variant):
            key_figures(validation, vital, variant)
            figures.bland_altman_figure(validation, vital, variant).to_dict(validate=False)
            figures.ranking_figure(validation, vital).to_dict(validate=False)


if __name__ == "__main__":
    _compute_first_page(Path(sys.argv[1]))

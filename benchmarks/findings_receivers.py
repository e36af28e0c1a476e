"""What the array variants find on four real receivers. The recording is sought under RADARVAL_TEST_DATA."""

import os
from pathlib import Path

from radarval.ingest import read_radar
from radarval.pipeline import estimate, list_variants

DATA = Path(os.environ.get("RADARVAL_TEST_DATA", Path(__file__).parents[2] / "shared"))
CAPTURE = DATA / "recordings" / "array-raw" / "dca1000.bin"
OPTIONS = {"samples": 100, "chirps": 2, "receivers": 4, "rate_hz": 20}


def real_receivers() -> list[list[object]]:
    """Rates a minute from four real receivers, in one window of 20 s"""
    if not CAPTURE.is_file():
        return [["Skipped"], [f"{CAPTURE} is missing; set RADARVAL_TEST_DATA"]]
    radar = read_radar(CAPTURE, OPTIONS)
    names = ["linear-capon", "arctan-capon", "arctan-spwvd", *(v.name for v in list_variants() if v.min_receivers > 1)]
    found = {name: estimate(radar, name, window_s=20).iloc[0] for name in names}
    rows = [[f"`{name}`", row["heart_rate_bpm"], row["breath_rate_bpm"]] for name, row in found.items()]
    return [["Variant", "Heart", "Breathing"], *rows]


ALL = (real_receivers,)

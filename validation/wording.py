"""Names, units and number formats, the same wherever a result is shown."""

import math

VITAL_NAME = {"heart": "Heart rate", "breath": "Breathing rate"}
UNIT = {"heart": "bpm", "breath": "breaths/min"}
SIMULATED = "Simulated data"
NO_VALUE = "\u2013"


def number(value: float, decimals: int = 2) -> str:
    return NO_VALUE if math.isnan(value) else f"{value:z.{decimals}f}".replace("-", "\u2212")


def percent(share: float) -> str:
    """Never rounded up to all or down to none."""
    if math.isnan(share):
        return NO_VALUE
    whole = round(100 * share)
    return f"{min(max(whole, 1), 99) if 0 < share < 1 else whole}\u00a0%"

"""Checks on the values that a study gives to parameters."""

import math
from typing import Any

from ...study import InputError

_SIGNED_ENDINGS = ("_deg", "_db", "peak_height")
_MAY_BE_ZERO = ("noise_floor", "reach_hz", "hold_s", "min_quality")
_SHARES = ("forgetting", "steering_uncertainty", "min_quality")


def as_plain(key: str, value: Any) -> Any:
    """Lists as tuples. Dates and infinities are refused, since a result's record could not hold them."""
    if isinstance(value, list):
        return tuple(as_plain(key, item) for item in value)
    if isinstance(value, dict):
        return {name: as_plain(key, item) for name, item in value.items()}
    if not isinstance(value, bool | int | float | str) or (isinstance(value, float) and not math.isfinite(value)):
        raise InputError(f"{key} cannot be {value}. Give a finite number, text, true, false or a list.")
    return value


def like_default(key: str, value: Any, default: Any) -> Any:
    """The value of a built-in parameter, if it is of its default's kind and in range."""
    if isinstance(default, tuple):
        if not isinstance(value, tuple) or (key.endswith("band_hz") and len(value) != 2):
            raise InputError(f"{key} must be a list like {list(default)}, not {value!r}.")
        if not key.endswith("band_hz"):
            return value
        band = tuple(like_default(key, edge, 1.0) for edge in value)
        if band[0] >= band[1]:
            raise InputError(f"{key} must rise from its lower edge to its upper, not be {list(value)}.")
        return band
    if isinstance(default, bool | str):
        if type(value) is not type(default):
            raise InputError(f"{key} must be {'text' if isinstance(default, str) else 'true or false'}, not {value!r}.")
        return value
    whole = isinstance(default, int)
    if isinstance(value, bool) or not isinstance(value, int if whole else int | float):
        raise InputError(f"{key} must be a {'whole ' * whole}number, not {value!r}.")
    if not (value > 0 or key.endswith(_SIGNED_ENDINGS) or (value == 0 and key in _MAY_BE_ZERO)):
        raise InputError(f"{key} must be positive, not {value}.")
    if key in _SHARES and value >= 1:
        raise InputError(f"{key} must be below 1, not {value}.")
    return value if whole else float(value)

"""Files that give only the time of day, which take their date from the rest of the take when the clocks change."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ...base.errors import InputError
from ..clock.stamps import zone_offset_at
from ..clock.zones import UndatedChangeError
from ..extraction.loading import LoadedSignal
from ..reader_support.contents import Instant
from ..text.dates import DAY_S
from .typed_times import TypedTime, typed_instant

Loaded = LoadedSignal[Any]


def loaded_with_dates(
    load: Callable[[str, dict[str, Any]], Loaded],
    settings: Mapping[str, dict[str, Any]],
    paths: Mapping[str, Path],
    typed_start: TypedTime,
) -> dict[str, Loaded]:
    """Each role's file, loaded with its `settings`, and again with a `start_date` where it needs one."""
    found: dict[str, Loaded | UndatedChangeError] = {}
    for role in paths:
        try:
            found[role] = load(role, settings[role])
        except UndatedChangeError as error:
            found[role] = error
    dated = next((each.start for each in found.values() if each.start and each.start.base == "unix"), None)
    loaded = {}
    for role, each in found.items():
        zone, date = settings[role].get("timezone") or settings[role].get("default_timezone"), None
        if zone and each.start and each.start.base == "time-of-day":
            if dated is None and typed_start is not None:
                with suppress(InputError):  # The take's clock says what is wrong with it.
                    dated = typed_instant(typed_start, "start", zone, settings[role].get("date_order"), None)
            date = dated and _date_near_change(paths[role], zone, each.start, dated)
        if date:
            loaded[role] = load(role, settings[role] | {"start_date": date})
        elif isinstance(each, UndatedChangeError):
            raise each
        else:
            loaded[role] = each
    return loaded


def _date_near_change(path: Path, zone: str, time_of_day: Instant, near: Instant) -> str | None:
    """The date that puts the time of day nearest to the instant. None if the clocks do not change about then."""
    before_s, offset_s, after_s = (zone_offset_at(path, zone, near.seconds + days * DAY_S) for days in (-1, 0, 1))
    if before_s == after_s:
        return None
    day = round((near.seconds + offset_s - time_of_day.seconds % DAY_S) / DAY_S)
    return f"{datetime.fromtimestamp(day * DAY_S, UTC):%Y-%m-%d}"

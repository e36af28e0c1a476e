"""Times of a take as the clock on the wall showed them. No date is ever given, since a visit's date identifies."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, floor
from typing import NamedTuple

from ...study import Recording, Study
from ...study.disk.records import WallClock
from ..pairs.evidence import Evidence, remembered

LEAST_CLOCKED_S = 1800.0
"""In a shorter take, seconds say more than the time of day."""
DAY_S = 86400
_QUARTER_HOUR_S = 900  # Clocks are changed on one.


class Setting(NamedTuple):
    """From `from_s` of the take, the wall clock is `ahead_s` past the take's first midnight at the take's time 0.

    `name`, such as EDT, is empty unless the clocks change within the take.
    """

    from_s: float
    ahead_s: float
    name: str


@dataclass(frozen=True)
class TimeOfDay:
    start: WallClock
    duration_s: float

    @property
    def zone(self) -> str:
        return (self.start.timezone or "UTC") if self.start.is_utc else "local time"

    @cached_property
    def settings(self) -> list[Setting]:
        """The first, and one for each change of the clocks."""
        first = self.start.at(0).replace(tzinfo=None)
        midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
        found: list[Setting] = []
        for time_s in (0.0, *_multiples(_QUARTER_HOUR_S, self.start.seconds, 0, self.duration_s)):
            moment = self.start.at(time_s)
            ahead_s = round((moment.replace(tzinfo=None) - midnight).total_seconds() - time_s, 3)
            if not found or abs(ahead_s - found[-1].ahead_s) > 1:
                found.append(Setting(time_s, ahead_s, moment.tzname() or ""))
        return found if len(found) > 1 else [found[0]._replace(name="")]

    def since_midnight_s(self, time_s: float) -> float:
        """What the wall clock showed. It counts on past 24 hours."""
        return time_s + self._setting(time_s).ahead_s

    def text(self, time_s: float, *, seconds: bool = True) -> str:
        minutes, second = divmod(round(self.since_midnight_s(time_s)) % DAY_S, 60)
        shown = f"{minutes // 60:02}:{minutes % 60:02}" + (f":{second:02}" if seconds else "")
        return f"{shown} {self._setting(time_s).name}".strip()

    def ticks(self, most: int = 9) -> dict[float, str]:
        """Round times of day throughout the take, by their seconds in it."""
        steps_s = (60 * minutes for minutes in (5, 10, 15, 30, 60, 120, 180, 360, 720))
        step_s = next((s for s in steps_s if self.duration_s <= most * s), DAY_S * ceil(self.duration_s / most / DAY_S))
        ends_s = [*(setting.from_s for setting in self.settings[1:]), self.duration_s]
        return {
            time_s: self.text(time_s, seconds=False)
            for setting, end_s in zip(self.settings, ends_s, strict=True)
            for time_s in _multiples(step_s, setting.ahead_s, setting.from_s, end_s)
        }

    def _setting(self, time_s: float) -> Setting:
        return next((one for one in reversed(self.settings) if one.from_s <= time_s), self.settings[0])


def time_of_day(study: Study, recording: Recording) -> TimeOfDay | None:
    """None for a take that is shown in seconds, because it is short or its start is unknown."""
    start = study.start_of(recording) if recording.duration_s >= LEAST_CLOCKED_S else None
    return TimeOfDay(start, recording.duration_s) if start else None


@remembered
def times_of_day(validation: Evidence) -> dict[str, TimeOfDay]:
    """By the IDs of the recordings that have one."""
    return {one.id: clock for one in validation.recordings if (clock := time_of_day(validation.study, one))}


def zones(validation: Evidence) -> str:
    return " or ".join(sorted({clock.zone for clock in times_of_day(validation).values()}))


def zone_note(validation: Evidence) -> str:
    """A sentence for a caption, or nothing."""
    return f"Times of day are each take's own ({zones(validation)})." if times_of_day(validation) else ""


def moment_text(clock: TimeOfDay | None, time_s: float) -> str:
    """Such as `23:10:05 (605 s)`, or the seconds alone."""
    return f"{clock.text(time_s)} ({time_s:.0f} s)" if clock else f"{time_s:.0f} s"


def _multiples(step_s: float, ahead_s: float, from_s: float, to_s: float) -> list[float]:
    """The times between the two at which a clock that is `ahead_s` shows a multiple of the step."""
    first, last = ceil((from_s + ahead_s) / step_s), floor((to_s + ahead_s) / step_s)
    return [round(count * step_s - ahead_s, 3) for count in range(first, last + 1)]

"""Tables of alarms, false readings, outages and the consequences of errors, each with its caption."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ...study.signals import VITALS
from ..scoring.apnoeas import search_caveat
from ..scoring.false_readings import blank_rows
from ..scoring.results import Validation
from ..ward.alarms import DETECTED, alarm_events, alarm_scores
from ..ward.consequences import ZONES, concordance, error_grid
from ..ward.outages import LONG_MINUTES, outage_scores, outages
from ..wording import BRACKETS, NO_VALUE, NOT_ESTIMABLE, UNIT, VITAL_NAME, alarm_text, number, percent
from .cells import excused_cell, labelled, records, shown, shown_share
from .times import TimeOfDay, moment_text, times_of_day, zone_note

_MOST_OUTAGES = 6
_EDGES = {"From": "start", "To": "end"}
FALSE_READING_CAPTION = (
    "Windows or readings with a number, of those with nobody there or, for breathing, wholly within an apnoea. "
    f"{BRACKETS}"
)
OUTAGE_CAPTION = (
    "A variant's silences, and the share of time in those longer than so many minutes. Time with nobody there or in "
    f"an exclusion is left out, and so is an apnoea, unless the silence lasts over a minute without it. {BRACKETS}"
)
EVENT_CAPTION = "Seconds are from the start of the recording. A false alarm's are those at which it was displayed."


def alarm_caption(validation: Validation, vitals: Sequence[str] = VITALS) -> str:
    alarms = [alarm for alarm in validation.study.protocol.alarms if alarm.vital in vitals]
    rules = ", ".join(f"{alarm.id} ({alarm_text(alarm)})" for alarm in alarms)
    searched = f" {search_caveat(validation)}" if any(alarm.apnoea for alarm in alarms) else ""
    return (
        f"The rules are {rules}. Hours are those in which the reference could show such an episode. An alarm "
        "outside them is not judged, nor one that a real apnoea explains. "
        f"Delay counts from when the alarm was due.{searched} {BRACKETS}"
    )


def alarm_table(validation: Validation, variant: str | None = None) -> pd.DataFrame:
    """Of one variant, or else of all."""
    scores = alarm_scores(validation)
    return pd.DataFrame(
        {"Alarm": row["alarm"]}
        | ({} if variant else {"Variant": labelled(validation, row["variant"])})
        | {
            "Episodes detected": f"{row['n_detected']:,} of {row['n_episodes']:,}",
            "Sensitivity": _share(row, "sensitivity"),
            "False alarms": f"{row['n_false']:,}",
            "Alarms that are real": _share(row, "ppv"),
            "False alarms an hour": shown(row, "false_alarms_per_hour") if row["hours"] else NOT_ESTIMABLE,
            "On with no episode": percent(row["needless_time"]),
            "Median delay (s)": shown(row, "median_delay_s", 0),
            "Hours": f"{number(row['hours'], 1)} of {number(row['recorded_hours'], 1)}",
        }
        | ({"Alarms not judged": f"{row['n_unjudged']:,}"} if scores["n_unjudged"].any() else {})
        for row in records(scores)
        if variant in (None, row["variant"])
    )


def alarm_faults(validation: Validation, variant: str) -> pd.DataFrame:
    """The rows of `alarm_events` that are missed episodes or false alarms, the longest first."""
    events = alarm_events(validation)
    faults = events[(events["variant"] == variant) & (events["outcome"] != DETECTED)]
    return faults.loc[(faults["start_s"] - faults["end_s"]).sort_values(kind="stable").index]


def fault_table(faults: pd.DataFrame, clocks: Mapping[str, TimeOfDay] | None = None) -> pd.DataFrame:
    """With the time of day, for the recordings that `clocks` has."""

    def time_of_day(row: Any) -> dict[str, str]:
        if not clocks:
            return {}
        clock = clocks.get(row["recording"])
        return {"Time of day": f"{clock.text(row['start_s'])} to {clock.text(row['end_s'])}" if clock else ""}

    return pd.DataFrame(
        {"Recording": row["recording"], "Alarm": row["alarm"], "Outcome": row["outcome"]}
        | time_of_day(row)
        | {"From (s)": number(row["start_s"], 0), "To (s)": number(row["end_s"], 0), "Note": row["note"]}
        for row in records(faults)
    )


def false_reading_table(validation: Validation) -> pd.DataFrame:
    rows = []
    for vital in VITALS:
        blank = blank_rows(validation, vital)
        for row in records(validation.ranking(vital).query("n_blank_due > 0")):
            own = blank[blank["variant"] == row["variant"]]
            rows.append(
                {"Vital sign": VITAL_NAME[vital], "Variant": labelled(validation, row["variant"])}
                | {"False readings": shown_share(row, "false_readings")}
                | {"With nobody there": _of(own[own["vacant"]]), "Within an apnoea": _of(own[~own["vacant"]])}
            )
    return pd.DataFrame(rows)


def outage_table(validation: Validation) -> pd.DataFrame:
    scores = outage_scores(validation)
    return pd.DataFrame(
        {"Vital sign": VITAL_NAME[vital], "Variant": labelled(validation, row["variant"])}
        | {"Hours": number(row["hours"], 1), "Outages": f"{row['n_outages']:,}"}
        | {"Median (s)": number(row["median_s"], 0), "Longest (s)": number(row["longest_s"], 0)}
        | {"Silent": shown_share(row, "silent_share")}
        | {f"Over {minutes} min": _share(row, f"share_over_{minutes}_min") for minutes in LONG_MINUTES}
        for vital in VITALS
        for row in records(scores[scores["vital"] == vital])
    )


def longest_outages(validation: Validation, variant: str, vitals: Sequence[str] = VITALS) -> pd.DataFrame:
    """The first rows of the variant's `outages` by length. Only those of over a minute are worth a look."""
    rows = outages(validation)
    rows = rows[(rows["variant"] == variant) & rows["vital"].isin(vitals) & (rows["duration_s"] > 60 * LONG_MINUTES[0])]
    return rows.sort_values("duration_s", ascending=False, kind="stable").head(_MOST_OUTAGES)


def longest_outage_table(validation: Validation, variant: str, vitals: Sequence[str] = VITALS) -> pd.DataFrame:
    clocks = times_of_day(validation)
    return pd.DataFrame(
        {"Recording": row["recording"], "Vital sign": VITAL_NAME[row["vital"]]}
        | {name: moment_text(clocks.get(row["recording"]), row[f"{edge}_s"]) for name, edge in _EDGES.items()}
        | {"Counted (s)": number(row["duration_s"], 0)}
        for row in records(longest_outages(validation, variant, vitals))
    )


def event_caption(validation: Validation) -> str:
    return f"{EVENT_CAPTION} {zone_note(validation)}".strip()


def consequence_caption(validation: Validation, vital: str) -> str:
    grid, unit = validation.study.protocol.analysis.grid(vital), UNIT[vital]
    low = f"{grid.low_bpm:g} or less" if grid.includes_low else f"under {grid.low_bpm:g}"
    zones = "; ".join(f"{zone}: {meaning}" for zone, meaning in ZONES.items())
    return (
        f"Shares of what each variant reported. {zones}. Close is within {grid.close_percent:g} %, and trouble is "
        f"{low}, or over {grid.high_bpm:g} {unit}. A change is one of {grid.least_change_bpm:g} {unit} "
        f"or more over {grid.change_over_s:g} s in radar or reference, and is followed if both go the same way. "
        f"{BRACKETS}"
    )


def consequence_table(validation: Validation, vital: str) -> pd.DataFrame:
    """The error grid's zones and the concordance, in the ranking's order."""
    zones = {(row["variant"], row["zone"]): row for row in records(error_grid(validation)) if row["vital"] == vital}
    followed = {row["variant"]: row for row in records(concordance(validation)) if row["vital"] == vital}
    return pd.DataFrame(
        {"Variant": labelled(validation, str(name)), "Coverage": percent(row["coverage"]), **excused_cell(row)}
        | {zone: shown_share(zones[name, zone], "share") for zone in ZONES}
        | {"Changes": f"{followed[name]['n_changes']:,}", "Changes followed": _share(followed[name], "concordance")}
        for name, row in validation.ranking(vital).set_index("variant").iterrows()
        if name in followed
    )


def _share(row: Any, name: str) -> str:
    return NOT_ESTIMABLE if pd.isna(row[name]) else shown_share(row, name)


def _of(blank: pd.DataFrame) -> str:
    return f"{blank['false'].sum():,} of {len(blank):,}" if len(blank) else NO_VALUE

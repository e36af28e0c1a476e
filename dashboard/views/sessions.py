"""What happened: the sessions' logs, deviations, exclusions and corrections, and the audit trail."""

from typing import Any

import pandas as pd
import streamlit as st

from ...study import Session
from ...study.sessions.times import shown_time
from ...study.trail.audit import Entry
from ...validation import tables
from ...validation.narrative.key_figures import KeyFigure
from ..serving.review import Review
from ..widgets import address
from ..widgets.answers import show_cards
from ..widgets.controls import section, show_table
from ..widgets.glossary import spoken
from ..widgets.text import heading, note

_PARTS = {  # With what their rows are.
    "sessions": ("Session log", "steps"),
    "deviations": ("Deviations", "from the protocol"),
    "changes": ("Exclusions, corrections and amendments", ""),
    "audit-trail": ("Audit trail", "entries, newest first"),
}


def show(review: Review) -> None:
    study = review.study
    trail = review.once("trail", study.audit_trail)
    subjects = sorted({entry.subject for entry in trail if entry.subject})
    with st.container(horizontal=True):
        wanted = address.choices("Subjects", "subject", subjects, width=360)

    def of_the_wanted(table: pd.DataFrame, owners: "pd.Series[str]") -> pd.DataFrame:
        return table[owners.isin(wanted)] if wanted else table

    log = _log_table(review.once("sessions", study.sessions))
    deviations = review.get(tables.deviation_table)
    changes = review.get(tables.change_table)
    owners = changes["Of"].replace({recording.id: recording.subject for recording in review.validation.recordings})
    rows = [
        (e.number, e.at[:19].replace("T", " "), e.by, spoken(e.action), e.subject or "", e.reason, _details(e))
        for e in reversed(trail)
    ]
    audit = pd.DataFrame(rows, columns=["Entry", "When (UTC)", "By", "Action", "Subject", "Reason", "Details"])
    parts = {
        "sessions": of_the_wanted(log, log["Subject"]),
        "deviations": of_the_wanted(deviations, deviations["Subject"]),
        "changes": of_the_wanted(changes, owners),
        "audit-trail": of_the_wanted(audit, audit["Subject"]),
    }
    show_cards([KeyFigure(label, f"{len(parts[name]):,}", unit) for name, (label, unit) in _PARTS.items()])
    if log.empty:
        note("No session is logged. `radarval session run` guides one.")
    for name, table in parts.items():
        if len(table):
            heading(_PARTS[name][0])
            show_table(review, table, name, tidy=False)
    note("`radarval verify` checks that neither the trail nor any file has been altered.")
    if review.validation.recordings and (part := section("Recordings and their clocks")).open:
        with part:
            show_table(review, review.get(tables.recording_table), "recordings", tidy=False)


def _details(entry: Entry) -> str:
    """Its summary, with the names of its facts in words."""

    def in_words(facts: dict[str, Any]) -> dict[str, Any]:
        return {spoken(name).lower(): value for name, value in facts.items()}

    return entry.model_copy(update={"details": in_words(entry.details), "note": in_words(entry.note)}).summary


def _log_table(sessions: list[Session]) -> pd.DataFrame:
    rows = []
    for session in sessions:
        steps: list[tuple[float, str, str, str]] = [(mark.time_s, mark.kind, "", mark.text) for mark in session.marks]
        for attempt in session.attempts:
            discarded = f"Discarded: {attempt.reason or 'no reason given'}" if attempt.discarded else ""
            steps.append((attempt.start_s, "start", attempt.scenario, discarded))
            if attempt.end_s is not None:
                steps.append((attempt.end_s, "end", attempt.scenario, "Not stamped" if attempt.end_inferred else ""))
        lines = [(shown_time(session, time_s), *rest) for time_s, *rest in sorted(steps)]
        lines += [("", "skip", scenario, reason) for scenario, reason in session.skipped.items()]
        rows += [(session.subject, session.number, *line) for line in lines]
    return pd.DataFrame(rows, columns=["Subject", "Session", "When (local time)", "Step", "Scenario", "Note"])

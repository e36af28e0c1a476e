"""A check before a typed ID enrols a new subject."""

import re
import sys
import unicodedata
from collections.abc import Iterable
from typing import TYPE_CHECKING

import typer

from ...base.errors import InputError, list_names
from ..terminal.console import say

if TYPE_CHECKING:
    from ...study import Study

_READ_AS_DIGITS = str.maketrans("oil", "011")


def confirm_new_subjects(study: "Study", typed: Iterable[str], *, from_table: bool = False, mistyped: str = "") -> None:
    """Asks at a terminal. A script goes on, with a warning if the ID looks like another.

    Where subjects are registered beforehand with their consent, any unknown ID on the command line is asked about.
    A likeness to the `mistyped` ID, which the typed one corrects, is expected.
    """
    records, known = study.subject_records(), study.enrolled_subjects()
    expects_known = not from_table and any(record.consent_date for record in records)
    for subject in dict.fromkeys(unicodedata.normalize("NFC", each.strip()) for each in typed):
        if subject.casefold() in map(str.casefold, known):  # Another letter case is refused later.
            continue
        alike = [other for other in known if other != mistyped and look_alike(subject, other)]
        doubt = f"{subject!r} is not in the study" + (
            f", but looks like {list_names(map(repr, alike))}" if alike else ""
        )
        if not _at_terminal():
            if alike:
                say(f"warning: {doubt}. It is taken as a new subject.")
        elif (alike or expects_known) and not typer.confirm(f"{doubt}. Enrol a new subject?", err=True):
            raise InputError(f"{subject!r} was not enrolled, and nothing was stored. Correct the ID.")
        known.append(subject)


def look_alike(one: str, other: str) -> bool:
    """The same but for leading zeros, marks, accents, O for 0, l for 1, or the letters before the number."""
    first, second = _parts(one), _parts(other)
    shorter, longer = sorted((first, second), key=len)
    return first == second or (len(longer) == 2 and longer[0].isalpha() and longer[1:] == shorter)


def _parts(subject: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", subject.casefold()) if not unicodedata.combining(c))
    plain = re.sub(r"(?<=\d)\.0+$", "", plain)  # A spreadsheet can turn 7 into 7.0.
    plain = re.sub(r"(?<![a-z]{2})[oil]*\d[\doil]*", lambda found: found[0].translate(_READ_AS_DIGITS), plain)
    plain = re.sub(r"(?<=\D)[\W_]+|[\W_]+(?=\D)", "", plain)
    return [part.lstrip("0") or "0" for part in re.findall(r"\d+|[^\W\d_]+", plain)]


def _at_terminal() -> bool:
    return sys.stdin.isatty() and sys.stderr.isatty()

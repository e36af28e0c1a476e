"""What the labels of a scorer's annotations mean: apnoeas, exclusions, an empty bed and states."""

# ruff: noqa: RUF012  Pydantic copies a field's default.

import re
from typing import Annotated, NamedTuple, Self

from pydantic import AliasChoices, BeforeValidator, Field, StringConstraints, model_validator

from .model import ProtocolTable
from .subgroups import RATE, RHYTHM
from .ward import APNOEA, event_name, event_names, listed_events

EXCLUDE, VACANT, STATE = "exclude", "vacant", "state"
_Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


def _as_list(given: object) -> object:
    """One label needs no brackets, and a stage's number no quotation marks."""
    labels = given if isinstance(given, list | tuple) else [given]
    return [str(label) if isinstance(label, int) else label for label in labels]


_Labels = Annotated[tuple[_Text, ...], BeforeValidator(_as_list)]


class Meaning(NamedTuple):
    """The `kind` is `apnoea`, `exclude`, `vacant` or `state`. Only the last has a `state` and a `level`."""

    kind: str
    state: str = ""
    level: str = ""


class AnnotationLabels(ProtocolTable):
    """The labels of each kind, and those of each level of each state. In a label, `*` stands for any text."""

    OPTIONAL_KEYS = ("apnoea", "exclude", "vacant", "states")

    apnoea: _Labels = Field(default=(), validation_alias=AliasChoices("apnoea", "apnea"))
    exclude: _Labels = ()
    vacant: _Labels = ()
    states: dict[_Text, dict[_Text, _Labels]] = {}

    @model_validator(mode="after")
    def _states_are_unambiguous(self) -> Self:
        for state, levels in self.states.items():
            if state in (RATE, RHYTHM):
                raise ValueError(f"a state cannot be called {state}, which criteria use for the reference's; rename it")
            listed = [label for labels in levels.values() for label in set(map(_folded, labels))]
            if twice := [label for label in listed if listed.count(label) > 1]:
                raise ValueError(f"the label {twice[0]!r} is under two levels of {state}; keep one")
        return self

    @property
    def rules(self) -> tuple[tuple[str, Meaning], ...]:
        """Each pattern with its meaning, the most specific first, however the protocol orders and spells them."""
        labels = {Meaning(APNOEA): self.apnoea, Meaning(EXCLUDE): self.exclude, Meaning(VACANT): self.vacant}
        for state, levels in self.states.items():
            labels |= {Meaning(STATE, state, level): patterns for level, patterns in levels.items()}
        rules = {(_folded(pattern), meaning) for meaning, patterns in labels.items() for pattern in patterns}
        return tuple(sorted(rules, key=lambda rule: ("*" in rule[0], -len(rule[0]), rule)))

    def meanings(self, label: str) -> list[Meaning]:
        """All that a label stands for, with one level of a state at most.

        The sleep cohorts give a label several names, as in `Wake|0`, and any one of them will do.
        """
        names = [_folded(name) for name in (label, *label.split("|"))]
        found: dict[tuple[str, str], Meaning] = {}
        for pattern, meaning in self.rules:
            expression = ".*".join(map(re.escape, pattern.split("*")))
            if any(re.fullmatch(expression, name) for name in names):
                found.setdefault((meaning.kind, meaning.state), meaning)
        return list(found.values())

    def event_names(self, cell: str) -> set[str]:
        """What a variant declares in that cell. An event with the label of a scorer's apnoea is one too."""
        is_apnoea = any(Meaning(APNOEA) in self.meanings(name) for name in listed_events(cell))
        return event_names(cell) | ({APNOEA} if is_apnoea else set())


def _folded(label: str) -> str:
    return " ".join(event_name(label).split())

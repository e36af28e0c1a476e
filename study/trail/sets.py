"""Development and test subjects, and the seal on the latter."""

from typing import Literal, get_args

from ...base.errors import InputError, choices_hint

SubjectSet = Literal["development", "test"]
DEVELOPMENT, TEST = SETS = get_args(SubjectSet)
ASSIGN, UNSEAL = "assign-set", "unseal"


def check_set(name: str | None) -> None:
    if name is not None and name not in SETS:
        raise InputError(f"There is no set {name!r}. {choices_hint(name, SETS)}")

"""Protocols from TOML: the built-in ones and users' own."""

from os import PathLike
from pathlib import Path

from pydantic import ValidationError

from ..base.decoding import read_toml
from ..base.errors import InputError, choices_hint, describe_invalid
from .schema import Protocol

_BUILTIN_FOLDER = Path(__file__).parent


def builtin_protocols() -> list[str]:
    """The names that `load_protocol` knows without a file."""
    return sorted(path.stem for path in _BUILTIN_FOLDER.glob("*.toml") if path.name != "moved.toml")


def protocol_file(name_or_file: str | PathLike[str]) -> Path:
    """The TOML file behind a built-in name or a path."""
    if name_or_file in builtin_protocols():
        return _BUILTIN_FOLDER / f"{name_or_file}.toml"
    if not Path(name_or_file).is_file():
        hint = choices_hint(str(name_or_file), builtin_protocols())
        raise InputError(f"{name_or_file} is neither a protocol file nor a built-in protocol. {hint}")
    return Path(name_or_file)


def load_protocol(name_or_file: str | PathLike[str]) -> Protocol:
    """A built-in protocol by name, or a protocol from a TOML file."""
    path = protocol_file(name_or_file)
    try:
        return Protocol.model_validate(read_toml(path))
    except ValidationError as error:
        raise InputError(
            f"{path} is not a valid protocol: {describe_invalid(error)}. Correct it; docs/protocols.md lists the keys."
        ) from None

"""What a single cell of a text table is: a number, a date, a missing value or a label."""

import re

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "nil", "none", "#nv", "!", "-?-", "?-?", "--.-", "-.-"}
    | {"unavailable", "not available", "no data", "no value", "no signal"}
    | {mark * count for mark in "-?*\u2013\u2014" for count in range(1, 6)}
)
SPACES = " \t\u00a0\u202f\u200b"
GROUPING = " '\u00a0\u202f\u2019"

_EXPONENT = r"(?:[eE][-+]?\d+)?"
_SIGN = "[-+\u2212]?"
_INFINITY = "\u221e"
_FULL_WIDTH = {0xFF00 + ord(mark) - 0x20: mark for mark in "0123456789.+-"}
_SIMPLE_UNIT = (
    r"(?:[mu\u00b5\u03bcnck]|milli|micro|kilo)?(?:[smvg]|sec(?:ond)?s?|volts?|siemens|ohms?|\u03c9|hz|pa|bar|l)"
    r"|min(?:ute)?s?|[br]pm|beats|breaths|n|newtons?|rad|deg(?:rees?)?(?: ?(?:c|f|celsius))?|\u00b0[cf]?|celsius|%"
    r"|percent|a\.?u\.?|adc|adu|lsb|bits?|raw|counts|ticks|db|mmhg|cmh2o|(?:no[_ ]|arb\.? ?)?units?"
)
_UNIT = re.compile(
    rf"(?:{_SIMPLE_UNIT}|1?(?=/))(?:/\(?(?:{_SIMPLE_UNIT})(?:\^?[2\u00b2])?\)?)?|\(.*\)|\[.*\]|.*h:mm(?::ss.*)?"
    r"|1/\d+ ?s|mm:ss",
    re.IGNORECASE,
)
SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z\u00dc]+(?:/0)?[!?]|N/A|NV|#{2,}(?=[,;\t]|$))")


def number_pattern(decimal: str) -> str:
    """A number with this decimal mark, perhaps with its thousands grouped."""
    mark = re.escape(decimal)
    group = f"[{GROUPING}{',' if decimal == '.' else '.'}]"
    plain = rf"(?:\d+(?:{mark}\d*)?|{mark}\d+){_EXPONENT}"
    size = rf"(?:{plain}|[1-9]\d{{0,2}}(?:{group}\d{{3}})+(?:{mark}\d*)?)"
    # Spreadsheets can show a negative number as (5) or as 5-.
    return rf"(?:{_SIGN}(?:{size}|(?i:inf(?:inity)?)|{_INFINITY})|\({size}\)|{size}-)"


_NUMBER = re.compile(f"{number_pattern('.')}|{number_pattern(',')}")
_COMPLEX = re.compile(rf"\(?{_SIGN}[\d.]+{_EXPONENT} ?[-+] ?[\d.]+{_EXPONENT}[ij]\)?")
_NUMBER_LIST = re.compile(r"\[[\d.,; ]*\]|\d[\d.]*(?:[ ,;|]+\d[\d.]*)+")
CLOCK_TIME = r"\d{1,2}:\d{1,2}(?::\d{1,2})?(?:[.,:]\d+)?"
DATE = r"(?:\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}[- ][A-Za-z]{3,9}[- ]\d{2,4}|[A-Za-z]{3,9} \d{1,2},? \d{4})"
# Only names that mean one offset everywhere, which CST, IST and BST do not.
ZONE_HOURS = {"CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "PST": -8, "PDT": -7}
ZONE = rf"(?:Z|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?|UTC|GMT|{'|'.join(ZONE_HOURS)})"
_AFTER_TIME = rf"(?: ?[AaPp][Mm])?(?: ?{ZONE})?"
_STAMP = re.compile(rf"{DATE}|(?:{DATE}(?:T|,? +))?{CLOCK_TIME}{_AFTER_TIME}")


_WITH_UNIT = re.compile(r"(.*\d) ?(m?s|[mu\u00b5]?V|[cm]?m|N|[kK]?Hz|[br]pm|/min)", re.IGNORECASE)


def split_cell_unit(cell: str) -> tuple[str, str | None]:
    """`812 ms` as `812` and `ms`."""
    match = _WITH_UNIT.fullmatch(cell)
    return (match[1], match[2]) if match and is_number(match[1]) else (cell, None)


def trimmed(cell: str) -> str:
    return cell.strip(SPACES)


def plain_digits(text: str) -> str:
    """East Asian keyboards type full-width digits."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell)) and not is_number(cell)


def are_units(cells: list[str]) -> bool:
    stated = [cell for cell in cells if not is_missing(cell)]
    known = [cell for cell in stated if is_unit(cell)]
    return bool(known) and len(known) >= len(stated) / 2


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_number_list(cell: str) -> bool:
    """`721 738` or `[721, 738]`."""
    return bool(_NUMBER_LIST.fullmatch(cell))


def is_complex(cell: str) -> bool:
    return bool(_COMPLEX.fullmatch(cell))


def is_stamp(cell: str) -> bool:
    return bool(_STAMP.fullmatch(cell))


def is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell) or is_complex(cell) or split_cell_unit(cell)[1] is not None


def split_unit(label: str) -> tuple[str, str | None]:
    """`Force (N)` as `Force` and `N`."""
    match = re.fullmatch(r"(.*?\S)\s*[(\[\uff08]\s*([^()\[\]]{1,24}?)\s*[)\]\uff09]", label)
    return (match[1], match[2]) if match else (label, None)


def column_key(label: str) -> str:
    """`Heart rate (bpm)` as `heart_rate`."""
    return re.sub(r"[\s-]+", "_", split_unit(label.strip("#*: "))[0].lower())

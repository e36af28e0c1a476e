"""The view lives in the page's address: controls read their values there, and write them back when changed."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from .text import notice

PAGES = "pages"
"""The key of the session's state under which the pages are, by path."""
_DESTINATION = "destination"


def change(**values: Any) -> None:
    """One step in the browser's history. None removes a key."""
    view = {key: st.query_params.get_all(key) for key in st.query_params} | values
    st.query_params.from_dict(_written(view))


def link(label: str, page: str, **values: Any) -> None:
    st.page_link(
        st.session_state[PAGES][page], label=label, icon=":material/arrow_forward:", query_params=_written(values)
    )


def go(page: str, **values: Any) -> None:
    """Open another page at the script's next run. Unlike a `link`, it takes two steps in the browser's history."""
    st.session_state[_DESTINATION] = page, _written(values)


def destination() -> tuple[str, dict[str, list[str]]] | None:
    found: tuple[str, dict[str, list[str]]] | None = st.session_state.pop(_DESTINATION, None)
    return found


def named(key: str, options: Sequence[str]) -> str | None:
    """The address's value, if it is one of `options`. A link can outlive what it names, and then the page says so."""
    value = st.query_params.get(key)
    if value and value not in options:
        _say_unknown(key, value)
    return value if value in options else None


def number(key: str, default: float) -> float:
    try:
        value = float(st.query_params.get(key, "nan"))
    except ValueError:
        return default
    return value if math.isfinite(value) else default


def choice(
    label: str,
    key: str,
    options: Sequence[str],
    default: str | None = None,
    *,
    resets: Sequence[str] = (),
    shown: Callable[[str], str] = str,
    width: int = 230,
    tooltip: str | None = None,
) -> str:
    """One of `options`, by default the first. A change drops the keys in `resets`."""
    value = named(key, options) or (default if default in options else None) or options[0]
    st.selectbox(label, options, format_func=shown, width=width, help=tooltip, **bound(key, value, resets))
    return value


def choices(
    label: str, key: str, options: Sequence[str], default: Sequence[str] = (), *, empty: str = "All", width: int = 230
) -> list[str]:
    values = list(dict.fromkeys(st.query_params.get_all(key) if key in st.query_params else default))
    for value in values:
        if value and value not in options:
            _say_unknown(key, value)
    values = [value for value in values if value in options]
    st.multiselect(label, options, placeholder=empty, width=width, **bound(key, values))
    return values


def bound(key: str, value: Any, resets: Sequence[str] = ()) -> dict[str, Any]:
    """The arguments that make a widget show `value` and write its changes to the address."""
    widget = f"address-{key}"
    st.session_state[widget] = value
    return {"key": widget, "on_change": lambda: change(**{key: st.session_state[widget]}, **dict.fromkeys(resets))}


def _say_unknown(key: str, value: str) -> None:
    notice("unsure", f"The address asks for {key} = {value}, which is not available here and is ignored.")


def _written(view: dict[str, Any]) -> dict[str, list[str]]:
    def texts(value: Any) -> list[str]:
        values = value if isinstance(value, list | tuple) else [value]
        return [f"{one:.10g}" if isinstance(one, float) else str(one) for one in values] or [""]

    return {key: texts(value) for key, value in view.items() if value is not None}

"""Figures as SVG and PNG, drawn without a browser."""

import re
from typing import Any

import vl_convert

from ..figures import Figure

# Fonts of the same widths. The layout is measured with the first, which vl-convert carries.
_FONTS = "Liberation Sans, Arial, Helvetica, sans-serif"
_PNG_SCALE = 3


def as_svg(figure: Figure) -> str:
    """Vega escapes all text."""
    svg = vl_convert.vegalite_to_svg(_specification(figure), allowed_base_urls=[])
    return re.sub(r'transform="translate\([^"]*"', lambda found: re.sub(r"(\.\d\d)\d+", r"\1", found[0]), svg)


def as_png(svg: str) -> bytes:
    return vl_convert.svg_to_png(svg, scale=_PNG_SCALE)


def width_px(svg: str) -> float:
    found = re.search(r' width="([\d.]+)"', svg)
    assert found
    return float(found[1])


def _specification(figure: Figure) -> dict[str, Any]:
    # Without `aria`, each point would carry a description that triples the file.
    return figure.to_dict(validate=False) | {"config": {"aria": False, "font": _FONTS}}

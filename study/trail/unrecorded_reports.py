"""Knowing radarval's reports and figures by their look, for those that the study has no record of."""

import html
import re
import zipfile
import zlib
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from ...base.decoding import read_toml
from ...base.errors import InputError
from ..disk.layout import Layout
from .audit import Entry

_SOFTWARE_TABLE = "software.csv"
_LARGEST_BYTES = 200_000_000
_LONGEST_WRITE_S = 600  # A figure that is much younger than its folder's tables was edited.
_FIGURE_FONTS = b"Liberation Sans, Arial, Helvetica, sans-serif"
_UNREADABLE = (OSError, InputError, KeyError, RuntimeError, zipfile.BadZipFile, zlib.error)


def recognised_outputs(layout: Layout, paths: list[Path], entries: list[Entry], first: Entry) -> dict[Path, bool]:
    """Each with whether it was written after the entry `first`. Reports give the hash of the entry that was last."""
    numbers = {entry.sha256.encode(): entry.number for entry in entries}
    files = {path for path in paths if not path.is_symlink()}
    found = dict.fromkeys(files.intersection(layout.default_reports()), True)
    for path in files:
        with suppress(*_UNREADABLE):
            if path.stat().st_size > _LARGEST_BYTES:
                continue
            if _is_pdf_report(layout, path):
                found[path] = path.stat().st_mtime >= datetime.fromisoformat(first.at).timestamp()
            elif last := max((numbers.get(sha256, 0) for sha256 in _hashes_in_report(path)), default=0):
                parts = _figures_beside(path) if path.name == _SOFTWARE_TABLE else [path]
                found |= dict.fromkeys(files.intersection(parts), last >= first.number)
    return found


def _is_pdf_report(layout: Layout, path: Path) -> bool:
    """Its text cannot be searched, but its title names the study. One that was annotated has a second end."""
    raw = path.read_bytes() if path.suffix.lower() == ".pdf" else b""
    title = re.search(rb"<dc:title><rdf:Alt><rdf:li[^>]*>([^<]*): accuracy report<", raw)
    if not title or b"<xmp:CreatorTool>Typst" not in raw or raw.count(b"%%EOF") != 1:
        return False
    name = read_toml(layout.settings).get("name") or layout.root.resolve().name
    return html.unescape(title[1].decode(errors="replace")) == name


def _hashes_in_report(path: Path) -> list[bytes]:
    text = b""
    if path.suffix.lower() in (".html", ".htm") or path.name == _SOFTWARE_TABLE:
        text = path.read_bytes()
    elif path.suffix.lower() == ".xlsx":
        with zipfile.ZipFile(path) as book:
            if b"<AppVersion>12.0000<" in book.read("docProps/app.xml"):  # Excel writes its own when it saves.
                text = book.read("xl/sharedStrings.xml")
    is_report = b"Report by" in text and (b": accuracy report<" in text or path.name == _SOFTWARE_TABLE)
    return re.findall(rb"\b[0-9a-f]{64}\b", text) if is_report else []


def _figures_beside(software: Path) -> list[Path]:
    """Each table is there as LaTeX and CSV, and each figure as SVG and PNG."""
    folder, latest_s = software.parent, software.stat().st_mtime + _LONGEST_WRITE_S
    tables = [path for path in folder.glob("*.tex") if f"\\label{{tab:{path.stem}}}".encode() in path.read_bytes()]
    figures = [path for path in folder.glob("*.svg") if _FIGURE_FONTS in path.read_bytes()]
    twins = [*(path.with_suffix(".csv") for path in tables), *(path.with_suffix(".png") for path in figures)]
    return [path for path in (*tables, *figures, *twins) if path.exists() and path.stat().st_mtime <= latest_s]

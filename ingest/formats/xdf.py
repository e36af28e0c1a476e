"""XDF, as Lab Streaming Layer records it. Each stream has its own stamps, on the recording computer's clock."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..reader_support.contents import Channel, Contents, Format, Marker
from ..reader_support.damage import logged_as_notes, parsing_as
from ..reader_support.options import ReaderOptions


def _read(path: Path, options: ReaderOptions) -> Contents:
    import pyxdf

    with parsing_as(path, "XDF"), logged_as_notes("pyxdf") as complaints:
        streams, _ = pyxdf.load_xdf(str(path), dejitter_timestamps=False)
        texts = [stream for stream in streams if stream["info"]["channel_format"][0] == "string"]
        numeric = [stream for stream in streams if stream["info"]["channel_format"][0] != "string"]
        channels = [channel for stream in numeric for channel in _channels(stream)]
        first_s = min((stream["time_stamps"][0] for stream in numeric if len(stream["time_stamps"])), default=0.0)
        markers = sorted(
            Marker(float(stamp_s - first_s), " ".join(row))
            for stream in texts
            for stamp_s, row in zip(stream["time_stamps"], stream["time_series"], strict=True)
        )
    notes = ["part of the file is cut off or unreadable, and was left out"] if complaints else []
    return Contents(channels=channels, notes=tuple(notes), markers=tuple(markers))


def _channels(stream: dict[str, Any]) -> Iterator[Channel]:
    info = stream["info"]
    stamps = Channel(name=f"{info['name'][0]} stamps", values=np.asarray(stream["time_stamps"], dtype=float), unit="s")
    values = np.asarray(stream["time_series"]).reshape(len(stamps.values), int(info["channel_count"][0]))
    described = (_first(_first(info, "desc"), "channels") or {}).get("channel", [])
    for at, column in enumerate(values.T):
        own = described[at] if at < len(described) else None
        label = _first(own, "label") or (str(at + 1) if values.shape[1] > 1 else None)
        yield Channel(
            name=".".join(filter(None, (info["name"][0], label))),
            values=column,
            unit=_first(own, "unit"),
            rate_hz=float(info["nominal_srate"][0]) or None,
            stamps=stamps if len(column) > 1 else None,
            sensor=_first(own, "type") or _first(info, "type"),
            auxiliary=not len(column),
        )


def _first(element: Any, tag: str) -> Any:
    return (element.get(tag) or [None])[0] if isinstance(element, dict) else None


XDF = Format("xdf", lambda path, head: head.startswith(b"XDF:") or path.suffix.lower() == ".xdfz", _read)

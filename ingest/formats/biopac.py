"""BIOPAC's AcqKnowledge files, whose channels each have their own rate."""

import re
from pathlib import Path
from typing import Any

from ..reader_support.contents import Channel, Contents, Format, Instant, Marker
from ..reader_support.damage import LayoutError, logged_as_notes, parsing_as
from ..reader_support.limits import require_plausible_claim
from ..reader_support.options import ReaderOptions

_WRAP = 2**32


def _read(path: Path, options: ReaderOptions) -> Contents:
    import bioread

    with parsing_as(path, "an AcqKnowledge file"), logged_as_notes("bioread") as notes, path.open("rb") as file:
        require_plausible_claim(path, sum(8 * channel.point_count for channel in bioread.read_headers(file).channels))
        file.seek(0)
        recording = bioread.read(file)
        if recording.event_markers is None or any(channel.data is None for channel in recording.channels):
            raise LayoutError("it is cut off")
        rate_hz = recording.samples_per_second
        length_s = max(channel.point_count / channel.samples_per_second for channel in recording.channels)
        placed = _placed(recording.event_markers)
        markers = [(at / rate_hz, marker) for at, marker in placed if at / rate_hz <= length_s + 1]
        created = markers[0][1].date_created_utc if markers and markers[0][0] == 0 else None
        channels = [
            Channel(
                name=channel.name,
                values=channel.data,
                unit=channel.units or None,
                rate_hz=channel.samples_per_second,
                start=Instant(created.timestamp(), "unix") if created else None,
            )
            for channel in recording.channels
        ]
    if len(markers) < len(placed):
        notes.append(f"{len(placed) - len(markers)} markers lie outside the recording, and were left out")
    if pauses_s := [time_s for time_s, marker in markers if time_s > 0 and _begins_segment(marker)]:
        notes.append(
            f"recording was stopped and resumed at {pauses_s[0]:.1f} s, "
            "and the segments are joined without their pauses, so later times are too early"
        )
    marked = tuple(Marker(time_s, marker.text) for time_s, marker in markers)
    return Contents(channels=channels, notes=tuple(notes), markers=marked)


def _placed(markers: list[Any]) -> list[tuple[int, Any]]:
    """Each marker's sample, in order. In compressed files they can all be shifted, to before 0 and round 32 bits."""
    first = markers[0].sample_index if markers and _begins_segment(markers[0]) else 0
    shift = first if first >= _WRAP // 2 else 0
    return sorted((((marker.sample_index - shift) % _WRAP, marker) for marker in markers), key=lambda pair: pair[0])


def _begins_segment(marker: Any) -> bool:
    """Before version 4, markers have no type, and only the program's own label tells."""
    return bool(marker.type == "Append" if marker.type_code else re.match(r"Segment \d+|Append", marker.text))


ACQ = Format("acq", lambda path, head: path.suffix.lower() == ".acq", _read)

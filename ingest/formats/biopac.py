"""BIOPAC's AcqKnowledge files, whose channels each have their own rate."""

from pathlib import Path

from ..basics.contents import Channel, Contents, Format, Instant, Marker
from ..basics.damage import logged_as_notes, reading_as
from ..basics.limits import require_plausible_claim
from ..basics.options import ReaderOptions


def _read(path: Path, options: ReaderOptions) -> Contents:
    import bioread

    with reading_as(path, "an AcqKnowledge file"), logged_as_notes("bioread") as notes, path.open("rb") as file:
        require_plausible_claim(path, sum(8 * channel.point_count for channel in bioread.read_headers(file).channels))
        file.seek(0)
        recording = bioread.read(file)
        if recording.event_markers is None or any(channel.data is None for channel in recording.channels):
            raise ValueError("it is cut off or damaged")
        markers = sorted(recording.event_markers, key=lambda marker: marker.sample_index)
        created = markers[0].date_created_utc if markers and markers[0].sample_index == 0 else None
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
        marked = tuple(Marker(marker.sample_index / recording.samples_per_second, marker.text) for marker in markers)
    if pauses := [marker for marker in markers if marker.type == "Append" and marker.sample_index > 0]:
        notes.append(
            f"recording was stopped and resumed at {pauses[0].sample_index / recording.samples_per_second:.1f} s, "
            "and the segments are joined without their pauses, so later times are too early"
        )
    return Contents(channels=channels, notes=tuple(notes), markers=marked)


ACQ = Format("acq", lambda path, head: path.suffix.lower() == ".acq", _read)

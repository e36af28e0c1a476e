"""Device files to signals, put on one clock."""

from .inspection import inspect_file
from .manifest import ingest_manifest
from .reading import read_beats, read_radar, read_waveform
from .recording import Ingested, ingest_recording

__all__ = [
    "Ingested",
    "ingest_manifest",
    "ingest_recording",
    "inspect_file",
    "read_beats",
    "read_radar",
    "read_waveform",
]

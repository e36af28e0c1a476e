"""Device files to signals, put on one clock."""

from .columns import read_columns
from .contents import Channel, Contents, Format
from .follow import follow_radar
from .inspection import inspect_file
from .manifest import ingest_manifest
from .rate_tables import read_rate_table
from .reading import read_beats, read_radar, read_reference, read_waveform
from .recording import Ingested, ingest_recording, store_device
from .session import ingest_session
from .session_table import import_session_log

__all__ = [
    "Channel",
    "Contents",
    "Format",
    "Ingested",
    "follow_radar",
    "import_session_log",
    "ingest_manifest",
    "ingest_recording",
    "ingest_session",
    "inspect_file",
    "read_beats",
    "read_columns",
    "read_radar",
    "read_rate_table",
    "read_reference",
    "read_waveform",
    "store_device",
]

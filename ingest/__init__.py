"""Device files to signals, put on one clock."""

from ..base.moves import forward_moved
from .extraction.columns import read_columns
from .extraction.follow import follow_radar
from .extraction.inspection import inspect_file
from .extraction.loading import read_beats, read_radar, read_reference, read_waveform
from .extraction.variant_rates import read_rate_table
from .intake.manifest import ingest_manifest
from .intake.paper_log import import_session_log
from .intake.recording import Ingested, ingest_recording, store_device
from .intake.recut import recut_sessions
from .intake.session import ingest_session
from .intake.subject_import import import_subjects
from .reader_support.contents import Channel, Contents, Format

__all__ = [
    "Channel",
    "Contents",
    "Format",
    "Ingested",
    "follow_radar",
    "import_session_log",
    "import_subjects",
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
    "recut_sessions",
    "store_device",
]
forward_moved(__name__)

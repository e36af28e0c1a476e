"""Signal types and the study on disk. The only code that knows where a study's files are."""

from ..base.errors import InputError
from ..base.moves import forward_moved
from .disk.records import Correction, Recording, Result, Source, Subject
from .sessions.log import SessionLog
from .settings import FORMAT_VERSION
from .sharing.deidentification import deidentify_study
from .signals import EventTimes, RadarKind, RadarSignal, RateSeries, Signals, Vital, Waveform
from .signals.windows import Windows
from .store import Study
from .trail.sessions import Session
from .verification import Verification, verify_study

__all__ = [
    "FORMAT_VERSION",
    "Correction",
    "EventTimes",
    "InputError",
    "RadarKind",
    "RadarSignal",
    "RateSeries",
    "Recording",
    "Result",
    "Session",
    "SessionLog",
    "Signals",
    "Source",
    "Study",
    "Subject",
    "Verification",
    "Vital",
    "Waveform",
    "Windows",
    "deidentify_study",
    "verify_study",
]
forward_moved(__name__)

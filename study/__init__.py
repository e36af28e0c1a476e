"""Signal types and the study on disk. The only code that knows where a study's files are."""

from ..protocols import InputError
from .corrections import Correction
from .deidentification import deidentify_study
from .records import Recording, Result, Source, Subject
from .session_log import SessionLog
from .sessions import Session
from .settings import FORMAT_VERSION
from .signals import EventTimes, RadarKind, RadarSignal, RateSeries, Signals, Vital, Waveform
from .store import Study
from .verification import Verification, verify_study
from .windows import Windows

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

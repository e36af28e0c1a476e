"""Signal types and the study on disk. The only code that knows where a study's files are."""

from ..protocols import InputError
from .records import Recording, Result, Source
from .signals import EventTimes, RadarKind, RadarSignal, Signals, Vital, Waveform
from .store import FORMAT_VERSION, Study
from .windows import Windows

__all__ = [
    "FORMAT_VERSION",
    "EventTimes",
    "InputError",
    "RadarKind",
    "RadarSignal",
    "Recording",
    "Result",
    "Signals",
    "Source",
    "Study",
    "Vital",
    "Waveform",
    "Windows",
]

"""Released names that radarval itself does not use."""

from typing import NamedTuple

from ...study.signals import Array
from .decoding import Decoded, beat_samples, decoding_from, redecoded_if_faint, settle_octaves
from .judge import CASE_BARS, heart_case
from .rhythm import beats_along
from .stitching import BeatTrack
from .views import Views

_ROUNDS = 5  # A rough course gives only a few beats to learn from.


def decode_beats(views: Views, interval: Array) -> Decoded:
    """The decoding from one steady guess. `interval` is the expected one at each sample of the views."""
    return decoding_from(views, beats_along(views, interval), rounds=_ROUNDS)


def reread_if_faint(views: Views, readings: list[Decoded]) -> list[Decoded]:
    return redecoded_if_faint(views, readings)


def with_octaves_settled(views: Views, readings: list[Decoded]) -> list[Decoded]:
    return settle_octaves(views, readings)


def samples_of(reading: Decoded) -> Array:
    return beat_samples(reading)


class Grounds(NamedTuple):
    """A `judge.Case` without the network's belief."""

    evidence: float
    lead: float
    agreement: float
    clearness: float


BARS = Grounds(*CASE_BARS[:4])


def heart_grounds(
    track: BeatTrack, support: Array, span_s: tuple[float, float], *, body: bool
) -> tuple[float, Grounds]:
    bpm, case = heart_case(track, support, span_s, None, body=body)
    return bpm, Grounds(*case[:4])

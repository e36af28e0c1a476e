"""Released names that radarval itself does not use."""

from ...study.signals import Array
from .decoding import Decoded, beat_samples, decoding_from, redecoded_if_faint, settle_octaves
from .rhythm import beats_along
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

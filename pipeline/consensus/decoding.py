"""A decoding is one account of where the beats are. From a guess, learn the beat's shape, find it, and repeat."""

from typing import NamedTuple

import numpy as np
import scipy

from ...base.curves import vertex
from ...study.signals import Array, true_runs
from .chain import COUPLED, IRREGULAR, LONGEST_INTERVAL, SHORTEST_INTERVAL, STEADY, SWAYING, Chain, Tempos, best_chain
from .doubts import PLAIN_EVIDENCE, skipped_in_turn
from .rhythm import beats_along, candidate_intervals, look_alikes, loud_moments
from .smoothing import quantile
from .template import Match, around, centred, match_beat, mean_beat
from .views import VIEW_RATE_HZ, Views

DRAWS = 16
"""How many other chains are drawn from the posterior, to see whether they count the same beats."""
_STEADY_GUESSES = 4
_GUESSING_ROUNDS, _FINAL_ROUNDS = 3, 2
_TEMPO_MARGIN = 1.1  # While a steady guess is tried, the tempo keeps this close to it.
_LOOSE = Tempos(rhythms=(SWAYING, IRREGULAR))
_UNEVEN = Tempos(rhythms=(SWAYING, IRREGULAR, COUPLED))
_MOST_DECODINGS = 3
_SAME_RATE = 0.03
_FEWEST_TO_COMPARE = 8  # Beats.
_CLEAR_EVIDENCE_A_SECOND = 8.0  # Once a guess has so much, its equals and the hopeless are dropped at once.
_HOPELESS_SHARE = 0.4  # A guess with less of the best one's score is not worth finishing.
_SAME_BEAT = 5  # Samples by which two chains may differ on one beat.
_EDGE = 10  # Samples. A beat nearer to an end is cut off, and badly timed.
_QUIET = 0.85  # Of the usual loudness. A gap that is no quieter may hide beats of another shape.
_BEATS_BESIDE_A_PAUSE, _ABRUPT = 3, 0.5  # They keep this share of the usual evidence, or the signal has only faded.
_STRAY, _MOST_STRAYS = 0.2, 3  # Of the usual evidence; and beats in a row. More are a signal that fades.

# Every second beat fits as well as every beat does, so the beats between are looked for, and compared with the rest.
_LEAST_ECHO = 0.25  # Of a beat's own fit. A template that holds two beats fits half as well one beat later.
_ALIKE, _UNLIKE = 0.8, 0.65  # Above the first they are beats, below the second they are not, and between, who knows.
_HOPELESSLY_UNLIKE = 0.4  # At a fixed delay. Placing each beat by itself does not make up so much.
_LATEST_SECOND_SOUND_S = 0.4  # After the first.
_ALIKE_FOR_A_SECOND_SOUND = 0.93
_EVEN = 0.06  # The usual relative change from one interval to the next.
_LEAST_SCORE_KEPT, _LEAST_GAIN = 0.4, 1.1  # Of the slower decoding's score, and of its count of beats.
_PLAIN_STRENGTH, _PASSED_OVER = 3.0, 0.45  # Standard deviations of noise; and a share of the usual beat's strength.
_CLEAR_BEAT, _WEAKER, _MANY_WEAK = 6.0, 0.35, 0.2  # Evidence; a share of it; and a share of the beats.


class Decoded(NamedTuple):
    """Beats in seconds, each with its share of `score`, the log likelihood ratio of the decoding against noise.

    `shape` is the mean beat in the views of the liveliest cell, a second to either side. `details` has a row of
    `DETAILS` for each beat.
    """

    times_s: Array
    evidence: Array
    score: float
    shape: Array
    details: Array | None = None


DETAILS = np.dtype(
    [
        ("own_evidence", float),  # Without help from the rhythm.
        ("strength", float),  # The matched filter's output, in standard deviations of noise.
        ("echo", float),  # How well the template fits again after the second heart sound, against its fit to the beats.
        ("midway", float),  # The matched filter's output halfway from the beat before, in the same unit as `strength`.
        ("skipped", bool),  # The beats at its turn are so weak that the heart may have dropped them.
        ("passed_over", int),  # How often the template fits plainly in the interval before it.
        ("irregular", bool),
        ("loudness", float),  # Of the interval before it, against the usual.
        ("unexplained", bool),  # The interval before it is too long, and not quiet enough for a pause.
        ("certainty", float),  # The share of the draws that have the same beat.
        ("timing_error_s", float),  # Its spread over the draws.
        ("counts", np.float32, DRAWS),  # How many beats each draw has in the interval before it.
    ]
)


class _Guess(NamedTuple):
    beats: Array
    tempos: Tempos
    score: float = 0.0


def find_decodings(views: Views, known: Array) -> list[Decoded]:
    """The best decodings at different rates, from steady guesses, guesses with no rhythm, and `known` beats."""
    guesses = [_steady_guess(views, interval) for interval in candidate_intervals(views, _STEADY_GUESSES)]
    guesses += [_Guess(beats, _LOOSE) for beats in (look_alikes(views), loud_moments(views), known) if len(beats)]
    for _ in range(_GUESSING_ROUNDS):
        guesses = sorted((_improved(views, guess) for guess in guesses), key=lambda guess: -guess.score)
        if _is_clear(views, guesses[0].score):
            guesses = _distinct(guesses)
    decodings = [decoding_from(views, guess.beats, rounds=1) for guess in _distinct(guesses)[:_MOST_DECODINGS]]
    strong = _strong_beats(max(decodings, key=lambda decoding: decoding.score))
    return [*decodings, decoding_from(views, strong)] if len(strong) else decodings


def redecoded_if_faint(views: Views, decodings: list[Decoded]) -> list[Decoded]:
    """Decode a faint beat again, this time against the whole variance. Decodings that had equal scores stay equal.

    A clear beat's share of the variance is not counted as noise, but a faint beat may be noise itself.
    """
    if _is_clear(views, max(decoding.score for decoding in decodings)):
        return decodings
    faint = views._replace(is_faint=True)
    again = [decoding_from(faint, beat_samples(decoding), rounds=1) for decoding in decodings]
    before, after = (np.array([decoding.score for decoding in each]) for each in (decodings, again))
    return [one._replace(score=after[before == score].max()) for one, score in zip(again, before, strict=True)]


def carried_on(views: Views, known: Array) -> Decoded:
    """The decoding that continues the `known` beats. They tell beforehand whether the beat is faint."""
    is_faint = not _is_clear(views, match_beat(views, known).evidence[known].sum())
    return decoding_from(views._replace(is_faint=is_faint), known, rounds=1)


def decoding_from(views: Views, beats: Array, rounds: int = _FINAL_ROUNDS) -> Decoded:
    """`beats`, in samples, teach the first template. The rhythm is free."""
    chain, match = _refined(views, beats, Tempos(), rounds, DRAWS)
    chain = _without_strays(chain, match)
    places, details = _details(chain, match)
    timing_cost = (details["own_evidence"].sum() - chain.score) / max(1, len(places))
    first_cell = Views(views.values[:: views.cells], views.weights[:: views.cells], 1)
    shape = mean_beat(first_cell, chain.beats, int(VIEW_RATE_HZ)) * np.sqrt(first_cell.weights)[:, None]
    whole = (chain.beats >= _EDGE) & (chain.beats < len(match.fit) - _EDGE)
    places, details = places[whole], details[whole]
    return Decoded(places / VIEW_RATE_HZ, details["own_evidence"] - timing_cost, chain.score, shape, details)


def settle_octaves(views: Views, decodings: list[Decoded]) -> list[Decoded]:
    """If like beats lie between those of the best decoding, it gives way to one with them all, or gains a rival."""
    best = max(decodings, key=lambda decoding: decoding.score)
    beats = beat_samples(best)
    decodings = [decoding for decoding in decodings if not _skips_like_beats(views, decoding, best)]
    hopeful = [more for more in _with_echoes(views, beats) if _likeness(views, more, beats) > _HOPELESSLY_UNLIKE]
    tries = [_refined(views, more, _UNEVEN, _FINAL_ROUNDS)[0] for more in hopeful]
    tries = [chain for chain in tries if len(chain.beats) > _LEAST_GAIN * len(beats)]
    if not tries:
        return decodings
    faster = decoding_from(views, max(tries, key=lambda chain: chain.score).beats, rounds=1)
    if faster.score < _LEAST_SCORE_KEPT * best.score or len(faster.times_s) <= _LEAST_GAIN * len(beats):
        return decodings
    likeness = _likeness(views, beat_samples(faster), beats)
    if likeness < (_ALIKE_FOR_A_SECOND_SOUND if could_be_second_sounds(np.diff(faster.times_s)) else _UNLIKE):
        return decodings
    faster = faster._replace(score=max(faster.score, best.score))
    if likeness < _ALIKE:
        return [*decodings, faster._replace(score=best.score)]
    return settle_octaves(views, [faster]) + [one for one in decodings if len(one.times_s) > len(faster.times_s)]


def beat_samples(decoding: Decoded) -> Array:
    return np.asarray(np.round(decoding.times_s * VIEW_RATE_HZ).astype(np.int64))


def _is_clear(views: Views, score: float) -> bool:
    return bool(score > _CLEAR_EVIDENCE_A_SECOND * views.values.shape[1] / VIEW_RATE_HZ)


def _steady_guess(views: Views, interval: Array) -> _Guess:
    tempos = Tempos(int(interval.min() / _TEMPO_MARGIN), int(interval.max() * _TEMPO_MARGIN) + 1, (STEADY,))
    return _Guess(beats_along(views, interval), tempos)


def _distinct(guesses: list[_Guess]) -> list[_Guess]:
    """Of guesses in order of merit, the best at each rate, less the hopeless."""
    kept = guesses[:1]
    for guess in guesses[1:]:
        is_new = all(abs(len(guess.beats) - len(other.beats)) > _SAME_RATE * len(other.beats) for other in kept)
        if is_new and guess.score > _HOPELESS_SHARE * guesses[0].score:
            kept.append(guess)
    return kept


def _improved(views: Views, guess: _Guess) -> _Guess:
    chain, _ = _refined(views, guess.beats, guess.tempos, rounds=1)
    return _Guess(chain.beats, guess.tempos, chain.score)


def _refined(views: Views, beats: Array, tempos: Tempos, rounds: int, draws: int = 0) -> tuple[Chain, Match]:
    for remaining in reversed(range(rounds)):
        match = match_beat(views, centred(views, beats))
        chain = best_chain(match.evidence, match.overlap, tempos, draws=0 if remaining else draws)
        beats = chain.beats
    return chain, match


def _without_strays(chain: Chain, match: Match) -> Chain:
    """Falling silent has a cost, so a chain of clear beats may take a few steps into a pause on noise alone."""
    evidence = match.evidence[chain.beats]
    gaps = np.flatnonzero(np.diff(chain.beats) > LONGEST_INTERVAL) + 1
    if not len(gaps) or (usual := quantile(evidence, 0.5)) < PLAIN_EVIDENCE:
        return chain
    kept = np.ones(len(evidence), dtype=bool)
    for first, stop in true_runs(evidence < _STRAY * usual):
        if ((gaps >= first) & (gaps <= stop)).any() and stop - first <= _MOST_STRAYS:
            kept[first:stop] = False
    return chain._replace(beats=chain.beats[kept], rhythms=chain.rhythms[kept])


def _details(chain: Chain, match: Match) -> tuple[Array, Array]:
    """Each beat's place, as the mean over the chains that have it, and its `DETAILS`."""
    beats, details = chain.beats, np.zeros(len(chain.beats), DETAILS)
    intervals = np.diff(beats)
    details["own_evidence"] = match.evidence[beats]
    details["own_evidence"][1:] -= match.overlap[np.minimum(intervals, LONGEST_INTERVAL)]
    details["strength"] = match.strength[beats]
    details["skipped"] = skipped_in_turn(details["strength"])
    details["passed_over"][1:] = np.diff(np.searchsorted(_passed_over(beats, match), beats))
    late = _LATEST_SECOND_SOUND_S * VIEW_RATE_HZ
    details["echo"] = max((share for delay, share in _echoes(match.fit, beats) if delay >= late), default=0.0)
    details["loudness"] = 1
    details["loudness"][1:] = np.diff(np.cumsum(match.loudness, dtype=float)[beats]) / intervals
    details["irregular"] = chain.rhythms >= IRREGULAR
    for at in np.flatnonzero(intervals > LONGEST_INTERVAL):
        is_quiet = np.median(match.loudness[beats[at] : beats[at + 1]]) < _QUIET
        before = details["own_evidence"][max(0, at + 1 - _BEATS_BESIDE_A_PAUSE) : at + 1]
        after = details["own_evidence"][at + 1 : at + 1 + _BEATS_BESIDE_A_PAUSE]
        is_abrupt = min(before.mean(), after.mean()) > _ABRUPT * np.median(details["own_evidence"])
        details["unexplained"][at + 1] = not (is_quiet and is_abrupt)
    own = _between_samples(beats, match.fit)
    midway_fit = np.interp((own[:-1] + own[1:]) / 2, np.arange(len(match.fit)), match.fit)
    details["midway"][1:] = midway_fit / np.sqrt(match.energy[beats[1:]] + 1e-9)
    partners = np.full((len(beats), DRAWS), -LONGEST_INTERVAL)  # Each draw's nearest beat; an empty one's is far off.
    for number, draw in enumerate(chain.draws):
        if len(draw):
            counts = np.interp(beats, draw, np.arange(len(draw)))
            details["counts"][1:, number] = np.diff(counts)
            partners[:, number] = draw[np.round(counts).astype(int)]
    offsets = _between_samples(partners, match.fit) - own[:, None]
    is_same = np.abs(offsets) <= _SAME_BEAT
    details["certainty"] = is_same.mean(axis=1)
    shifts = np.where(is_same, offsets, 0).sum(axis=1) / (1 + is_same.sum(axis=1))
    misses = np.minimum(np.abs(offsets - shifts[:, None]), _SAME_BEAT)
    details["timing_error_s"] = np.sqrt(np.square(misses).mean(axis=1)) / VIEW_RATE_HZ
    return own + shifts, details


def _between_samples(beats: Array, fit: Array) -> Array:
    inner = np.clip(beats, 1, len(fit) - 2)
    return np.asarray(beats + vertex(fit[inner - 1], fit[inner], fit[inner + 1], reach=0.5))


def _skips_like_beats(views: Views, slower: Decoded, faster: Decoded) -> bool:
    if len(faster.times_s) < max(_FEWEST_TO_COMPARE, _LEAST_GAIN * len(slower.times_s)):
        return False
    alike = _ALIKE_FOR_A_SECOND_SOUND if could_be_second_sounds(np.diff(faster.times_s)) else _ALIKE
    return _likeness(views, beat_samples(faster), beat_samples(slower)) > alike


def _strong_beats(decoding: Decoded) -> Array:
    """The clear beats of a decoding that has filled its gaps with many others; for any other decoding, none."""
    beats = beat_samples(decoding)
    if decoding.details is None or len(beats) < _FEWEST_TO_COMPARE:
        return beats[:0]
    clear = quantile(decoding.details["own_evidence"], 0.75)
    is_strong = decoding.details["own_evidence"] > _WEAKER * clear
    return beats[is_strong] if clear > _CLEAR_BEAT and 1 - is_strong.mean() > _MANY_WEAK else beats[:0]


def _echoes(fit: Array, beats: Array) -> list[tuple[int, float]]:
    """Each delay after the beats at which the template fits again, and how well, as a share of its fit to them."""
    interval = int(quantile(np.diff(beats), 0.5)) if len(beats) > _FEWEST_TO_COMPARE else 0
    if not 2 * SHORTEST_INTERVAL < interval <= LONGEST_INTERVAL:
        return []
    profile = fit.take(beats[:, None] + np.arange(interval - SHORTEST_INTERVAL + 1), mode="clip").mean(axis=0)
    peaks = scipy.signal.find_peaks(profile, height=_LEAST_ECHO * profile[0], distance=SHORTEST_INTERVAL)[0]
    return [(int(peak), profile[peak] / profile[0]) for peak in peaks if peak >= SHORTEST_INTERVAL and profile[0] > 0]


def _with_echoes(views: Views, beats: Array) -> list[Array]:
    """The beats with others between them: at each delay at which the template fits again, at all such delays, and
    wherever it fits plainly."""
    match = match_beat(views, beats)
    delays = [delay for delay, _ in _echoes(match.fit, beats)]
    choices = [[delay] for delay in delays[:2]] + ([delays] if len(delays) > 1 else [])
    more = [np.union1d(beats, beats[:, None] + np.array(choice)) for choice in choices]
    passed_over = _passed_over(beats, match)
    if len(passed_over) > (_LEAST_GAIN - 1) * len(beats):
        more.append(np.union1d(beats, passed_over))
    return [each[each < len(match.fit)] for each in more]


def _passed_over(beats: Array, match: Match) -> Array:
    """Where the template fits plainly, and the chain has no beat. A template that has learned an ectopic beat as the
    tail of the one before it leaves such places."""
    strength = match.strength
    least = max(_PLAIN_STRENGTH, _PASSED_OVER * quantile(strength[beats], 0.5)) if len(beats) else np.inf
    peaks = scipy.signal.find_peaks(strength, height=least, distance=SHORTEST_INTERVAL)[0]
    distances = np.abs(peaks[:, None] - beats).min(axis=1, initial=LONGEST_INTERVAL)
    return np.asarray(peaks[distances >= SHORTEST_INTERVAL])


def _likeness(views: Views, beats: Array, slower: Array) -> float:
    """How like the first beat after each of the `slower` ones is to the rest: 1 for the same shape and size."""
    is_first = np.zeros(len(beats) + 1, dtype=bool)
    is_first[np.searchsorted(beats, slower - SHORTEST_INTERVAL // 2)] = True
    reach = int(np.quantile(np.diff(beats), 0.25)) // 2
    groups = [around(views, beats[is_first[:-1] == first], reach) for first in (True, False)]
    if min(group.shape[1] for group in groups) < 2:
        return 0.0
    one, other = (group.mean(axis=1) for group in groups)
    by_chance = sum(group.var(axis=1, ddof=1) / group.shape[1] for group in groups)
    energy = (views.weights @ (one**2 + other**2 - by_chance)).sum()
    return float(2 * (views.weights @ (one * other)).sum() / energy) if energy > 0 else 0.0


def could_be_second_sounds(intervals_s: Array) -> bool:
    """A heart that really beats so fast is either very even, or in fibrillation."""
    if len(intervals_s) < _FEWEST_TO_COMPARE:
        return False
    is_uneven = quantile(np.abs(np.diff(np.log(intervals_s))), 0.5) > _EVEN
    return bool(is_uneven and quantile(intervals_s, 0.25) <= _LATEST_SECOND_SOUND_S)

"""The radar's heartbeats against the reference's, one by one."""

from .lag import Lag, fit_lag
from .matching import BeatMatch, match_beats, pooled_scores

__all__ = ["BeatMatch", "Lag", "fit_lag", "match_beats", "pooled_scores"]

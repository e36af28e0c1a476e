"""Heart-rate variability, computed in the same way for the radar and the reference."""

from .measures import Hrv, hrv_trend, measure_hrv

__all__ = ["Hrv", "hrv_trend", "measure_hrv"]

"""A recording's reference as it is scored against: its events, and its rate in each window."""

import numpy as np
import pandas as pd

from ..study import Recording, Study, Vital
from ..study.signals import Array
from .reference.detection import reference_role, stored_events
from .reference.rates import NO_REFERENCE, window_rates


def scored_events(study: Study, recording: Recording, vital: Vital) -> pd.DataFrame | None:
    """The reference beats or breaths on the radar's clock; None if the recording has none."""
    role = reference_role(recording, vital)
    return stored_events(study, recording, role) if role else None


def reference_rates(study: Study, recording: Recording, vital: Vital) -> tuple[Array, Array]:
    """Each window's reference rate, and the reason where it has none."""
    windows, role = study.windows(recording), reference_role(recording, vital)
    events = scored_events(study, recording, vital)
    if role is None or events is None:
        return np.full(len(windows), np.nan), np.full(len(windows), NO_REFERENCE)
    return window_rates(events, windows, (recording.sources[role].start_s, recording.sources[role].end_s))

"""Whether a study is one in which alarms, false readings and outages matter, and whose come first."""

from ...study.signals import VITALS
from ..scoring.false_readings import blank_rows
from ..scoring.results import Validation
from .displays import displaying_variants
from .outages import LONG_MINUTES


def is_ward_study(validation: Validation) -> bool:
    """It has alarms or an error grid, time with nothing to measure, or a recording that could hold a long outage."""
    protocol = validation.study.protocol
    return bool(displaying_variants(validation)) and (
        bool(protocol.alarms or protocol.analysis.error_grid)
        or any(recording.duration_s > 60 * max(LONG_MINUTES) for recording in validation.open_recordings)
        or any(len(blank_rows(validation, vital)) for vital in VITALS)
    )


def variants_in_order(validation: Validation) -> list[str]:
    """The protocol's, then by the rankings."""
    ranked = [name for vital in VITALS for name in validation.reporting_variants(vital)]
    known = displaying_variants(validation)
    return [
        name for name in dict.fromkeys([validation.study.protocol.acceptance.variant, *ranked, *known]) if name in known
    ]

"""Reference beats and breaths, pairing with estimates, accuracy, agreement, HRV and reports."""

import lazy_loader

from ..base.moves import forward_moved

# The names in __init__.pyi load on first use, so that `radarval run` does without the statistics and the charts.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
forward_moved(__name__)

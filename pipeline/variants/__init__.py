"""The built-in variants, one module an algorithm."""

from .fft import FFT
from .ica_harmonics import ICA_HARMONICS
from .modcov import MODCOV

BUILTIN = (FFT, MODCOV, ICA_HARMONICS)
DEFAULT_PREFERENCE = ("ica-harmonics", "fft")

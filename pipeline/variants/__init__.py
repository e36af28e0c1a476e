"""The built-in variants, one module an algorithm."""

from .fft import FFT
from .harmonic_cancelling import HARMONIC_CANCELLING
from .ica_harmonics import ICA_HARMONICS
from .modcov import MODCOV
from .multiantenna import MULTIANTENNA
from .pca import KPCA, PCA

BUILTIN = (FFT, MODCOV, ICA_HARMONICS, *HARMONIC_CANCELLING, PCA, KPCA, *MULTIANTENNA)
DEFAULT_PREFERENCE = ("ica-harmonics", "fft")

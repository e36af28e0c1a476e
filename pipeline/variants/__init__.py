"""The built-in variants, one module an algorithm."""

from .consensus import CONSENSUS, CONSENSUS_LIVE
from .fft import FFT
from .harmonic_cancelling import HARMONIC_CANCELLING
from .ica_harmonics import HARMONIC_PEAKS, ICA_HARMONICS
from .modcov import MODCOV
from .multiantenna import MULTIANTENNA
from .pca import KPCA, PCA

BUILTIN = (
    CONSENSUS,
    CONSENSUS_LIVE,
    FFT,
    MODCOV,
    ICA_HARMONICS,
    HARMONIC_PEAKS,
    *HARMONIC_CANCELLING,
    PCA,
    KPCA,
    *MULTIANTENNA,
)
DEFAULT_PREFERENCE = ("consensus", "ica-harmonics", "fft")

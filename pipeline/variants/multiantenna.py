"""The CW thesis's variants: receivers are combined, the phase is demodulated, and a spectrum gives both rates.

Where the thesis is silent or wrong:
- It has no range. Signals with range bins use the bin of most variance, chosen anew in each window.
- It estimates from 3 s. Here the spectrum takes the study's window, like every other variant's, after
  decimation to about 8 Hz. It gives no length for Capon's filter: 8 s, and at most 0.4 of the window.
- Its Wigner-Ville figure uses 3 s, for a heart at 2 Hz. Parting a resting heart from breathing takes 12 s.
- The centre is fitted every 3 s to 15 s of signal, and moves in straight lines between fits. Where noise hides
  the arc, demodulation is linear, as the thesis advises.
- Its recursion for Capon's spectrum holds for the spectrum's inverse. Its LMS step is negative by convention.
- Noise cancellation measures the signal-to-noise ratio to choose the row of its Table 3, predicts the strongest
  receiver from all the others, and drops its first second. LMS takes NLMS's step over the mean input energy.
- Covariances are taken about the mean, which needs no centre. An array of unknown spacing is taken to be at
  half a wavelength.
- The robust weights use the estimated steering vector. It gives no uncertainty: a tenth of the squared length.
- It describes ICA and does not run it. Echoes mix as complex numbers, so complex FastICA comes before
  demodulation.
"""

from ..chain import chain_variant

_COMBINERS = {
    "anc-lms": "LMS noise cancellation across receivers",
    "anc-nlms": "Normalised LMS noise cancellation across receivers",
    "anc-rls": "RLS noise cancellation across receivers",
    "mrc": "Maximum ratio combining",
    "beam-matched": "Matched-filter beamformer",
    "beam-mvdr": "Minimum-variance beamformer",
    "beam-robust": "Robust Capon beamformer",
    "array-ica": "Complex FastICA across receivers",
}

MULTIANTENNA = (
    chain_variant("linear-capon", ("range", "one-receiver", "linear", "capon"), "Linear demodulation; Capon spectrum"),
    chain_variant("arctan-capon", ("range", "one-receiver", "arctan", "capon"), "Tracked arctangent; Capon spectrum"),
    chain_variant(
        "arctan-spwvd", ("range", "one-receiver", "arctan", "spwvd"), "Tracked arctangent; smoothed Wigner-Ville"
    ),
    *(
        chain_variant(name, ("range", name, "arctan", "capon"), f"{method}; then as arctan-capon")
        for name, method in _COMBINERS.items()
    ),
)

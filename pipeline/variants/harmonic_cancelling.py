"""`fir-*` and `cancel-*`: breathing is filtered or cancelled out of the displacement, then the heart is timed.

Where the thesis is silent or wrong:
- It starts from displacement at 100 Hz. Other radars get there by the front of `fft`, and are resampled.
- It runs without end. Here each window starts afresh, so the canceller's first fit also serves the seconds
  before it, and the first breathing frequency those that it was measured on.
- It gives a rate for every sample. A window's rate is their median: that of the autocorrelation once a second,
  or that of the intervals between beats. A heart rate outside 30 to 200 bpm is withheld, as is a window
  in which possible intervals fill less than half of the time.
- It measures the breathing frequency for the canceller only. All five variants report it.
- A peak of the autocorrelation must be positive, since its own test depends on the signal's scale. The lag is
  refined between samples.
- The filters' delay of 2.1 s is taken out of the beat times.
- Its RLS equations omit the forgetting factor that its results use. The predictor sees the signal at unit
  variance, and no beat is taken in its first half second.
- Its closed-form canceller is derived for one block and never run. Blocks overlap by half, and are cross-faded.
"""

from ..chain import chain_variant

_FRONT = ("range", "one-receiver", "arc", "resample", "breath-acf")

HARMONIC_CANCELLING = (
    chain_variant("fir-acf", (*_FRONT, "fir", "acf"), "FIR high-pass filter; autocorrelation"),
    chain_variant("fir-rls", (*_FRONT, "fir", "rls"), "FIR high-pass filter; beats by an RLS predictor"),
    chain_variant("cancel-acf", (*_FRONT, "cancel", "acf"), "Gauss-Newton harmonic canceller; autocorrelation"),
    chain_variant("cancel-rls", (*_FRONT, "cancel", "rls"), "Gauss-Newton harmonic canceller; beats by RLS"),
    chain_variant(
        "cancel-linear-acf", (*_FRONT, "cancel-linear", "acf"), "Closed-form harmonic canceller; autocorrelation"
    ),
)

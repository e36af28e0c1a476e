import numpy as np
from builders import add_take, csv_of

from radarval.pipeline import run_study


def test_each_window_is_exported_with_the_references_rhythm(study):
    beats_s = np.arange(0.5, 61)
    beats_s[7] -= 0.4
    add_take(study, beats_s=beats_s)
    run_study(study, ["fft"])
    windows = csv_of("export", study.path, "windows").query("vital == 'heart' and variant == 'fft'")
    assert windows["rhythm"].tolist() == ["ectopic"] * 2 + ["regular"] * 4

"""What the terms of the pages mean, for their tooltips, and plain labels for the names in files."""

import re

VARIANT = "An algorithm with its settings, or a closed device's own readings."
_MEANINGS = {
    "MAE": "Mean absolute error: how far a rate is from the reference, on average.",
    "RMSE": "Root mean square error: like the mean error, but large errors weigh more.",
    "MAPE": "Mean absolute percentage error: the mean error as a share of the true rate.",
    "coverage": "The share of the time with a reference in which a rate is given.",
    "bias": "The mean of radar minus reference.",
    "limits? of agreement|lower limit|upper limit": "95 % of the errors lie between the two limits.",
    "false readings": "Rates shown with nobody there or, for breathing, during an apnoea.",
    "windows": "The overlapping stretches of a recording, each of which gets one rate.",
    "variant": VARIANT,
    "offline": "An offline variant looks ahead in the recording, so it could not run live.",
    "own readings": "A closed device is scored on what it displayed, over the time that each reading describes.",
    "confirmatory": "The variant and the criteria were fixed before any result could be seen.",
    "exploratory": "Something was chosen or changed with the results in view, so new subjects should confirm it.",
    "constant-guess": "Always answers the study's median rate, without a radar. A useful variant must beat it.",
    "^p(?= |,|$)": "The chance of so large a difference if there were none. Corrected: for many tests, by Holm.",
    "sensitivity": "The share of the real episodes that raised an alarm.",
    "outages": "Stretches in which no rate is shown.",
    "usable share": "The share of the time that lies in intervals between normal beats.",
    "NN": "An NN interval is the time between two normal beats.",
    "SDNN": "The standard deviation of the intervals between normal beats.",
    "RMSSD": "The root mean square of the changes from one interval to the next.",
    "SDSD": "The standard deviation of the changes from one interval to the next.",
    "pNN50": "The share of the changes from one interval to the next that exceed 50 ms.",
    "SD1": "The width of the Poincaré plot: variation from beat to beat.",
    "SD2": "The length of the Poincaré plot: slower variation.",
    "VLF": "VLF is the power below 0.04 Hz.",
    "LF": "LF is the power from 0.04 to 0.15 Hz.",
    "HF": "HF is the power from 0.15 to 0.4 Hz.",
    "Welch": "Welch's spectrum averages those of overlapping pieces.",
    "Lomb-Scargle": "The Lomb-Scargle spectrum needs no even sampling.",
    "AR": "The AR spectrum is that of an autoregressive model.",
}
_UNIT_SUFFIX = re.compile(r"_(s|ms|m|cm|mm|kg|deg|bpm|ppm|years)$")
TERMS = re.compile(rf"(?<![\w-])(?:{'|'.join(f'({words})' for words in _MEANINGS)})(?![\w-])", re.IGNORECASE)


def meaning(found: re.Match[str]) -> str:
    """Of a match of `TERMS`."""
    return list(_MEANINGS.values())[(found.lastindex or 1) - 1]


def explained(label: str) -> str:
    """The meanings of the terms in a label; empty if it has none."""
    return " ".join(map(meaning, TERMS.finditer(label)))


def spoken(name: str) -> str:
    """A name from a file, such as `distance_m` or `add-subject`, as a label."""
    words = re.sub("[-_]", " ", _UNIT_SUFFIX.sub(r" (\1)", name))
    return words[:1].upper() + words[1:]

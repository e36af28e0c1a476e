"""Every published value of the agreement statistics, within its tolerance."""

import re

import numpy as np
import pandas as pd
import pytest

from radarval.validation.stats.accuracy import accuracy
from radarval.validation.stats.agreement import bland_altman
from radarval.validation.stats.concordance import icc, lin_ccc


def limits(found):
    values = {"bias": found.bias, "sd": found.sd, "loa_lo": found.loa_lower, "loa_hi": found.loa_upper}
    for name, pair in (("bias", found.bias_ci), ("loa_lo", found.loa_lower_ci), ("loa_hi", found.loa_upper_ci)):
        values |= {f"{name}_ci_lo": pair[0], f"{name}_ci_hi": pair[1]}
    return values


def our_values(folder):
    def read(name):
        return pd.read_csv(folder / f"{name}.csv")

    def repeated(table, test, reference, method, **options):
        return bland_altman(table[test], table[reference], subject=table.iloc[:, 0], method=method, **options)

    pefr, sbp = read("ba1986_pefr").query("replicate == 1"), read("ba1999_sbp")
    plasma, cardiac, reps = read("ba1999_plasma_volume"), read("ba1999_2007_cardiac"), read("simplyagree_reps")
    flow, pressure = bland_altman(pefr["wright"], pefr["mini"]), repeated(sbp, "j", "s", "zou-replicates")
    varying, constant = (repeated(cardiac, "rv", "ic", method) for method in ("bland-altman-2007", "zou-replicates"))
    filled = reps.copy()
    filled.loc[filled["y"].isna(), "y"] = [6.35, 4.09]
    ratings, ccc = read("shrout_fleiss_1979").iloc[:, 1:], lin_ccc(reps["x"], reps["y"]).estimate
    narrow = {"level": 0.8, "confidence": 0.9}
    return {
        "pefr wright": limits(flow),
        "pefr, multiplier 2": {"loa_lo": flow.bias - 2 * flow.sd, "loa_hi": flow.bias + 2 * flow.sd},
        "sbp J1-S1": limits(bland_altman(*sbp.query("replicate == 1")[["j", "s"]].to_numpy().T)),
        "sbp J-S": limits(pressure)
        | {"var_within_j": pressure.variances["within_test"], "var_within_s": pressure.variances["within_reference"]},
        "plasma": limits(bland_altman(plasma["nadler"], plasma["hurley"], log=True)),
        "varies": limits(varying)
        | dict(zip(("ms_between", "ms_within", "divisor"), varying.variances.values(), strict=True))
        | {"naive_sd": bland_altman(cardiac["rv"], cardiac["ic"]).sd},
        # This paper centres the replicates' limits on the mean of all pairs.
        "constant BA2007": dict(
            zip(("var_subject_means", "var_within_rv", "var_within_ic"), constant.variances.values(), strict=True)
        )
        | {"sd": constant.sd, "mean_of_subject_means": constant.bias}
        | {"loa_lo": varying.bias - 1.96 * constant.sd, "loa_hi": varying.bias + 1.96 * constant.sd},
        "constant BA1999": limits(constant),
        # With one pair a subject, zou-nested is MOVER for independent pairs.
        "reps independent": limits(bland_altman(reps["x"], reps["y"], subject=reps.index, confidence=0.9)),
        "reps replicates": limits(repeated(reps, "x", "y", "zou-replicates", **narrow)),
        "reps nested": limits(repeated(reps, "x", "y", "zou-nested", **narrow)),
        "NAs filled": limits(repeated(filled, "x", "y", "zou-nested")),
        "Lin CCC": dict(zip(("ccc", "ci_lo", "ci_hi"), ccc, strict=True)),
        "shrout-fleiss Simply": {name: found.value for name, found in icc(ratings).items()},
        "shrout-fleiss ICC2": dict(zip(("icc2", "ci_lo", "ci_hi"), icc(ratings, confidence=0.9)["icc2"], strict=True)),
    }


def test_all_75_published_values_are_reproduced(shared):
    ours, expected = our_values(shared / "oracles"), pd.read_csv(shared / "oracles/expected.csv")
    assert len(expected) == 75
    for row in expected.itertuples():
        (values,) = (values for case, values in ours.items() if case in f"{row.case} {row.source}")
        assert values[row.quantity] == pytest.approx(row.published, abs=row.tolerance), row


def test_the_bed_studys_table_of_errors_averages_to_0_82_and_1_36(shared):
    """The paper prints 1.45 for the heart, since it lists the pair 65, 65 with an error of 2."""
    text = (shared / "papers/uwb-ica-harmonics.txt").read_text(encoding="utf-8")
    table = text[text.index("Table 3. Results") : text.index("Average error 0.82")]
    rows = np.array(re.findall(r"(\d\d) (\d\d) \d (\d\d) (\d\d) \d$", table, re.MULTILINE), dtype=float)
    assert len(rows) == 22
    assert accuracy(rows[:, 1], rows[:, 0]).mae.value == pytest.approx(0.82, abs=0.005)
    assert accuracy(rows[:, 3], rows[:, 2]).mae.value == pytest.approx(1.36, abs=0.005)

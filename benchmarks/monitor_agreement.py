"""`monitor` against `estimate` on the jittery stamps of `fmcw-ecg`, for docs/clocks.md.

python benchmarks/monitor_agreement.py FOLDER_OF_RECORDINGS
"""

import argparse
import logging
import tempfile
from pathlib import Path

import pandas as pd
from real_sets import FMCW_OPTIONS

from radarval.ingest import read_radar
from radarval.pipeline import estimate
from radarval.pipeline.streaming import live_rates

PIECES = {"finished": 1, "growing": 41}  # About 10 s at a time.


def monitored_bpm(source, copy, pieces):
    whole = source.read_bytes()
    ends = (len(whole) * number // pieces for number in range(1, pieces + 1))

    def write_more(_):
        if end := next(ends, None):
            copy.write_bytes(whole[:end])

    write_more(0)
    rows = pd.DataFrame(live_rates(copy, FMCW_OPTIONS, idle_s=1, sleep=write_more))
    return rows.query("start_s >= 0")["heart_rate_bpm"].to_numpy()


def heart_rates_bpm(source, scratch):
    table = {name: monitored_bpm(source, scratch / source.name, pieces) for name, pieces in PIECES.items()}
    estimated = estimate(read_radar(source, FMCW_OPTIONS), "consensus-live")
    return pd.DataFrame(table | {"estimate": estimated["heart_rate_bpm"]})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    sources = sorted(parser.parse_args().recordings.glob("fmcw-ecg/p[0-9]*/radar.csv"))
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        rates = pd.concat(heart_rates_bpm(source, Path(folder)) for source in sources)
    for name in PIECES:
        apart_bpm, one_sided = (rates[name] - rates["estimate"]).abs(), rates[name].isna() != rates["estimate"].isna()
        print(
            f"{name}: of {len(rates)} windows, {(apart_bpm > 0.1).sum()} differ by more than 0.1 bpm, "
            f"at most by {apart_bpm.max():.2f}; {one_sided.sum()} are withheld by one only"
        )

"""Variants on the simulated ward protocol, and on real breath holds and empty rooms: the tables of docs/ward.md.

python benchmarks/ward.py FOLDER_OF_RECORDINGS [VARIANT ...] [--subjects N] [--keep FOLDER]
"""

import argparse
import logging
import tempfile
from pathlib import Path

import real_sets
from real_recordings import print_table

from radarval.ingest import ingest_manifest, ingest_recording
from radarval.pipeline import run_study
from radarval.simulation import write_study
from radarval.study import Study
from radarval.study.signals import VITALS
from radarval.validation import validate, verdict
from radarval.validation.tables import ward
from radarval.validation.ward.alarms import scored_alarm

SHORT_TAKES = """name = "short takes"
any_scenario = true
analysis = {{ window_s = {window_s}, step_s = {step_s} }}
alarms = [{{ preset = "apnoea" }}]
scenarios = [{{ id = "empty", vacant = true }}]
"""


def opened(folder, protocol, fill):
    """A study that was kept is only run again."""
    if not folder.exists():
        fill(Study.create(folder, protocol))
    return Study(folder)


def short_takes(folder, fill, window_s, step_s):
    protocol = folder.with_suffix(".toml")
    protocol.write_text(SHORT_TAKES.format(window_s=window_s, step_s=step_s))
    return opened(folder, protocol, fill)


def scored(study, variants):
    run_study(study, variants)
    return validate(study).subset(variants=variants)


def print_frame(title, table):
    print_table(title, [list(table.columns), *table.to_numpy().tolist()])


def simulated(folder, variants, subjects):
    def fill(study):
        with tempfile.TemporaryDirectory() as files:
            ingest_manifest(study, write_study(files, "ward", subjects=subjects))

    validation = scored(opened(folder / f"ward-{subjects}", "ward", fill), variants)
    print_frame(f"The ward protocol, {subjects} simulated subjects", ward.alarm_table(validation))
    print_frame("Its false readings", ward.false_reading_table(validation))
    print_frame("Its outages", ward.outage_table(validation))
    print("\nVerdicts:", ", ".join(f"{name} {verdict(validation, name).outcome}" for name in variants))


def breath_holds(recordings, folder, variants):
    """These takes have no reference, only their authors' word that a breath was held, so takes are counted."""

    def fill(study):
        for file in sorted((recordings / "uwb-people").glob("*.npy")):
            subject, state, _ = file.stem.split("_")
            ingest_recording(study, subject=subject, scenario=state, radar=file, radar_options={"rate_hz": 20})

    validation = scored(short_takes(folder / "holds", fill, window_s=30, step_s=1), variants)
    tallies = [scored_alarm(validation, name, *validation.study.protocol.alarms).tallies for name in variants]
    for label, held in (("with a breath hold", True), ("without one", False)):
        raised = [own.loc[(own["scenario"] == "apnea") == held, "n_unjudged"] > 0 for own in tallies]
        yield [f"`uwb-people`, takes {label}: an apnoea alarm", *(f"{own.sum()} of {len(own)}" for own in raised)]


def empty_rooms(recordings, folder, variants):
    rooms = {
        "fmcw-ecg": ("empty/radar.csv", [real_sets.FMCW_OPTIONS], 35, 5),
        "x4-belt": ("empty-room.mat", [{"channel": f"Data_Matrix_{radar}"} for radar in (1, 2)], 10, 1),
    }
    for name, (file, radars, window_s, step_s) in rooms.items():

        def fill(study, file=recordings / name / file, radars=radars):
            for place, options in enumerate(radars):
                ingest_recording(study, subject=f"radar{place}", scenario="empty", radar=file, radar_options=options)

        validation = scored(short_takes(folder / name, fill, window_s, step_s), variants)
        about = f"`{name}`, empty room, windows of {window_s} s"
        for vital in VITALS:
            rows = validation.ranking(vital).set_index("variant").loc[variants]
            yield [f"{about}: a {vital} rate", *(f"{r.n_false_readings} of {r.n_blank_due}" for r in rows.itertuples())]
        tallies = [scored_alarm(validation, variant, *validation.study.protocol.alarms).tallies for variant in variants]
        yield [f"{about}: false apnoea alarms", *(str(own["n_false"].sum()) for own in tallies)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("recordings", type=Path)
    parser.add_argument("variants", nargs="*", default=["consensus", "fft"])
    parser.add_argument("--subjects", type=int, default=5, help="Simulated ones.")
    parser.add_argument("--keep", type=Path, help="Keep the studies here, and use them again.")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        folder, variants = options.keep or Path(scratch), options.variants
        folder.mkdir(exist_ok=True)
        simulated(folder, variants, options.subjects)
        rows = [*breath_holds(options.recordings, folder, variants), *empty_rooms(options.recordings, folder, variants)]
        print_table("Real recordings", [["Data", *(f"`{name}`" for name in variants)], *rows])


if __name__ == "__main__":
    main()

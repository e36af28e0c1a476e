"""What a reader must know before trusting a study's numbers."""

from collections import Counter

import pandas as pd

from ..protocols.errors import list_names
from ..study import Recording, Study


def cautions(study: Study, recordings: list[Recording], runs: pd.DataFrame) -> tuple[str, ...]:
    return (*_about_results(study, recordings, runs), *_about_data(study, recordings))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _about_results(study: Study, recordings: list[Recording], runs: pd.DataFrame) -> list[str]:
    found = []
    variants = {name for recording in recordings for name in study.results.variants_ever_run(recording)}
    current = Counter(runs["variant"])
    if behind := [
        f"{name} ({len(recordings) - current[name]})" for name in sorted(variants) if current[name] < len(recordings)
    ]:
        found.append(
            f"Some of the {counted(len(recordings), 'recording')} have no current result and are left out for: "
            f"{list_names(behind)}. Use `radarval run` to bring them up to date."
        )
    for variant, rows in runs.groupby("variant"):
        if rows["variant_key"].nunique() > 1:
            found.append(f"The results of {variant} come from different versions of it. Use `radarval run` again.")
        if len(failed := rows[rows["status"] == "failed"]):
            found.append(
                f"{variant} failed on {counted(len(failed), 'recording')}, which counts against its coverage. "
                f"On {failed['recording'].iloc[0]}: {failed['message'].iloc[0]}"
            )
        if 0 < (skipped := int((rows["status"] == "not applicable").sum())) < len(rows):
            found.append(f"{variant} does not apply to {counted(skipped, 'recording')}, so it is scored on fewer.")
    return found


def _about_data(study: Study, recordings: list[Recording]) -> list[str]:
    found = []
    if 0 < (simulated := sum(recording.simulated for recording in recordings)) < len(recordings):
        found.append(f"Simulated and real recordings are pooled: {simulated} of {len(recordings)} are simulated.")
    if assumed := [r for r in recordings if any(source.clock == "assumed" for source in r.sources.values())]:
        found.append(
            f"In {counted(len(assumed), 'recording')}, radar and reference share no clock and are assumed to "
            "start together."
        )
    if short := [recording.id for recording in recordings if not len(study.windows(recording))]:
        found.append(f"Shorter than one window, and so not scored: {list_names(short)}.")
    radars = Counter(recording.signals["radar"].content_sha256 for recording in recordings)
    if twins := [recording.id for recording in recordings if radars[recording.signals["radar"].content_sha256] > 1]:
        found.append(f"The same radar data is counted more than once, in: {list_names(twins)}.")
    if len({recording.subject for recording in recordings}) == 1:
        found.append(
            "There is one subject. The limits of agreement describe that person only, and the constant guess, "
            "being their own median rate, is hard to beat."
        )
    return found

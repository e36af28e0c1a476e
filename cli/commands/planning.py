"""What `sample-size` plans from, and how it shows the plans."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from ...base.errors import InputError
from ...protocols import builtin_protocols, load_protocol
from ...study import Study
from ...validation.planning.people import Device
from ...validation.planning.planner import Planner, planning_warnings
from ...validation.tables.planning import plans_table
from ...validation.verdicts.gate import variant_to_judge
from ...validation.wording import SIMULATED, VITAL_NAME, counted, criterion_text, percent
from ..terminal.console import key_values, say
from ..terminal.output import print_frame, print_json
from .results import validated


def planner_for(source: str, assumed: Mapping[str, list[str] | None], variant: str | None) -> tuple[Planner, str]:
    """With a sentence on what it goes by: the assumptions if there are any, or else a study's results."""
    devices = {
        vital: Device.from_text(key_values([pair.strip() for text in texts for pair in text.split(",")]))
        for vital, texts in assumed.items()
        if texts
    }
    is_study = Path(source).is_dir() and (source not in builtin_protocols() or Path(source, "study.toml").exists())
    if variant and (devices or not is_study):
        raise InputError("--variant plans from a study's results. Give a study, and neither --heart nor --breath.")
    if is_study and not devices:
        validation = validated(Path(source))
        if variant or validation.variants:
            chosen = variant or variant_to_judge(validation)
            planner, subjects = Planner.like(validation, chosen), Planner.subjects_of(validation, chosen)
            basis = f"Going by {chosen} on {counted(subjects, 'subject')}, as if all people were like them."
            return planner, basis + (f" {SIMULATED}." if validation.simulated else "")
    planner = Planner.assuming(Study(source).protocol if is_study else load_protocol(source), **devices)
    vitals = dict.fromkeys([*(criterion.vital for criterion in planner.criteria), *devices])
    return planner, " ".join(_assumed(vital, devices.get(vital)) for vital in vitals)


def print_plans(
    planner: Planner, basis: str, chance: float, minutes: list[float] | None, subjects: int | None, as_json: bool
) -> None:
    protocol = planner.protocol
    lengths = minutes or [times * planner.minutes for times in (0.5, 1, 2)]
    plans = [planner.plan(chance, length) for length in lengths]
    planned, length = subjects or protocol.acceptance.planned_subjects, minutes[0] if minutes else planner.minutes
    notes = planning_warnings(protocol, planned, length) if planned else []
    notes += ["The protocol sets no criteria, so this is for the presets."] * (not protocol.acceptance.criteria)
    notes += [
        f"The plan leaves out \u201c{criterion_text(one)}\u201d: it cannot foresee that." for one in planner.unplanned
    ]
    at_size = {"subjects": planned, "minutes": length, "chance": planner.chance(planned, length)} if planned else None
    for note in notes:
        say(f"warning: {note}")
    if as_json:
        rows = [asdict(plan) | {"hardest": plan.hardest and criterion_text(plan.hardest)} for plan in plans]
        return print_json({"basis": basis, "wanted_chance": chance, "plans": rows, "planned": at_size, "notes": notes})
    print(f"{basis}\nFor a chance of {100 * chance:g} % or more of passing every criterion:")
    print_frame(plans_table(plans))
    if planned and at_size:
        print(
            f"With {counted(planned, 'subject')} of {length:.4g} minutes, the chance is {percent(at_size['chance'])}."
        )
    return None


def _assumed(vital: str, device: Device | None) -> str:
    if device is None:
        return f"{VITAL_NAME[vital]} is assumed faultless; say otherwise with --{vital} noise=2,coverage=0.9."
    return f"{VITAL_NAME[vital]}: assuming {', '.join(f'{key}={value:g}' for key, value in asdict(device).items())}."

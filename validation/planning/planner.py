"""How many subjects, recorded for how long, give a wanted chance of passing the criteria."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise

import numpy as np

from ...base.errors import InputError, choices_hint
from ...base.workers import one_thread
from ...protocols import Criterion, Protocol
from ...protocols.acceptance import PRESETS, WARD_METRICS
from ...protocols.subgroups import RATE, RHYTHM
from ...study.signals import VITALS, Array
from ..scoring.results import Validation
from ..stats.intervals import LEAST_SUBJECTS, SEED
from ..wording import counted, criterion_text
from .people import Device, People, assumed_people, planned_minutes, recorded_minutes, studied_people
from .simulated_studies import trial_of

STUDIES = 400  # A chance near 80 % is then known to 2 points.
MOST_SUBJECTS = 300
MOST_MINUTES = 24 * 60
_USUAL_MINUTES = 5.0  # For each scenario of a protocol that gives no durations.
_AMPLE_MINUTES = 60.0
_BATCH_EDGES = (0, 16, 32, 64, 128, 256, STUDIES)  # Small at first, since a few studies often settle a size.


@dataclass(frozen=True)
class Plan:
    """For `minutes` a subject, over all scenarios.

    `subjects` is the fewest with the wanted chance, or None if `MOST_SUBJECTS` are too few, and `chance` is theirs.
    Under `faultless_subjects`, no device could pass. `hardest` is the criterion missed most often, if any is.
    """

    minutes: float
    subjects: int | None
    chance: float
    faultless_subjects: int | None
    hardest: Criterion | None


@dataclass(frozen=True, eq=False)
class Planner:
    """Simulates studies of a protocol and judges them as the verdict does. `minutes` is a subject's usual time.

    `unplanned` criteria are for a subgroup or for events that the plan cannot foresee, and are left out.
    """

    protocol: Protocol
    criteria: tuple[Criterion, ...]
    unplanned: tuple[Criterion, ...]
    minutes: float
    people: Callable[[str, float], People]

    @classmethod
    def assuming(cls, protocol: Protocol, **devices: Device) -> "Planner":
        """For a device such as `heart=Device(noise=2)`. A vital sign without one is taken to be faultless."""
        for vital in devices.keys() - set(VITALS):
            raise InputError(f"The vital sign is heart or breath, not {vital!r}.")

        def people(vital: str, minutes: float) -> People:
            return assumed_people(devices.get(vital, Device()), vital, protocol, minutes)

        minutes = planned_minutes(protocol) or _USUAL_MINUTES * max(1, len(protocol.scenarios))
        return cls(protocol, *_split(protocol, VITALS), minutes, people)

    @classmethod
    def like(cls, validation: Validation, variant: str) -> "Planner":
        """For new subjects on whom the variant does as it did in this study."""
        validation.require_results()
        if variant not in validation.variants:
            hint = choices_hint(variant, validation.variants)
            raise InputError(f"{validation.study.path} has no current results of {variant!r}. {hint}")
        if cls.subjects_of(validation, variant) < LEAST_SUBJECTS:
            raise InputError(
                f"{variant!r} is scored on under {LEAST_SUBJECTS} subjects in {validation.study.path}, too few to "
                "know their spread. Plan from assumptions, such as --heart noise=2."
            )
        vitals = [vital for vital in VITALS if len(validation.shown_by(vital, variant))]
        protocol, people = validation.study.protocol, partial(studied_people, validation, variant)
        return cls(protocol, *_split(protocol, vitals), recorded_minutes(validation), people)

    @staticmethod
    def subjects_of(validation: Validation, variant: str) -> int:
        """How many subjects `like` would go by."""
        return max(validation.shown_by(vital, variant)["subject"].nunique() for vital in VITALS)

    @one_thread()
    def chance(self, subjects: int, minutes: float | None = None) -> float:
        """That a study of this size passes every criterion."""
        if not 1 <= subjects <= MOST_SUBJECTS:
            raise InputError(f"A plan is for 1 to {MOST_SUBJECTS} subjects, not {subjects}.")
        return self._studies(minutes).chance(subjects)

    @one_thread()
    def plan(self, chance: float = 0.8, minutes: float | None = None) -> Plan:
        """The fewest subjects that give that chance."""
        if not 0 < chance < 1:
            raise InputError(f"The wanted chance is a share above 0 and below 1, such as 0.8, not {chance:g}.")
        minutes = self.minutes if minutes is None else minutes
        studies = self._studies(minutes)
        subjects, faultless = studies.fewest(chance), self.faultless(minutes).fewest(chance)
        reached = studies.chance(subjects) if subjects else np.nan
        return Plan(minutes, subjects, reached, faultless, studies.hardest(subjects or MOST_SUBJECTS))

    def faultless(self, minutes: float) -> "_Studies":
        people = assumed_people(Device(), "heart", self.protocol, minutes)
        return _Studies(self.protocol, self.criteria, dict.fromkeys(VITALS, people))

    def _studies(self, minutes: float | None) -> "_Studies":
        minutes = self.minutes if minutes is None else minutes
        if not 0 < minutes <= max(MOST_MINUTES, 2 * self.minutes):
            raise InputError(f"A subject's minutes are above 0 and at most {MOST_MINUTES}, not {minutes:g}.")
        if not self.criteria:
            raise InputError(
                "Every criterion is for a subgroup or for events that a plan cannot foresee. Add one on accuracy."
            )
        vitals = {criterion.vital for criterion in self.criteria}
        return _Studies(self.protocol, self.criteria, {vital: self.people(vital, minutes) for vital in vitals})


def planning_warnings(protocol: Protocol, subjects: int | None = None, minutes: float | None = None) -> list[str]:
    """Each criterion that even a faultless device would miss at this size: by default, the protocol's planned one."""
    if not protocol.acceptance.criteria:
        return []
    planner, stated = Planner.assuming(protocol), minutes or planned_minutes(protocol)
    planned = subjects or protocol.acceptance.planned_subjects or protocol.acceptance.least_subjects
    size = counted(planned, "subject") + (f" of {stated:.3g} min" if stated else "")
    if planned < protocol.acceptance.least_subjects:
        return [f"No device could pass with {size}: a pass needs {protocol.acceptance.least_subjects} subjects."]
    studies, warnings = planner.faultless(stated or _AMPLE_MINUTES * max(1, len(protocol.scenarios))), []
    for criterion in (one for one in protocol.acceptance.criteria if one.metric not in WARD_METRICS):
        # At best, everyone is in a subgroup that cannot be foreseen.
        at_best = criterion.model_copy(update={"where": {}}) if criterion in planner.unplanned else criterion
        needed = studies.only(at_best).fewest(0.5)
        if (needed or MOST_SUBJECTS + 1) > planned:
            where = " in that subgroup" if criterion in planner.unplanned else ""
            remedy = f"needs {needed} subjects{where}" if needed else f"fails even with {MOST_SUBJECTS}"
            warnings.append(
                f"No device could pass with {size}: for \u201c{criterion_text(criterion)}\u201d a faultless one "
                f"{remedy}. Plan more subjects or longer scenarios; `radarval sample-size` shows how many."
            )
    return warnings


class _Studies:
    """Seeded draws of subjects from the people. A larger study holds the subjects of a smaller one."""

    def __init__(self, protocol: Protocol, criteria: Iterable[Criterion], people: Mapping[str, People]) -> None:
        self._protocol, self._people = protocol, people
        criteria = tuple(criteria)
        judged = protocol.acceptance.criteria or criteria
        self._trials = {one: trial_of(one, judged, protocol, people[one.vital]) for one in criteria}
        self._count = STUDIES if any(len(some.reference) > 1 for some in people.values()) else 1

    def only(self, criterion: Criterion) -> "_Studies":
        return _Studies(self._protocol, [criterion], self._people)

    def chance(self, subjects: int) -> float:
        return float(np.mean(list(self._outcomes(subjects))))

    def fewest(self, chance: float) -> int | None:
        low = high = min(self._protocol.acceptance.least_subjects, MOST_SUBJECTS)
        while not self._reaches(high, chance):
            if high == MOST_SUBJECTS:
                return None
            low, high = high + 1, min(2 * high, MOST_SUBJECTS)
        return low + bisect_left(range(low, high), True, key=lambda subjects: self._reaches(subjects, chance))

    def hardest(self, subjects: int) -> Criterion | None:
        draws = _draws()[: self._count // 10 + 1, :subjects]
        passes = {criterion: int(trial(draws).sum()) for criterion, trial in self._trials.items()}
        return min(passes, key=passes.__getitem__) if min(passes.values()) < len(draws) else None

    def _outcomes(self, subjects: int) -> Iterator[bool]:
        """Whether each study passes every criterion."""
        for first, stop in pairwise(_BATCH_EDGES):
            if len(draws := _draws()[first : min(stop, self._count), :subjects]):
                passing = np.ones(len(draws), dtype=bool)
                for trial in self._trials.values():
                    passing[passing] = trial(draws[passing])
                yield from passing.tolist()

    def _reaches(self, subjects: int, chance: float) -> bool:
        """Stops as soon as the studies so far leave no doubt."""
        passes = 0
        for count, passed in enumerate(self._outcomes(subjects), 1):
            passes += passed
            if abs(passes - chance * count) > 1 + 4 * (count * chance * (1 - chance)) ** 0.5:
                break
        return passes >= chance * count


@cache
def _draws() -> Array:
    """For each subject of each study, a place among the people, from 0 to 1."""
    return np.random.default_rng(SEED).random((STUDIES, MOST_SUBJECTS))


def _split(protocol: Protocol, vitals: Iterable[str]) -> tuple[tuple[Criterion, ...], tuple[Criterion, ...]]:
    """The criteria that can be planned, and the rest. A protocol without any is planned for the presets."""
    presets = [Criterion.model_validate({"preset": name}) for name in PRESETS if PRESETS[name]["vital"] in vitals]
    criteria = protocol.acceptance.criteria or presets
    factors = {name for scenario in protocol.scenarios for name in scenario.factors} - {RATE, RHYTHM}
    unplanned = tuple(
        criterion for criterion in criteria if set(criterion.where) - factors or criterion.metric in WARD_METRICS
    )
    return tuple(criterion for criterion in criteria if criterion not in unplanned), unplanned

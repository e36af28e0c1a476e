"""The verdict: whether a variant meets the acceptance criteria, and whether that was a test or a search."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from ...base.errors import InputError, choices_hint, list_names
from ...protocols import Criterion
from ...protocols.acceptance import PRESETS
from ...study import Study
from ...study.disk.records import Withdrawal
from ...study.hindsight import FirstSeenStudy
from ...study.signals import VITALS
from ...study.trail.sets import TEST
from ..pairs.evidence import remembered
from ..pairs.groups import CONSTANT_GUESS
from ..scoring.caveats import ANOTHER_VARIANT, Caveat, doubt_of
from ..scoring.omissions import ReferenceGap
from ..scoring.own_reference import own_reference_caveats
from ..scoring.results import Validation, validate
from ..wording import counted, criterion_text, metric_format, with_interval
from .criteria import Judgement, Outcome, judged
from .history import History
from .qualifiers import guess_passes, qualifiers, reference_gaps


@dataclass(frozen=True)
class Verdict:
    """Whether a variant meets the criteria, with a judgement of each.

    `exploratory` means that something was chosen or changed with results in view; `doubts` say what.
    `notes` are those and every other caveat that qualifies it. `without_late_edits` is the verdict with exclusions and
    corrections as they were when each recording was first run, if any came later.
    """

    variant: str
    outcome: Outcome
    judgements: tuple[Judgement, ...]
    exploratory: bool
    notes: tuple[Caveat, ...]
    doubts: tuple[Caveat, ...] = ()
    subjects: tuple[str, ...] = ()
    reference_gaps: dict[str, ReferenceGap] = field(default_factory=dict)
    constant_guess_passes: bool = False
    without_late_edits: "Verdict | None" = None

    def __repr__(self) -> str:
        lines = [f"Verdict for {self.variant}: {self.outcome} ({self.kind})"]
        for one in self.judgements:
            value = with_interval(one.estimate, metric_format(one.criterion.metric))
            reason = f", since {one.reason}" if one.reason else ""
            lines.append(f"  {criterion_text(one.criterion)}. It is {value}: {one.outcome}{reason}.")
        return "\n".join([*lines, *(f"  {note}" for note in self.notes)])

    @property
    def confirmed_outcome(self) -> Outcome:
        """The outcome where only a confirmatory pass counts as one."""
        return "inconclusive" if self.exploratory and self.outcome == "pass" else self.outcome

    @property
    def kind(self) -> str:
        return "exploratory" if self.exploratory else "confirmatory"

    def as_dict(self) -> dict[str, Any]:
        earlier = self.without_late_edits
        return {
            "variant": self.variant,
            "verdict": self.outcome,
            "exploratory": self.exploratory,
            "kind": self.kind,
            "criteria": [one.as_dict() for one in self.judgements],
            "subjects": list(self.subjects),
            "without_reference": {vital: gap._asdict() for vital, gap in self.reference_gaps.items()},
            "constant_guess_passes": self.constant_guess_passes,
            "without_late_edits": earlier and {key: earlier.as_dict()[key] for key in ("verdict", "criteria")},
            "notes": list(self.notes),
        }


def verdict(validation: Validation, variant: str | None = None, criteria: Iterable[Criterion] | None = None) -> Verdict:
    """Judge a variant by the acceptance criteria.

    A pass needs every criterion's whole 95 % interval on the right side, and a fail one's on the wrong side.
    By default the variant and the criteria are the protocol's. Failing that, they are the best-ranked variant
    and the presets, and the verdict is exploratory. Unsealed test subjects are judged alone.
    """
    acceptance, history, part = validation.study.protocol.acceptance, _history(validation), judged_part(validation)
    chosen = tuple(criteria or ()) or acceptance.criteria or _presets(validation)
    name = variant or acceptance.variant or _best(part if part.variants else validation, chosen)
    known = [*validation.variants, CONSTANT_GUESS]
    if name not in known and name != acceptance.variant:
        raise InputError(f"{validation.study.path} has no current results of {name!r}. {choices_hint(name, known)}")
    found = _plain_verdict(part, name, chosen)
    if validation.study.unlogged_protocol_changes():
        reason = "the protocol has an edit that is not logged"
        judgements = tuple(replace(one, outcome="inconclusive", reason=reason) for one in found.judgements)
        text = "protocol.toml was edited, and the audit trail does not say why. Use `radarval amend`."
        doubt = (doubt_of(text, "unlogged-edit"),)
        return Verdict(name, "inconclusive", judgements, True, doubt, doubt)
    notes, earlier = [*_left_open(validation, name, chosen, picked=not variant), *history.changes_of_plan(name)], None
    if not validation.subset_of and (edits := history.late_edits(chosen)):
        earlier = _plain_verdict(_as_first_seen(validation), name, chosen)
        notes.append(_about_late_edits(edits, earlier.outcome, found.outcome))
    for text, matters in history.withdrawal_notes(found.outcome):
        is_doubt = matters and name not in validation.stale  # A stale verdict differs from the logged one anyway.
        notes.append(Caveat(text, kind="withdrawal", severity="doubt" if is_doubt else "note", about="subjects"))
    notes += qualifiers(part, name, chosen, of_test_set=history.of_test_set)
    doubts = [note for note in notes if note.severity == "doubt"]
    return replace(
        found,
        exploratory=bool(doubts),
        notes=(*doubts, *(note for note in notes if note.severity != "doubt")),
        doubts=tuple(doubts),
        subjects=tuple(sorted({recording.subject for recording in part.open_recordings})),
        reference_gaps=reference_gaps(part, chosen),
        constant_guess_passes=guess_passes(part, chosen),
        without_late_edits=earlier,
    )


@remembered
def judged_part(validation: Validation) -> Validation:
    """The test subjects once they are unsealed, or else the whole."""
    history = _history(validation)
    return validation.subset(subjects=history.subjects) if history.of_test_set else validation


def withdraw_subject(study: Study, subject: str, *, reason: str) -> Withdrawal:
    """As `Study.withdraw_subject`, and logs the verdict first, so that a later one can tell whether this changed it."""
    before, met_criteria = None, False
    with suppress(Exception):  # Nothing may stand in the way of a withdrawal.
        if study.protocol.acceptance.criteria and subject in study.trail.looks.subjects:
            validation = validate(study)
            if not (found := verdict(validation)).exploratory:
                parts = [judged_part(validation), *([_as_first_seen(validation)] if found.without_late_edits else [])]
                before, met_criteria = found.outcome, all(_held_nothing_back(part, subject, found) for part in parts)
    return study.withdraw_subject(subject, reason=reason, verdict_before=before, met_criteria=met_criteria)


def _held_nothing_back(part: Validation, subject: str, found: Verdict) -> bool:
    """Whether the subject meets every limit on their own, and the verdict is the same without them."""
    criteria, subjects = part.study.protocol.acceptance.criteria, {take.subject for take in part.recordings}
    alone, others = (
        _plain_verdict(part.subset(subjects=who), found.variant, criteria) for who in ({subject}, subjects - {subject})
    )
    meets_limits = all(one.people.holding == one.people.total for one in alone.judgements)
    return subject in subjects and meets_limits and others.outcome == found.outcome


@remembered
def _history(validation: Validation) -> History:
    study = validation.study
    open_subjects = frozenset(study.subjects()) - study.sealed_subjects()
    tested = open_subjects & {subject for subject, name in study.subject_sets().items() if name == TEST}
    return History(study, tested or open_subjects, of_test_set=bool(tested))


@remembered
def _as_first_seen(validation: Validation) -> Validation:
    """A replaced take keeps the results that it had, so only what is stale today counts as stale."""
    earlier = replace(validate(FirstSeenStudy(validation.study), current_keys={}), stale=validation.stale)
    return earlier.subset(subjects=_history(validation).ever_judged)


def _about_late_edits(edits: list[str], without: Outcome, with_them: Outcome) -> Caveat:
    lead = f"After results could be seen: {'; '.join(edits)}. Without these changes the verdict is"
    if without == with_them:
        return Caveat(f"{lead} also {without}.", kind="late-edits", severity="note", about="conduct")
    return doubt_of(f"{lead} {without}, and with them {with_them}.", "late-edits")


def _plain_verdict(validation: Validation, variant: str, criteria: tuple[Criterion, ...]) -> Verdict:
    judgements = tuple(judged(validation, variant, criterion, criteria) for criterion in criteria)
    if any(variant in caveat.variants for caveat in own_reference_caveats(validation)):
        reason = "the variant read its own reference"
        judgements = tuple(
            replace(one, outcome="inconclusive", reason=reason) if one.outcome == "pass" else one for one in judgements
        )
    outcomes = {judgement.outcome for judgement in judgements}
    outcome: Outcome = "fail" if "fail" in outcomes else "pass" if outcomes == {"pass"} else "inconclusive"
    return Verdict(variant, outcome, judgements, False, ())


def _presets(validation: Validation) -> tuple[Criterion, ...]:
    vitals = [vital for vital in VITALS if len(validation.scored(vital))] or VITALS
    return tuple(Criterion.model_validate({"preset": name}) for name in PRESETS if PRESETS[name]["vital"] in vitals)


def _best(validation: Validation, criteria: tuple[Criterion, ...]) -> str:
    validation.require_results()
    return [*(name for c in criteria for name in validation.reporting_variants(c.vital)), *validation.variants][0]


def _left_open(validation: Validation, variant: str, criteria: tuple[Criterion, ...], picked: bool) -> Iterator[Caveat]:
    """What the protocol did not fix beforehand."""
    study, whole, history = validation.study, judged_part(validation.whole), _history(validation)
    acceptance = study.protocol.acceptance
    inapplicable = (whole.runs["status"] == "not applicable").groupby(whole.runs["variant"]).all()
    rivals = len({*whole.variants, *history.variants_run} - set(inapplicable.index[inapplicable.astype(bool)]))
    if variant != acceptance.variant and rivals > 1:
        is_best = picked and rivals == len(whole.variants) and any(whole.reporting_variants(c.vital) for c in criteria)
        how = f"is the best of {rivals}" if is_best else f"is one of {rivals} that were run"
        yield _not_named(variant, how, removed=sorted(history.variants_run - set(whole.variants)))
    elif acceptance.variant not in ("", variant):
        text, blinded = (f"The protocol names {name}, not {variant}." for name in (acceptance.variant, ANOTHER_VARIANT))
        yield doubt_of(text, "other-variant", blinded)
    if not acceptance.criteria:
        yield doubt_of("The protocol sets no criteria, so presets were applied after the fact.", "no-criteria")
    elif set(criteria) != set(acceptance.criteria):
        yield doubt_of("These are not exactly the protocol's criteria.", "other-criteria")
    if validation.subset_of:
        yield doubt_of("This is a part of the study, chosen after the fact.", "part-of-study")
    if sealed := study.sealed_subjects():
        text = f"This is on the development subjects. Still sealed: {counted(len(sealed), 'test subject')}."
        yield doubt_of(text, "development-set")
    elif study.subject_sets() and not history.of_test_set:
        yield doubt_of("The study has development subjects and no test subject.", "development-set")


def _not_named(variant: str, how: str, removed: list[str]) -> Caveat:
    def text(names: list[str]) -> str:
        gone = f" (the results of {list_names(names)} were removed)" if names else ""
        return (
            f"The protocol does not name {variant}, which {how}{gone}. Choosing after the fact flatters a "
            "variant: name it in the protocol and confirm it on new subjects."
        )

    return doubt_of(text(removed), "unnamed-variant", text([ANOTHER_VARIANT for _ in removed]))

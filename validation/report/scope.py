"""What a report is about: the whole study, or one variant alone."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from ...base.errors import InputError, choices_hint
from ...study import Vital
from ...study.signals import VITALS
from ..narrative.headlines import Finding, finding, variant_finding
from ..narrative.key_figures import leading_variant
from ..pairs.evidence import remembered
from ..scoring.cautions import cautions
from ..scoring.caveats import ANOTHER_VARIANT, Caveat, doubt_of
from ..scoring.results import Validation
from ..verdicts.acceptance import Verdict, verdict
from ..wording import VITAL_NAME, without_backticks

_NOT_PLANNED = doubt_of(
    f"The protocol names {ANOTHER_VARIANT}, so this is not the verdict that the study was planned to give.",
    "other-variant",
)


@dataclass(frozen=True, eq=False)
class Scope:
    """With a `variant`, the report is the short one, which names no other."""

    whole: Validation
    variant: str | None = None
    vitals: tuple[Vital, ...] = VITALS

    @cached_property
    def shown(self) -> Validation:
        return self.whole.subset(variants=[self.variant]) if self.variant else self.whole

    @cached_property
    def verdict(self) -> Verdict:
        """On every criterion, since a report that leaves out a vital sign must not make a pass of a fail."""
        found = verdict(self.whole, self.variant)
        named = self.whole.study.protocol.acceptance.variant
        added = [] if named in ("", found.variant) else [_NOT_PLANNED]
        notes, doubts = ([*added, *map(self._worded, texts)] for texts in (found.notes, found.doubts))
        return replace(found, notes=tuple(notes), doubts=tuple(doubts))

    @cached_property
    def cautions(self) -> list[Caveat]:
        found = cautions(self.whole, self.shown) if self.variant else self.whole.cautions
        return [self._worded(one) for one in found if one.vital in (None, *self.vitals)]

    @property
    def left_out(self) -> list[str]:
        """What the verdict rests on that the report does not show."""
        sentences = []
        for vital in (vital for vital in VITALS if vital not in self.vitals):
            if outcomes := [one.outcome for one in self.verdict.judgements if one.criterion.vital == vital]:
                tally = ", ".join(f"{outcomes.count(outcome)} {outcome}" for outcome in dict.fromkeys(outcomes))
                name = VITAL_NAME[vital].lower()
                sentences.append(
                    f"The verdict also covers the criteria for {name} ({tally}), which this report leaves out."
                )
        return sentences

    @property
    def reversal(self) -> list[str]:
        """Said wherever the verdict is, however little room there is."""
        earlier = self.verdict.without_late_edits
        if earlier is None or earlier.outcome == self.verdict.outcome:
            return []
        return [f"Without the changes made after results could be seen, the verdict is {earlier.outcome}."]

    @property
    def default_path(self) -> Path:
        full = self.whole.study.default_report_path
        vital = f"-{self.vitals[0]}" if self.vitals != VITALS else ""
        return full.with_name(f"{full.stem}-{self.variant}{vital}{full.suffix}") if self.variant else full

    def leader(self, vital: str) -> str | None:
        """The variant that the detail is about: the verdict's, or else the best."""
        return leading_variant(self.shown, vital, self.verdict.variant)

    def answer(self, vital: str) -> Finding:
        """Which variant is best, or how good the one variant is."""
        return variant_finding(self.shown, vital, self.variant) if self.variant else finding(self.shown, vital)

    def without_others(self, text: str) -> str:
        """Words from the study's history, in which a short report names no other variant."""
        if not self.variant:
            return text
        return self._any_name.sub(lambda name: name[0] if name[0] == self.variant else ANOTHER_VARIANT, text)

    def _worded(self, caveat: Caveat) -> Caveat:
        """The caveat as a page shows it. An amendment is told in the protocol's own words, which can name a variant."""
        if self.variant and caveat.kind == "late-amendment":
            caveat = caveat.reworded(self.without_others(caveat))
        elif self.variant and caveat.blinded:
            caveat = caveat.reworded(caveat.blinded)
        return caveat.reworded(without_backticks(caveat), without_backticks(caveat.brief))

    @cached_property
    def _any_name(self) -> re.Pattern[str]:
        """Of all that were ever run or named. The longest come first, since one name can hold another."""
        study = self.whole.study
        names = {*self.whole.variants, study.protocol.acceptance.variant}
        names |= {name for recording in self.whole.recordings for name in study.results.variants_ever_run(recording)}
        names |= {name for entry in study.audit_trail() if entry.action == "run" for name in entry.details["variants"]}
        versions = filter(None, (entry.details.get("protocol_sha256") for entry in study.audit_trail()))
        names |= {protocol.acceptance.variant for protocol in map(study.logged_protocol, versions) if protocol}
        listed = "|".join(map(re.escape, sorted(filter(None, names), key=len, reverse=True)))
        return re.compile(rf"(?<![\w-])({listed})(?![\w-])")


@remembered
def scope_of(validation: Validation, variant: str | None = None, vital: str | None = None) -> Scope:
    """A `vital` alone is reported for the protocol's variant, or else for the best at it."""
    if variant is None and vital is None:
        return Scope(validation)
    if vital not in (None, *VITALS):
        raise InputError(f"There is no vital sign {vital!r}. {choices_hint(str(vital), VITALS)}")
    known, named = validation.variants, validation.study.protocol.acceptance.variant
    if variant is None:
        variant = named if named in known else leading_variant(validation, str(vital))
        if variant is None:
            raise InputError(
                f"No variant is best at {VITAL_NAME[str(vital)].lower()} in {validation.study.path}. "
                f"{finding(validation, str(vital)).details[0]} Choose one with --variant, or leave out --vital."
            )
    elif variant not in known:
        raise InputError(
            f"{validation.study.path} has no current results of {variant!r}. {choices_hint(variant, known)}"
        )
    return Scope(validation, variant, tuple(one for one in VITALS if vital in (None, one)))

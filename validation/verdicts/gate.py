"""The verdict as a release gate, which refuses to choose anything after the fact."""

from collections.abc import Iterable

from ...base.errors import InputError, choices_hint
from ...protocols import Criterion
from ...protocols.acceptance import PRESETS
from ...study import Study
from ..scoring.results import Validation, validate
from .acceptance import Verdict, judged_part, verdict


def gate(
    source: Study | Validation, variant: str | None = None, *, presets: Iterable[str] = (), vital: str | None = None
) -> Verdict:
    """The verdict that `radarval gate` gives. Where `verdict` would choose the variant or the criteria, this refuses.

    `presets` take the place of the protocol's criteria, and `vital` keeps only the criteria of one vital sign.
    """
    refuse_unlogged_edit(source if isinstance(source, Study) else source.study)
    validation = validate(source) if isinstance(source, Study) else source
    validation.require_results()
    criteria = _criteria(validation.study, [presets] if isinstance(presets, str) else list(presets), vital)
    return verdict(validation, variant or variant_to_judge(validation), criteria)


def refuse_unlogged_edit(study: Study) -> None:
    if changes := study.unlogged_protocol_changes():
        raise InputError(
            f"The protocol of {study.path} was edited, and the audit trail does not say why: {'; '.join(changes)}. "
            "Use `radarval amend`, or undo the edit."
        )


def variant_to_judge(validation: Validation) -> str:
    """The protocol's variant, or the only one. Never the best: a gate that any of twenty can open is no gate."""
    if named := validation.study.protocol.acceptance.variant:
        return named
    names = judged_part(validation).variants or validation.variants
    if len(names) == 1:
        return names[0]
    raise InputError(
        f"{validation.study.path} has results of {len(names)} variants, and its protocol names none to judge. "
        f"Give --variant, or set variant under [acceptance]. {choices_hint('', names)}"
    )


def _criteria(study: Study, presets: list[str], vital: str | None) -> list[Criterion]:
    for name in presets:
        if name not in PRESETS:
            raise InputError(f"There is no preset {name!r}. {choices_hint(name, PRESETS)}")
    criteria = [Criterion.model_validate({"preset": name}) for name in presets]
    criteria = [one for one in criteria or study.protocol.acceptance.criteria if vital in (None, one.vital)]
    if not criteria:
        raise InputError(
            f"{study.path} has no {f'{vital} ' if vital else ''}criteria to judge by. Add them under "
            f"[acceptance] in its protocol, or give --preset. {choices_hint('', PRESETS)}"
        )
    return criteria

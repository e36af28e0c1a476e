"""A scorer's labels for a shared copy. They can hold anything that a nurse typed."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...protocols.annotations import AnnotationLabels
from ..signals import Annotations
from .covariates import REMOVED

_SCORING_WORDS = re.compile(
    r"obstructive|central|mixed|apno?ea|hypopno?ea|arousal|desaturation|art[ei]fact|sleep|stage|a?wake|n?rem|n?[0-4]|[rw]"
)


def shared_annotations(annotations: Annotations, versions: Sequence[AnnotationLabels]) -> Annotations:
    """They mean the same under each version of the protocol."""
    safe = {label: _safe_label(label, versions) for label in set(annotations.label.tolist())}
    return replace(annotations, label=np.array([safe[label] for label in annotations.label], dtype=str))


def _safe_label(label: str, versions: Sequence[AnnotationLabels]) -> str:
    """Itself if it has only the usual words of scoring, or else the protocol's own patterns that it fits."""
    words = re.findall(r"\w+", label.casefold())
    if all(_SCORING_WORDS.fullmatch(word) for word in words) and sum(map(str.isdigit, words)) <= 2:
        return label
    patterns = {pattern for version in versions for pattern, _ in version.rules}
    return "|".join(sorted(each for each in patterns if AnnotationLabels(exclude=(each,)).meanings(label))) or REMOVED

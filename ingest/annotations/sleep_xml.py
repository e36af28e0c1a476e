"""The XML of the public sleep cohorts: NSRR's PSGAnnotation and Compumedics Profusion's CMPStudyConfig."""

import math
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ...study import InputError
from ...study.signals import Annotations
from ..reader_support.damage import LayoutError, parsing_as
from ..reader_support.limits import require_size

_LABEL_TAGS = {"PSGAnnotation": "EventConcept", "CMPStudyConfig": "Name"}
# Profusion only numbers the stages. NSRR's names for those numbers let one protocol serve both.
_STAGES = {"0": "Wake", **{str(n): f"Stage {n} sleep" for n in range(1, 5)}, "5": "REM sleep", "6": "Movement"}
_USUAL_EPOCH_S = 30.0


class _WithoutDoctype(ElementTree.TreeBuilder):
    """A document type can declare entities that fill the memory, or that name other files."""

    def doctype(self, *_: object) -> None:
        raise LayoutError("it declares a document type, which no scorer's file does")


def is_xml(path: Path) -> bool:
    """Whether it is named so, or begins with a tag in any encoding."""
    if not path.is_file():
        return False
    with parsing_as(path, "a file"), path.open("rb") as file:
        head = file.read(64).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return path.suffix.lower() == ".xml" or head.startswith((b"<?xml", *(f"<{tag}".encode() for tag in _LABEL_TAGS)))


def xml_annotations(path: Path) -> Annotations:
    """The events and stages, in seconds from the start of the recording that was scored."""
    require_size(path, path.stat().st_size)
    with parsing_as(path, "a scorer's XML"):
        try:
            root = ElementTree.parse(path, ElementTree.XMLParser(target=_WithoutDoctype())).getroot()
        except ElementTree.ParseError as error:
            raise LayoutError(f"it is damaged or cut off at line {error.position[0]}") from None
        if root.tag not in _LABEL_TAGS:
            raise InputError(
                f"{path} is XML, but neither NSRR's PSGAnnotation nor Profusion's CMPStudyConfig. Export the "
                "annotations as EDF+, or as a table with the columns label, start_s and end_s."
            )
        rows = []
        for event in root.iterfind("ScoredEvents/ScoredEvent"):
            label, start_s = event.findtext(_LABEL_TAGS[root.tag], "").strip(), _seconds(event, "Start")
            rows.append((start_s, start_s + _seconds(event, "Duration", 0.0), label))
        epoch_s = _seconds(root, "EpochLength", _USUAL_EPOCH_S)
        for place, stage in enumerate(root.iterfind("SleepStages/SleepStage")):
            code = (stage.text or "").strip()
            rows.append((place * epoch_s, (place + 1) * epoch_s, f"{_STAGES.get(code, 'Unscored')}|{code}"))
    start_s, end_s, labels = np.array(rows, dtype=object).reshape(-1, 3).T
    return Annotations(start_s=start_s, end_s=end_s, label=labels)


def _seconds(parent: ElementTree.Element, tag: str, default: float = math.nan) -> float:
    text = parent.findtext(tag, "").strip()
    try:
        seconds = float(text.replace(",", ".") or default)
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds < math.inf:
        raise LayoutError(f"the {tag} of a {parent.tag} is {text!r}, which is no number of seconds")
    return seconds

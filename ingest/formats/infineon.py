"""Recordings of Infineon's BGT60 radars, as its Radar Development Kit saves them.

`radar.npy` holds the converter's real samples as frame x receiver x chirp x sample, and `config.json` the settings.
Each chirp is transformed into range bins, and the chirps of a frame are averaged.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import AliasChoices, BaseModel, ConfigDict, Field, ValidationError

from ...base.decoding import read_text
from ...base.errors import InputError, describe_invalid, list_names
from ...study.signals import Array
from ...study.signals.paging import piecewise
from ..reader_support.chirps import bin_size_m, range_bins
from ..reader_support.contents import Channel, Contents, Format
from ..reader_support.damage import parsing_as
from ..reader_support.options import Count, Positive, ReaderOptions
from .numpy_files import NPY, read_array

_DATA_FILE, _CONFIG_FILE = "radar.npy", "config.json"
_STAMPS_FILE = "radar_timestamp.csv"
_KEPT_FILES = ("meta.json", "format.version", _STAMPS_FILE)
_SHAPE_KEY = "fmcw_single_shape"


class _Shape(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    frame_repetition_time_s: Positive
    num_chirps_per_frame: Count
    num_samples_per_chirp: Annotated[int, Field(ge=4)]
    rx_antennas: list[int]
    mimo_mode: str = "off"
    # Early versions of the kit call them lower and upper.
    start_hz: Positive = Field(validation_alias=AliasChoices("start_frequency_Hz", "lower_frequency_Hz"))
    end_hz: Positive = Field(validation_alias=AliasChoices("end_frequency_Hz", "upper_frequency_Hz"))


def _read(path: Path, options: ReaderOptions) -> Contents:
    data = _data_file(path)
    config = data.parent / (options.config or _CONFIG_FILE)
    shape = _configured(config)
    with parsing_as(data, "a NumPy file"), data.open("rb") as file:
        raw = read_array(data, file)
    elements = len(shape.rx_antennas) * (2 if shape.mimo_mode == "tdm" else 1)  # Two transmitters take turns.
    expected = (elements, shape.num_chirps_per_frame, shape.num_samples_per_chirp)
    if raw.shape[1:] != expected or not len(raw):
        raise InputError(
            f"{data} has the shape {raw.shape}, but {config.name} describes frames of {expected[0]} receivers x "
            f"{expected[1]} chirps x {expected[2]} samples. Check that they belong together, or set the options "
            "format=npy and axes."
        )
    settings = {
        "kind": "baseband",
        "carrier_hz": (shape.start_hz + shape.end_hz) / 2,
        "range_start_m": 0.0,
        "range_step_m": bin_size_m(abs(shape.end_hz - shape.start_hz)),
    }
    values = piecewise(lambda part: _frames(part, falling=shape.end_hz < shape.start_hz), raw)
    rate_hz = 1 / shape.frame_repetition_time_s
    kept = filter(Path.is_file, map(data.with_name, _KEPT_FILES))
    stamps, notes = _stamps(data.with_name(_STAMPS_FILE), len(raw))
    channel = Channel(name="range bins", values=values, rate_hz=rate_hz, stamps=stamps, radar_settings=settings)
    return Contents(channels=[channel], notes=notes, files=(data, config, *kept))


def _stamps(path: Path, frames: int) -> tuple[Channel | None, tuple[str, ...]]:
    """Some recorders list when each frame arrived, which gives the start and shows what was lost."""
    if not path.is_file():
        return None, ()
    with suppress(ValueError):
        if len(stamps := np.array(read_text(path).split(), dtype=float)) == frames:
            return Channel(name=path.name, values=stamps), ()
    return None, (f"{path.name} does not hold one number for each of the {frames} frames, and was not used",)


def _frames(raw: Array, *, falling: bool) -> Array:
    spectra = range_bins(raw.mean(axis=2, dtype=np.result_type(raw, np.float32))).swapaxes(1, 2)
    spectra[~raw.any(axis=(1, 2, 3))] = np.nan  # A converter that rests at half its scale never gives only zeros.
    return spectra.conj() if falling else spectra


def _configured(path: Path) -> _Shape:
    if not path.is_file():
        raise InputError(f"{path} does not exist. Keep it beside {_DATA_FILE}, or name it with the option config.")
    try:
        shape = _Shape.model_validate(json.loads(read_text(path))["device_config"][_SHAPE_KEY])
    except ValidationError as error:
        raise InputError(f"{path}: {describe_invalid(error)}. Correct it.") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is no valid JSON from line {error.lineno} on. Correct it.") from None
    except (KeyError, TypeError, RecursionError):
        raise InputError(
            f"{path} has no {_SHAPE_KEY} under device_config, and only frames of one shape of chirp can be read. "
            "Set the options format=npy and axes."
        ) from None
    if shape.start_hz == shape.end_hz:
        raise InputError(f"{path}: its chirps start and end at one frequency, so they show no range. Correct it.")
    return shape


def _data_files(path: Path) -> list[Path]:
    """A recording's folder has a folder for each sensor."""
    if path.is_dir():
        return sorted([*path.glob(_DATA_FILE), *path.glob(f"*/{_DATA_FILE}")])
    return [path.with_name(_DATA_FILE) if path.name == _CONFIG_FILE else path]


def _data_file(path: Path) -> Path:
    files = _data_files(path)
    if len(files) > 1:
        names = list_names(str(file.relative_to(path)) for file in files)
        raise InputError(f"{path} holds several recordings: {names}. Name one.")
    if not files or not files[0].is_file():
        raise InputError(f"{path} comes without its {_DATA_FILE}. Keep the recording's files in one folder.")
    return files[0]


def _recognises(path: Path, head: bytes) -> bool:
    if path.is_dir():
        return bool(_data_files(path))
    is_cube = NPY.recognises(path, head) and head.partition(b"(")[2].partition(b")")[0].count(b",") == 3
    config = path.with_name(_CONFIG_FILE)
    if not (config.is_file() and (is_cube or path.name in (_DATA_FILE, _CONFIG_FILE))):
        return False
    text = config.read_bytes().replace(b"\0", b"")
    return b"device_config" in text or (is_cube and not text.strip())


BGT60 = Format("infineon", _recognises, _read, reads_folders=True)

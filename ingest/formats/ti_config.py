"""The `.cfg` files of TI's mmWave SDK. Each command that shapes a capture is obeyed or refused."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from ...base.decoding import read_text
from ...base.errors import InputError
from ...study.signals import Array
from ..reader_support.options import ReaderOptions

Commands = dict[str, list[list[float]]]
_READ = (
    *("dfeDataOutputMode", "channelCfg", "adcCfg", "adcbufCfg", "profileCfg"),
    *("chirpCfg", "frameCfg", "bpmCfg", "lvdsStreamCfg"),
)
_ADC_BITS = {0: 12, 1: 14, 2: 16}
_REAL, _COMPLEX_WITH_IMAGE = 0, 2
_ADC_DATA_ONLY = 1
_SHAPE_OF_CHIRP = (1, 3, 7, 9, 10)  # Of profileCfg: start frequency, ADC start, slope, samples and their rate.


def configured(path: Path) -> dict[str, Any]:
    """The settings, under the names of the reader options where there is one."""
    if not path.is_file():
        raise InputError(f"{path} does not exist. Check the option config.")
    try:
        commands = _commands(path)
        _require_plain_frames(path, commands)
        settings = _chirps(path, commands) | _samples(commands)
        ReaderOptions.model_validate(settings)
    except InputError:
        raise
    except (KeyError, IndexError, ValueError, ArithmeticError):
        raise InputError(
            f"{path} has no valid profileCfg, frameCfg and channelCfg, or another of its commands lacks a value. "
            "Correct it, or remove it and set the options samples, chirps, receivers."
        ) from None
    return settings


def is_config(path: Path, head: bytes) -> bool:
    return path.suffix.lower() == ".cfg" and b"frameCfg" in head.replace(b"\0", b"")


def _commands(path: Path) -> Commands:
    commands: Commands = defaultdict(list)
    for number, line in enumerate(read_text(path).splitlines(), start=1):
        name, *words = line.partition("%")[0].split() or [""]
        if name == "flushCfg":
            commands.clear()
        elif name == "chirpComnCfg":
            raise _refusal(path, name, "is for the low-power xWRL radars", "Record with an xWR16xx, 18xx or 68xx")
        elif name in _READ:
            try:
                commands[name].append([float(word) for word in words])
            except ValueError:
                raise InputError(f"{path}, line {number}: {name} takes only numbers. Correct it.") from None
    return commands


def _last(commands: Commands, name: str, default: list[float]) -> list[float]:
    """Counted from the end, since later SDKs put a subframe's number in front."""
    values = commands[name][-1] if commands[name] else default
    return [values[at] for at in range(-len(default), 0)]


def _refusal(path: Path, command: str, does: str, remedy: str) -> InputError:
    return InputError(f"{path}: {command} {does}, and such a capture cannot be read. {remedy}.")


def _require_plain_frames(path: Path, commands: Commands) -> None:
    if _last(commands, "dfeDataOutputMode", [1]) != [1]:
        does = "sets continuous sampling or subframes (advFrameCfg)"
        raise _refusal(path, "dfeDataOutputMode", does, "Record with dfeDataOutputMode 1 and frameCfg")
    if _last(commands, "adcCfg", [2, 1])[1] == _REAL:
        raise _refusal(path, "adcCfg", "sets real sampling", "Record with adcCfg 2 1")
    if _last(commands, "adcbufCfg", [0, 0, 1, 1])[0]:
        raise _refusal(path, "adcbufCfg", "sets real sampling", "Record with its output format 0")
    if any(commands["channelCfg"][-1][2:3]):
        raise _refusal(path, "channelCfg", "cascades several chips", "Save the frames as an array")
    header, data_format, user_data = _last(commands, "lvdsStreamCfg", [0, _ADC_DATA_ONLY, 0])
    if data_format > _ADC_DATA_ONLY or (user_data and not header):
        does = "streams other data with the samples"
        raise _refusal(path, "lvdsStreamCfg", does, "Record with lvdsStreamCfg -1 0 1 0")


def _chirps(path: Path, commands: Commands) -> dict[str, Any]:
    frame = commands["frameCfg"][-1]
    first, last, loops, frames = map(int, frame[:4])
    period_ms = frame[5] if len(frame) == 8 else frame[4]  # SDK 4 puts the number of samples before it.
    profiles = {profile[0]: profile for profile in commands["profileCfg"]}
    turns = []
    for index in range(first, min(last, 511) + 1):  # The chip holds 512 chirps.
        defined = [chirp for chirp in commands["chirpCfg"] if chirp[0] <= index <= chirp[1]]
        if not defined and (commands["chirpCfg"] or len(profiles) > 1):
            raise InputError(f"{path}: frameCfg sends chirp {index}, which no chirpCfg defines. Correct it.")
        turns.append(defined[-1] if defined else [index, index, next(iter(profiles)), 0, 0, 0, 0, index])
    shapes = {(*(profiles[turn[2]][at] for at in _SHAPE_OF_CHIRP), turn[3], turn[4], turn[6]) for turn in turns}
    if len(shapes) > 1:
        does = "and profileCfg give the chirps of a frame different shapes"
        raise _refusal(path, "chirpCfg", does, "Record with one profile, and the same variations for all chirps")
    start_ghz, adc_start_us, slope_mhz_us, samples, adc_rate_khz, more_hz, more_khz_us, later_us = shapes.pop()
    slope_mhz_us += more_khz_us / 1000
    middle_us = adc_start_us + later_us + 1e3 * samples / adc_rate_khz / 2
    return {
        "samples": int(samples),
        "chirps": len(turns) * loops,
        "mixture": _mixture(path, commands, [turn[7] for turn in turns]),
        "frames": frames,
        "rate_hz": 1000 / period_ms,
        "slope_mhz_us": abs(slope_mhz_us),
        "falling": slope_mhz_us < 0,
        "adc_rate_hz": 1e3 * adc_rate_khz,
        "carrier_hz": 1e9 * start_ghz + more_hz + 1e6 * slope_mhz_us * middle_us,
    }


def _mixture(path: Path, commands: Commands, senders: list[float]) -> Array:
    """Transmitter x turn: the weight of each chirp of a loop in each transmitter's signal."""
    is_coded, sum_chirp, difference_chirp = _last(commands, "bpmCfg", [0, 0, 0])
    if is_coded:
        if len(senders) != 2:
            raise _refusal(path, "bpmCfg", "codes a loop of other than two chirps", "Record with it switched off")
        return np.array([[0.5, 0.5], [0.5, -0.5] if sum_chirp <= difference_chirp else [-0.5, 0.5]])
    sent = np.equal.outer(list(dict.fromkeys(senders)), senders)
    return np.asarray(sent / sent.sum(axis=1, keepdims=True))


def _samples(commands: Commands) -> dict[str, Any]:
    bits, output = _last(commands, "adcCfg", [2, 1])
    _, swapped, apart, _ = _last(commands, "adcbufCfg", [0, 0, 1, 1])
    headers, data_format, _ = _last(commands, "lvdsStreamCfg", [0, _ADC_DATA_ONLY, 0])
    return {
        "receivers": int(commands["channelCfg"][-1][0]).bit_count(),
        "bits": _ADC_BITS[int(bits)],
        "image_band": output == _COMPLEX_WITH_IMAGE,
        "iq_swap": bool(swapped),
        "interleaved": not apart if commands["adcbufCfg"] else None,
        "headers": bool(headers),
        "streams_nothing": not data_format,
    }

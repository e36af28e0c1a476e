"""Raw captures of Texas Instruments' DCA1000 card: 16-bit complex samples that do not describe themselves.

The layouts are those of TI's application report SWRA581, and the chirps' optional headers those of the mmWave SDK's
`hsiprotocol.h`. Each chirp is transformed into range bins, and the chirps of a frame that one transmitter sent are
averaged.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...base.decoding import looks_like_text
from ...base.errors import InputError
from ...study.signals import Array, true_runs
from ...study.signals.paging import gathered
from ..reader_support.chirps import bin_size_m, bins_up_to, range_bins, swept_hz
from ..reader_support.contents import Channel, Contents, Format
from ..reader_support.options import ReaderOptions
from ..reader_support.parts import JoinedValues, capture_name, parts_of
from .ti_config import configured, is_config

_NEEDED = ("samples", "chirps", "receivers")
_OPTIONS = (*_NEEDED, "transmitters", "lanes", "iq_swap", "slope_mhz_us", "adc_rate_hz")
_VALUES_A_BLOCK = 4_000_000
_PACKET_BYTES = 1456
_HEADER_MARK = re.compile(
    rb"\xdc\x0a\xda\x0c\xdc\x0a\xda\x0c|\xdc\x0a\xdc\x0a\xda\x0c\xda\x0c"
)  # In either lane order.
_HEADER_BYTES = range(48, 320, 8)  # Its fields, and padding up to a multiple of 256 at most.


@dataclass(frozen=True)
class _Layout:
    samples: int
    chirps: int
    receivers: int
    mixture: Array
    """Transmitter x turn: the weight of each chirp of a loop in each transmitter's signal."""
    lanes: int
    interleaved: bool
    swapped: bool
    falling: bool
    bits: int

    @property
    def values_a_chirp(self) -> int:
        return 2 * self.samples * (4 if self.lanes == 4 else self.receivers)

    def chirps_of(self, raw: Array) -> Array:
        """Frame x chirp x value, as frame x chirp x receiver x sample."""
        unused = 16 - self.bits  # Shorter samples come without their sign extended.
        parts = ((raw << unused) >> unused).astype(np.float32).reshape(-1, 2, self.lanes)  # Each lane's I, then its Q.
        values = parts[:, int(self.swapped)] + 1j * parts[:, int(not self.swapped)]
        if self.falling:  # Its echoes have negative frequencies.
            values = values.conj()
        if self.interleaved:  # Of four lanes, the unused ones hold zeros.
            return np.asarray(values.reshape(*raw.shape[:2], self.samples, -1)[..., : self.receivers].swapaxes(2, 3))
        return np.asarray(values.reshape(*raw.shape[:2], self.receivers, self.samples))


def _read(path: Path, options: ReaderOptions) -> Contents:
    if path.suffix.lower() == ".cfg":
        capture = path.with_suffix(".bin")
        remedy = capture.name if capture.is_file() else f"the .bin file, with the option config={path.name}"
        raise InputError(f"{path} holds a TI radar's settings, not its samples. Name {remedy}.")
    parts = parts_of(path)
    config = path.parent / options.config if options.config else path.with_suffix(".cfg")
    if not (options.config or config.is_file()):
        config = path.with_name(f"{capture_name(path)}.cfg")
    has_config = bool(options.config) or config.is_file()
    settings = (configured(config) if has_config else {}) | options.given(*_OPTIONS)
    if path.stat().st_size < 8:
        raise InputError(f"{path} ends inside its first samples. Check that it was copied completely.")
    raw = JoinedValues(parts)
    if raw[:4].tobytes() == struct.pack("<II", 1, _PACKET_BYTES):
        raise InputError(f"{path} still holds its packets' numbers. Run TI's Packet_Reorder_Zerofill on it first.")
    if missing := [key for key in _NEEDED if key not in settings]:
        problem = (
            f"if this is a raw DCA1000 capture, it does not say how it is laid out. Set the options "
            f"{', '.join(missing)} and rate_hz, or name the radar's .cfg file with the option config"
        )
        first_part = np.memmap(path, "<i2", "r", shape=(path.stat().st_size // 2,))
        return Contents(
            channels=[Channel(name="adc", values=first_part, radar_settings={"kind": "baseband"}, problem=problem)]
        )
    layout = _layout(path, settings)
    header = _header_values(path, raw, layout, expected=settings.get("headers", False))
    frames, spare = divmod(len(raw), layout.chirps * (header + layout.values_a_chirp))
    if frames == 0:
        raise InputError(f"{path} is shorter than one frame. Check the options {', '.join(_NEEDED)}.")
    notes = []
    if spare:
        notes.append(
            f"the last frame is cut off after {2 * spare} bytes and was left out; if the capture is whole, one of "
            f"the options {', '.join(_NEEDED)} is wrong"
        )
        if capture_name(path) != path.stem:
            notes.append(f"{parts[-1].name} is the last part here; if the capture went on, copy the next beside it")
    if settings.get("frames", 0) not in (0, frames):
        notes.append(f"it holds {frames} frames, and frameCfg in {config.name} asks for {settings['frames']}")
    if settings.get("streams_nothing"):
        notes.append(
            f"lvdsStreamCfg in {config.name} streams no samples, so other settings made this capture; check the "
            "chest's range with inspect --plot, and set the option iq_swap if it is mirrored"
        )
    geometry = {"kind": "baseband", "range_start_m": 0.0, "carrier_hz": settings.get("carrier_hz")}
    bins = layout.samples // 2 if settings.get("image_band") else layout.samples
    if "slope_mhz_us" in settings and "adc_rate_hz" in settings:
        step_m = bin_size_m(swept_hz(settings["slope_mhz_us"], settings["adc_rate_hz"], layout.samples))
        geometry["range_step_m"] = step_m
        if options.range_end_m:  # Here already, so that the farther bins take no room.
            bins = min(bins, bins_up_to(options.range_end_m, 0.0, step_m))
    elif options.given("range_end_m", "slope_mhz_us", "adc_rate_hz") and not options.range_step_m:
        raise InputError(f"{path}: the bins' size is not known. Set the options slope_mhz_us and adc_rate_hz.")
    values = gathered(_frames(path, raw, frames, layout, header, bins))
    files = (*parts, config) if has_config else tuple(parts)
    channel = Channel(name="range bins", values=values, rate_hz=settings.get("rate_hz"), radar_settings=geometry)
    return Contents(channels=[channel], notes=tuple(notes), files=files if len(files) > 1 else ())


def _layout(path: Path, settings: dict[str, Any]) -> _Layout:
    samples, chirps, receivers = (settings[key] for key in _NEEDED)
    lanes, interleaved = settings.get("lanes", 2), settings.get("interleaved")
    mixture = np.eye(settings["transmitters"]) if "transmitters" in settings else settings.get("mixture", np.eye(1))
    if chirps % mixture.shape[1] or lanes not in (2, 4) or (lanes == 2 and samples % 2):
        raise InputError(
            f"{path}: chirps must be a multiple of transmitters, lanes 2 or 4, and samples even on 2 lanes. "
            "Correct those options."
        )
    if interleaved and receivers > 1 and "lanes" not in settings:
        raise InputError(
            f"{path}: adcbufCfg interleaves the receivers, as radars with four lanes do. Set the option lanes=4 for "
            "an xWR12xx or xWR14xx, or else lanes=2."
        )
    if lanes == 4 and interleaved is False:
        raise InputError(
            f"{path}: four lanes interleave the receivers, and adcbufCfg does not. Check the option lanes."
        )
    return _Layout(
        samples,
        chirps,
        receivers,
        mixture,
        lanes,
        interleaved=lanes == 4 or bool(interleaved),
        swapped=settings.get("iq_swap", False),
        falling=settings.get("falling", False),
        bits=settings.get("bits", 16),
    )


def _header_values(path: Path, raw: JoinedValues, layout: _Layout, *, expected: bool) -> int:
    """The length of the header before each chirp, from the distance between the headers' marks."""
    marks = [mark.start() for mark in _HEADER_MARK.finditer(raw[:_VALUES_A_BLOCK].tobytes())]
    if len(marks) < 2:
        if expected:
            raise InputError(
                f"{path} has no headers, though lvdsStreamCfg switches them on. Check that the .cfg is this capture's."
            )
        return 0
    header_bytes = int(np.diff(marks).min()) - 2 * layout.values_a_chirp
    if header_bytes not in _HEADER_BYTES:
        raise InputError(
            f"{path}: its chirps' headers are {np.diff(marks).min()} bytes apart, which does not fit chirps of "
            f"{2 * layout.values_a_chirp} bytes. Check the .cfg, or the options samples and receivers."
        )
    return header_bytes // 2


def _frames(path: Path, raw: JoinedValues, frames: int, layout: _Layout, header: int, bins: int) -> Iterator[Array]:
    values_a_frame = layout.chirps * (header + layout.values_a_chirp)
    step = max(1, _VALUES_A_BLOCK // values_a_frame)
    for first in range(0, frames, step):
        count = min(step, frames - first)
        block = raw[first * values_a_frame : (first + count) * values_a_frame].reshape(count, layout.chirps, -1)
        lost = _zero_filled(raw, first, count, values_a_frame) | (block == 0).all(axis=2).any(axis=1)
        for at in np.flatnonzero(~lost) if header else ():
            if not _HEADER_MARK.match(block[at, 0, :4].tobytes()):
                raise InputError(
                    f"{path}: frame {first + at + 1} does not begin with a chirp's header, so packets were dropped or "
                    "other data is streamed too. Record with lvdsStreamCfg -1 0 1 0, and fill lost packets with zeros."
                )
        chirps = layout.chirps_of(block[..., header:])
        turns = chirps.reshape(count, -1, layout.mixture.shape[1], layout.receivers * layout.samples).mean(axis=1)
        # Each transmitter makes the receivers a further set of elements.
        elements = (layout.mixture.astype(np.float32) @ turns).reshape(count, -1, layout.samples)
        spectra = range_bins(elements)[..., :bins].swapaxes(1, 2)
        spectra[lost] = np.nan
        yield spectra


def _zero_filled(raw: JoinedValues, first: int, count: int, values_a_frame: int) -> Array:
    """True for each of `count` frames that a lost packet touches. The card's software fills those with zeros."""
    start = max(0, first * values_a_frame - _PACKET_BYTES // 2)
    values = raw[start : (first + count) * values_a_frame + _PACKET_BYTES // 2]
    words = values[: len(values) // 4 * 4].view("<i8")  # Packets and frames both begin at a multiple of 8 bytes.
    lost = np.zeros(count, dtype=bool)
    for begin, end in true_runs(words == 0):
        if 8 * (end - begin + 1) >= _PACKET_BYTES:
            touched = (start + np.array([4 * begin, 4 * end - 1])) // values_a_frame - first
            lost[max(0, touched[0]) : max(0, touched[1] + 1)] = True
    return lost


def _recognises(path: Path, head: bytes) -> bool:
    is_part = capture_name(path) != path.stem
    return is_part or is_config(path, head) or (path.suffix.lower() == ".bin" and not looks_like_text(head))


DCA1000 = Format("dca1000", _recognises, _read)

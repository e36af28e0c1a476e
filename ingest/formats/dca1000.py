"""Raw captures of Texas Instruments' DCA1000 card: 16-bit complex samples with no header.

The layouts are those of TI's application report SWRA581. Each chirp is transformed into range bins, and the
chirps of a frame that one transmitter sent are averaged.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from ...base.decoding import looks_like_text, read_text
from ...base.errors import InputError
from ...study.signals import Array
from ...study.signals.paging import gathered
from ..basics.contents import Channel, Contents, Format
from ..basics.options import ReaderOptions

_LIGHT_M_S = 299_792_458.0
_NEEDED = ("samples", "chirps", "receivers")
_VALUES_A_BLOCK = 4_000_000


@dataclass(frozen=True)
class _Layout:
    samples: int
    chirps: int
    receivers: int
    transmitters: int
    lanes: int

    @property
    def values_a_frame(self) -> int:
        return 2 * self.samples * self.chirps * (4 if self.lanes == 4 else self.receivers)

    def chirps_of(self, raw: Array) -> Array:
        """Frame x chirp x receiver x sample."""
        if self.lanes == 4:  # I of four lanes, then their Q; unused lanes hold zeros.
            parts = raw.reshape(len(raw), self.chirps, self.samples, 2, 4)[..., : self.receivers].astype(np.float32)
            return np.asarray(parts[..., 0, :] + 1j * parts[..., 1, :]).swapaxes(2, 3)
        parts = raw.reshape(-1, 2, 2).astype(np.float32)  # I of two samples, then their Q.
        return np.asarray(parts[:, 0] + 1j * parts[:, 1]).reshape(len(raw), self.chirps, self.receivers, self.samples)


def _read(path: Path, options: ReaderOptions) -> Contents:
    config = path.parent / options.config if options.config else path.with_suffix(".cfg")
    configured = bool(options.config) or config.is_file()
    settings = (_configured(config) if configured else {}) | options.model_dump(exclude_none=True)
    if path.stat().st_size < 2:
        raise InputError(f"{path} ends inside its first sample. Check that it was copied completely.")
    raw = np.memmap(path, "<i2", "r", shape=(path.stat().st_size // 2,))
    if missing := [key for key in _NEEDED if key not in settings]:
        problem = (
            f"if this is a raw DCA1000 capture, it does not say how it is laid out. Set the options "
            f"{', '.join(missing)} and rate_hz, or name the radar's .cfg file with the option config"
        )
        return Contents(channels=[Channel(name="adc", values=raw, problem=problem)])
    samples, chirps, receivers = (settings[key] for key in _NEEDED)
    layout = _Layout(samples, chirps, receivers, settings.get("transmitters", 1), settings.get("lanes", 2))
    if chirps % layout.transmitters or layout.lanes not in (2, 4) or (layout.lanes == 2 and samples % 2):
        raise InputError(
            f"{path}: chirps must be a multiple of transmitters, lanes 2 or 4, and samples even on 2 lanes. "
            "Correct those options."
        )
    frames, spare = divmod(len(raw), layout.values_a_frame)
    if frames == 0:
        raise InputError(f"{path} is shorter than one frame. Check the options {', '.join(_NEEDED)}.")
    notes = []
    if spare:
        notes.append(
            f"the last frame is cut off after {2 * spare} bytes and was left out; if the capture is whole, one of "
            f"the options {', '.join(_NEEDED)} is wrong"
        )
    geometry = _geometry(settings, samples)
    bins = samples
    if options.range_end_m:
        if "range_step_m" not in geometry:
            raise InputError(f"{path}: range_end_m needs the bins' size. Set the options slope_mhz_us and adc_rate_hz.")
        bins = int(options.range_end_m / geometry["range_step_m"]) + 1
    values = gathered(_range_bins(raw[: frames * layout.values_a_frame].reshape(frames, -1), layout, bins))
    channel = Channel(name="range bins", values=values, rate_hz=settings.get("rate_hz"), radar_settings=geometry)
    return Contents(channels=[channel], notes=tuple(notes), files=(path, config) if configured else ())


def _range_bins(raw: Array, layout: _Layout, bins: int) -> Iterator[Array]:
    window = np.hanning(layout.samples + 2)[1:-1].astype(np.float32)
    for block in np.array_split(raw, min(len(raw), 1 + raw.size // _VALUES_A_BLOCK)):
        chirps = layout.chirps_of(block)
        # Transmitters take turns, and each makes the receivers a further set of elements.
        turns = chirps.reshape(len(block), -1, layout.transmitters * layout.receivers, layout.samples)
        spectra = scipy.fft.fft(turns.mean(axis=1) * (window / window.sum()))[..., :bins].swapaxes(1, 2)
        spectra = spectra.astype(np.complex64)
        # The card's software fills lost packets with zeros.
        spectra[(chirps == 0).all(axis=3).any(axis=(1, 2))] = np.nan
        yield spectra


def _geometry(settings: dict[str, Any], samples: int) -> dict[str, Any]:
    geometry = {"kind": "baseband", "range_start_m": 0.0, "carrier_hz": settings.get("carrier_hz")}
    if "slope_mhz_us" in settings and "adc_rate_hz" in settings:
        geometry["range_step_m"] = _LIGHT_M_S * settings["adc_rate_hz"] / (2e12 * settings["slope_mhz_us"] * samples)
    return geometry


def _configured(path: Path) -> dict[str, Any]:
    """The settings in a configuration file of TI's mmWave SDK."""
    if not path.is_file():
        raise InputError(f"{path} does not exist. Check the option config.")
    commands = {words[0]: words[1:] for line in read_text(path).splitlines() if (words := line.split())}
    try:
        profile, frame = ([float(word) for word in commands[name]] for name in ("profileCfg", "frameCfg"))
        turns, slope_mhz_us, samples, adc_rate_hz = (
            int(frame[1] - frame[0]) + 1,
            profile[7],
            profile[9],
            profile[10] * 1e3,
        )
        middle_us = profile[3] + 1e6 * samples / adc_rate_hz / 2
        settings = {
            "samples": int(samples),
            "chirps": turns * int(frame[2]),
            "transmitters": turns,
            "receivers": int(commands["channelCfg"][0]).bit_count(),
            "rate_hz": 1000 / frame[4],
            "slope_mhz_us": slope_mhz_us,
            "adc_rate_hz": adc_rate_hz,
            "carrier_hz": 1e9 * profile[1] + 1e6 * slope_mhz_us * middle_us,
        }
        ReaderOptions.model_validate(settings)
    except (KeyError, IndexError, ValueError, ArithmeticError):
        raise InputError(
            f"{path} has no valid profileCfg, frameCfg and channelCfg. Correct it, or remove it and set the options "
            f"{', '.join(_NEEDED)}."
        ) from None
    if commands.get("adcCfg", [])[1:] == ["0"]:
        raise InputError(f"{path} sets real sampling, and only complex captures can be read. Record with adcCfg 2 1.")
    return settings


DCA1000 = Format("dca1000", lambda path, head: path.suffix.lower() == ".bin" and not looks_like_text(head), _read)

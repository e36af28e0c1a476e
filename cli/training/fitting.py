"""Fits one network to the clips. This alone needs PyTorch."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch

from ...pipeline.consensus.network import PAUSED, STRIDE, Design, Network
from ...study.signals import Array
from .bodies import CLIP_S
from .clips import Clip
from .targets import marks, rate_target

_log = logging.getLogger("radarval")
_MEASURES_A_BATCH = 64
_WINDOWS_S = (12, 20, 30, 30, 32, 35, 35, 35)
_LEARNING_RATE, _WEIGHT_DECAY, _WARMING_STEPS = 6e-3, 0.03, 60
_MARKS_WEIGHT = 4.0
_REPORTS = 20
_HAS_FAST_HALVES = torch.cpu._is_avx512_bf16_supported()  # Elsewhere, numbers of 16 bits are slower than of 32.


def fitted(design: Design, clips: list[Clip], *, steps: int, seed: int) -> dict[str, Array]:
    torch.set_num_threads(1)  # More would add in another order, and so give other weights.
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    weights = _first_weights(design)
    network = Network(design, weights, torch, torch.fft.rfft, _convolved, torch.relu)
    wide = [weight for weight in weights.values() if weight.ndim == 2 and min(weight.shape) > 2]
    rest = [weight for weight in weights.values() if all(weight is not other for other in wide)]
    optimisers = [
        torch.optim.Muon(wide, _LEARNING_RATE, weight_decay=_WEIGHT_DECAY, adjust_lr_fn="match_rms_adamw"),
        torch.optim.Adam(rest, _LEARNING_RATE),
    ]
    losses = []
    for step, batch in zip(range(steps), _batches(design, clips, np.random.default_rng(seed)), strict=False):
        loss = _loss(network, *batch)
        loss.backward()
        torch.nn.utils.clip_grad_norm_(weights.values(), 2.0)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = _LEARNING_RATE * min((step + 1) / _WARMING_STEPS, 1 - step / steps)
            optimiser.step()
            optimiser.zero_grad()
        losses.append(loss.item())
        if len(losses) >= steps / _REPORTS:
            _log.info("%s: step %d of %d, loss %.3f", design.vital, step + 1, steps, np.mean(losses))
            losses.clear()
    return {name: weight.detach().numpy() for name, weight in weights.items()}


def _first_weights(design: Design) -> dict[str, Any]:
    weights = {}
    for name, (taps, before, after) in design.layers().items():
        size = (0.5 if name.startswith("trunk") else 1) / np.sqrt(taps * before)
        weights[f"{design.vital}.{name}.kernel"] = (size * torch.randn(taps * before, after)).requires_grad_()
        weights[f"{design.vital}.{name}.bias"] = torch.zeros(after, requires_grad=True)
    return weights


def _convolved(values: Any, kernel: Any, bias: Any, dilation: int) -> Any:
    taps = len(kernel) // values.shape[-1]
    if taps == 1:
        return values @ kernel + bias
    kernel = kernel.reshape(1, taps, values.shape[-1], -1).permute(3, 2, 0, 1)
    image = values[:, None].permute(0, 3, 1, 2)  # With the channels last, which is fastest on a processor.
    result = torch.nn.functional.conv2d(image, kernel, bias, padding=(0, taps // 2 * dilation), dilation=(1, dilation))
    return result.permute(0, 2, 3, 1).squeeze(1)


def _batches(design: Design, clips: list[Clip], random: np.random.Generator) -> Iterator[tuple[Array, Array, Array]]:
    """Windows of one length from clips with as many measures, their marks, and their rates."""
    counts = np.array([len(clip.inputs[design.vital]) for clip in clips])
    while True:
        measures = random.choice(counts, p=counts / counts.sum())
        length = round(random.choice(_WINDOWS_S) * design.trace_hz)
        rows = []
        for number in random.choice(np.flatnonzero(counts == measures), _MEASURES_A_BATCH // measures):
            inputs, times_s = clips[number].inputs[design.vital], clips[number].times_s[design.vital]
            first = random.integers(round(STRIDE * CLIP_S * design.trace_hz) - STRIDE * length)
            time_s = (first / STRIDE + np.arange(length)) / design.trace_hz
            window = inputs[:, first : first + STRIDE * length]
            rows.append((window, marks(design, times_s, time_s), rate_target(design, times_s, time_s)))
        windows, marked, rates = (np.array(column, np.float32) for column in zip(*rows, strict=True))
        yield windows, marked, rates


def _loss(network: Network, windows: Array, marked: Array, rates: Array) -> Any:
    with torch.autocast("cpu", torch.bfloat16, enabled=_HAS_FAST_HALVES):
        traces = network.traces(torch.asarray(windows).flatten(0, 1)).float().unflatten(0, windows.shape[:2])
    found = traces[..., : PAUSED + 1]
    on_marks = torch.nn.functional.binary_cross_entropy_with_logits(
        found, torch.asarray(marked)[:, None].expand_as(found)
    )
    return torch.nn.functional.cross_entropy(network.scores(traces), torch.asarray(rates)) + _MARKS_WEIGHT * on_marks

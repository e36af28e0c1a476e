"""Generates the clips, fits both networks, and writes their weights. With no options, they are the shipped ones."""

import argparse
import logging
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ...pipeline.consensus.network import BREATH, HEART
from .clips import random_clip

_CLIPS = 30_000
_STEPS = {HEART: 15_000, BREATH: 5_000}


def main() -> None:
    parser = argparse.ArgumentParser("python -m radarval.cli.training", description=__doc__)
    parser.add_argument(
        "out", type=Path, help="The .npz file to write. consensus reads pipeline/consensus/weights.npz."
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--effort", type=float, default=1.0, help="A factor on the numbers of clips and of steps.")
    arguments = parser.parse_args()
    if not find_spec("torch"):
        parser.error("Training needs PyTorch. Install radarval with the extra `training`.")
    if not arguments.out.parent.is_dir() or arguments.effort * _CLIPS < 1:
        parser.error("The file's folder must exist, and the effort must be above 0.")
    from .fitting import fitted

    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    logging.info("Generating the clips")
    weights: dict[str, Any] = {}
    with threadpool_limits(1):
        clips = [random_clip(arguments.seed, number) for number in range(round(arguments.effort * _CLIPS))]
        for design, steps in _STEPS.items():
            weights |= fitted(design, clips, steps=round(arguments.effort * steps), seed=arguments.seed)
            np.savez(arguments.out, **weights)


if __name__ == "__main__":
    main()

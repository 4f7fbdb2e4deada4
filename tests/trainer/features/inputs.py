"""Three axes in mg, and recordings with pressure."""

from functools import cache

import numpy as np

from motegen.recordings.reading import read_recordings
from tests.needs import real_recordings
from tests.random_models import plain_input
from tests.signals import lifelike

KINDS = ("legs", "sports", "lifelike", "near-still", "full-scale", "constant")


@cache
def axes(kind):
    """The input, and 6,000 samples or more."""
    rng = np.random.default_rng(0)
    if kind in ("legs", "sports"):
        files = sorted(real_recordings(f"data/{kind}/s01").iterdir())[:: 1 if kind == "sports" else 4]
        values = np.concatenate([r.values[:1500, :3] for r in read_recordings(files)])
        return plain_input(range_g=2 if kind == "legs" else 16), np.rint(values).astype(np.int64)
    input = plain_input(range_g=16)
    if kind == "lifelike":
        return input, lifelike(input, rng, 6000).astype(np.int64)
    if kind == "near-still":
        noise = np.concatenate([rng.normal(0, sd, (2000, 3)) for sd in (0.3, 1, 4)])
        return input, np.rint(noise + np.array([-980, 200, 0])).astype(np.int64)
    if kind == "constant":
        return input, np.repeat([[0, -32768, 32767], [1000, 0, -1]], 3000, axis=0)
    ends = np.array([-32768, 32767])
    square = np.resize(ends[[[0, 0, 0], [1, 0, 1], [1, 1, 0], [0, 1, 1]]], (2200, 3))
    held = rng.choice(ends, (200, 3))[np.cumsum(rng.random(3000) < 0.03)]
    spikes = ends[(rng.random((3000, 3)) < 0.01).astype(int)]
    return input, np.concatenate([square, held, spikes, rng.integers(-16384, 16384, (2200, 3))])

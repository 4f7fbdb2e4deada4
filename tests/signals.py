"""Seeded signals in a model's counts, from lifelike to as hostile as int16 allows."""

import numpy as np

LOW, HIGH = -32768, 32767


def lifelike(input, rng, length):
    """Postures that are held for a while, with anything from stillness to a violent shake."""
    width = len(input.channels)
    one_g = np.array([1000 * c.scale if c.quantity == "accel" else 300 for c in input.channels])
    parts = []
    while sum(map(len, parts)) < length:
        count = int(rng.integers(3, 80))
        posture = rng.normal(0, 1, width)
        posture *= np.sqrt(width / 3) / np.linalg.norm(posture)
        swing = np.sin(np.arange(count)[:, None] * rng.uniform(0.1, 1.5) + rng.uniform(0, 6, width))
        vigour = rng.choice([0, 0.002, 0.02, 0.2, 1.0])
        parts.append(one_g * (posture + vigour * (swing + rng.normal(0, 0.3, (count, width)))))
    return _int16(np.concatenate([np.zeros((0, width)), *parts])[:length])


def extremes(model, rng, length=None):
    """Streams by name, each long enough for a few outputs unless its name says otherwise."""
    timing, width = model.timings[-1], len(model.input.channels)
    length = length or timing.first_step + max(3 * timing.hop, 70)
    shape = (length, width)
    limits = np.array([channel.limit for channel in model.input.channels])
    held = np.cumsum(rng.random(length) < 0.1)
    streams = {
        "lifelike": lifelike(model.input, rng, 3 * length),
        "full-scale steps": rng.choice([LOW, HIGH, 0], (length + 1, 1))[held].repeat(width, axis=1),
        "full-scale steps on each axis": rng.choice([LOW, HIGH, 0], (length + 1, width))[held],
        "alternating": np.resize([LOW, HIGH], length)[:, None].repeat(width, axis=1),
        "constant -32768": np.full(shape, LOW),
        "constant 32767": np.full(shape, HIGH),
        "zeros": np.zeros(shape),
        "free fall": rng.integers(-2, 3, shape),
        "near-still": lifelike(model.input, rng, 1) + rng.integers(-2, 3, shape),
        "uniform": rng.integers(LOW, HIGH + 1, shape),
        "at the range's ends": rng.choice([-1, 1], shape) * (limits + rng.integers(-1, 3, shape)),
    }
    for count in sorted({0, 1, 2, model.delay // 2, max(0, model.delay - 1), model.delay, model.delay + 1}):
        streams[f"only {count} samples"] = lifelike(model.input, rng, count)
    return {name: _int16(values) for name, values in streams.items()}


def _int16(values):
    return np.clip(np.rint(values), LOW, HIGH).astype(np.int16)

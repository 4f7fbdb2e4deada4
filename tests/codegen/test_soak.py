"""One unbroken stream through the C, to catch drift and counters that wrap.

MOTEGEN_SOAK_SAMPLES=100000000 gives the full soak. The default passes every 16-bit counter's end.
"""

import os

import numpy as np
import pytest

from motegen.codegen.host import host_build
from motegen.model.reference import classify_stream
from tests.random_models import draw
from tests.random_models.cover import covering_drawers
from tests.signals import extremes, lifelike

SAMPLES = int(os.environ.get("MOTEGEN_SOAK_SAMPLES", 150_000))


def endless(model, rng):
    """Mostly lifelike, with hostile spells, and now and then one that outlasts 16 bits."""
    pool, hostile = lifelike(model.input, rng, 20_000), [s for s in extremes(model, rng).values() if len(s)]
    while True:
        for _ in range(20):
            yield np.vstack([pool[rng.integers(len(pool)) :], hostile[rng.integers(len(hostile))]])
            if rng.random() < 0.1:
                break
        yield np.resize(hostile[rng.integers(len(hostile))], (70_000, pool.shape[1]))


@pytest.mark.parametrize("name", [*covering_drawers(), "gate"])
def test_a_long_stream_never_parts_from_the_reference(name):
    model, returned, sent = draw(name), [], 0

    def fed(build):
        nonlocal sent
        for chunk in endless(model, np.random.default_rng(0)):
            chunk = chunk[: SAMPLES - sent]
            sent += len(chunk)
            returned.append(build.resume(chunk, model.delay * (sent == SAMPLES)).labels)
            yield chunk
            if sent == SAMPLES:
                return

    with host_build(model, flags=["-O2"]) as build:
        build.library.host_start()
        # Either side may be ahead of the other.
        of_c, of_reference, compared = np.zeros(0, np.uint8), np.zeros(model.delay, np.uint8), 0
        for labels in classify_stream(model, fed(build)):
            of_c, of_reference = np.concatenate([of_c, *returned]), np.concatenate([of_reference, labels])
            returned.clear()
            both = min(len(of_c), len(of_reference))
            assert np.array_equal(of_c[:both], of_reference[:both]), f"after {compared} calls"
            of_c, of_reference, compared = of_c[both:], of_reference[both:], compared + both
    assert compared == SAMPLES + model.delay

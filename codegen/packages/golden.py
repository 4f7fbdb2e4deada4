"""The self-test's vectors. Each is a few numbers that generate a stream, and a checksum of its labels.

A finished firmware shows only labels, and most small errors change none. So each vector is placed on
the edge of a decision, where one count more in one of its numbers changes the labels.
"""

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from motegen.model.bundle.bundle import Bundle, Deployable, Member
from motegen.model.bundle.reference import digest, run_bundle
from motegen.model.input import Samples
from motegen.model.model import Model
from motegen.model.reference import Labels, classify

_TRIES_A_POSTURE = 40
_MOST_TRIES = 600
_EDGES = 2
_TRIES_AN_EDGE = 12
_MOST_VECTORS = 250
_SEA_LEVEL_HPA = 1013
# In mg, degrees a second and hPa: the gentlest swing, and how many times it may double.
_SWINGS = {"accel": (1, 11), "gyro": (0.1, 12), "pressure": (0.002, 8)}

Numbers = NDArray[np.int64]
"""For each used channel, its level and its swing, in counts."""


@dataclass(frozen=True)
class Vector:
    purpose: str
    pace: int
    """The wave's frequency, in 256ths of a cycle for each sample."""
    numbers: tuple[int, ...]
    nudged: int
    """The index of the number that a second run raises by one."""
    checksums: tuple[int, int]


def stream_length(model: Deployable) -> int:
    """Enough samples to fill the model's longest window, and for a few more windows."""
    if isinstance(model, Bundle):
        return min(65535, max(math.ceil(stream_length(m.model) * m.feed.period) for m in model.members))
    timing = model.timings[-1]
    return min(65535, timing.first_step + 3 * timing.hop + 32)


def vector_samples(model: Deployable, pace: int, numbers: Numbers) -> Samples:
    """A noisy triangle wave on each used channel. selftest.c.j2 makes the same in C."""
    channels, length = sorted(model.used_channels), stream_length(model)
    phase = (pace * np.arange(length)[:, None] + 85 * np.arange(len(channels))) % 256
    noise = _noise(length * len(channels)).reshape(length, -1)
    wave = np.minimum(phase, 255 - phase) + (noise >> 11) - 80
    samples = np.zeros((length, len(model.input.channels)), np.int16)
    samples[:, channels] = np.clip(numbers[0::2] + (wave * numbers[1::2] >> 6), -32768, 32767)
    return samples


def checksum(labels: Labels) -> int:
    """The checksum of what the calls return. Leading zeros do not change it."""
    total = 0
    for label in labels.tolist():
        total = (total * 77 + label) % 65536
    return total


def golden_vectors(model: Model) -> list[Vector]:
    """One vector at full scale, and up to four for each label that a search can produce."""
    search = _Search(model, model, random.Random(model.hash))
    vectors = [search.full_scale()]
    for label, (pace, numbers) in sorted(search.examples().items()):
        name = model.labels[label - 1] if label <= len(model.labels) else f"result {label}"
        for offset, what in enumerate(("posture", "movement")):
            for edge in islice(search.edges(label, pace, numbers, offset), _EDGES):
                vectors.append(search.vector(f"{name}, at an edge of its {what}", pace, *edge))
    return vectors[:_MOST_VECTORS]


def bundle_vectors(bundle: Bundle) -> list[Vector]:
    """One vector at full scale, and up to two for each member, whose edges move if its feed is wrong."""
    searches = [_MemberSearch(bundle, m.model, random.Random(m.model.hash), m) for m in bundle.members]
    vectors = [searches[0].full_scale()]
    for search in searches:
        examples = search.examples().items()
        for offset, what in enumerate(("posture", "movement")):
            edges = (
                search.vector(f"{search.member.name}, at an edge of a {what}", pace, *edge)
                for label, (pace, numbers) in examples
                for edge in search.edges(label, pace, numbers, offset)
            )
            vectors += islice(edges, 1)
    return vectors


@cache
def _noise(count: int) -> NDArray[np.int64]:
    values, state = np.empty(count, np.int64), 0
    for index in range(count):
        values[index] = state = (state * 25173 + 13849) % 65536
    return values


@dataclass(frozen=True)
class _Search:
    model: Deployable
    """What the vectors are for."""
    trained: Model
    """The model whose edges are sought."""
    generator: random.Random
    """It uses only `random()`, whose sequence is the same in every version of Python."""

    def labels(self, pace: int, numbers: Numbers) -> Labels:
        return classify(self.trained, vector_samples(self.model, pace, numbers))

    def checksum(self, pace: int, numbers: Numbers) -> int:
        return checksum(self.labels(pace, numbers))

    def full_scale(self) -> Vector:
        return self.vector("full scale", 101, np.tile([0, 32766], len(self.model.used_channels)), 1)

    def vector(self, purpose: str, pace: int, numbers: Numbers, nudged: int) -> Vector:
        raised = numbers + (np.arange(len(numbers)) == nudged)
        checksums = self.checksum(pace, numbers), self.checksum(pace, raised)
        return Vector(purpose, pace, tuple(numbers.tolist()), nudged, checksums)

    def examples(self) -> dict[int, tuple[int, Numbers]]:
        found: dict[int, tuple[int, Numbers]] = {}
        wanted = len(self.trained.activities) or 1  # a counter has no labels, and returns a count
        for posture in range(min(_MOST_TRIES, _TRIES_A_POSTURE * wanted)):
            stride_hz = 0.5 + 3 * self.generator.random()
            pace = min(127, max(1, round(256 * stride_hz / self.model.input.rate_hz)))
            numbers = self.draw(posture)
            for label in set(self.labels(pace, numbers).tolist()) - {0}:
                found.setdefault(label, (pace, numbers))
            if len(found) >= wanted:
                break
        return found

    def draw(self, posture: int) -> Numbers:
        """A random vector with gravity near that of a trained activity, and any amount of movement."""
        uniform, numbers = self.generator.random, []
        vigour, scatter_mg = uniform(), 600 * uniform() * uniform()
        for channel in (self.model.input.channels[index] for index in sorted(self.model.used_channels)):
            level = _SEA_LEVEL_HPA if channel.quantity == "pressure" else 0.0
            if channel.quantity == "accel":
                known = self.trained.origin.gravity_mg.get(channel.node)
                level = known[posture % len(known)]["xyz".index(channel.axis)] if known else 0
                level += (2 * uniform() - 1) * (scatter_mg if known else 1000)
            gentlest, doublings = _SWINGS[channel.quantity]
            swing = gentlest * 2 ** int(vigour * doublings) * (0.7 + 1.3 * uniform())
            numbers += [round((level - channel.offset) * channel.scale), round(swing * channel.scale)]
        return np.clip(numbers, -32768, 32766)

    def edges(self, label: int, pace: int, inside: Numbers, offset: int) -> Iterator[tuple[Numbers, int]]:
        """Where the label ends when only the levels (offset 0) or only the swings (1) change.

        Each lies in another direction, and so is likely to belong to another threshold.
        """

        def gives_label(numbers: Numbers) -> bool:
            return label in self.labels(pace, numbers)

        varied = np.arange(len(inside)) % 2 == offset
        directions: list[Numbers] = []
        for posture in range(_TRIES_AN_EDGE):
            outside = np.where(varied, self.draw(posture), inside)
            if all((outside - inside) @ taken < 0 for taken in directions) and not gives_label(outside):
                directions.append(outside - inside)
                yield _bisect(gives_label, inside, outside)


@dataclass(frozen=True)
class _MemberSearch(_Search):
    model: Bundle
    member: Member

    def labels(self, pace: int, numbers: Numbers) -> Labels:
        samples = vector_samples(self.model, pace, numbers)
        return classify(self.trained, self.member.feed.reference(samples, len(self.trained.input.channels)))

    def checksum(self, pace: int, numbers: Numbers) -> int:
        return checksum(digest(self.model, run_bundle(self.model, vector_samples(self.model, pace, numbers))))


def _bisect(holds: Callable[[Numbers], bool], inside: Numbers, outside: Numbers) -> tuple[Numbers, int]:
    """Find two vectors one count apart with different labels. Returns the lower, and that index."""
    while (distance := np.abs(outside - inside)).sum() > 1:
        if distance.max() > 1:
            middle = (inside + outside) // 2
        else:
            middle = np.where(np.cumsum(distance) <= distance.sum() // 2, outside, inside)
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return np.minimum(inside, outside), int(distance.argmax())

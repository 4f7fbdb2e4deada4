"""Made-up everyday movement, in which a model of events learns to find nothing.

It is a sum of changing postures, bursts of irregular movement, lasting rhythms such as gaits, and spells of
exertion with knocks in them.
"""

import math

import numpy as np
from numpy.typing import NDArray

from motegen.model.input import Input, Samples
from motegen.trainer.data.dataset import OTHER, Clip

Floats = NDArray[np.float64]

_POSTURE_S, _POSTURE_CHANGE_S = (0.6, 10.0), (0.3, 1.5)
_FAMILIAR_SHARE = 0.5  # of the postures, which lie near one in which an event starts
_BURST_S, _BURST_G, _BURST_SHARE = (0.4, 3.0), (0.05, 3.0), 0.2
_BURST_PACES_HZ = (3.0, 8.0, 20.0)  # how often each kind of burst takes a new value
_RHYTHM_S, _RHYTHM_G, _RHYTHM_SHARE, _RHYTHM_HZ = (4.0, 12.0), (0.05, 0.8), 0.3, (0.7, 4.0)
_EXERTION_S, _EXERTION_G, _EXERTION_SHARE, _EXERTION_PACE_S = (5.0, 12.0), (0.25, 1.2), 0.15, (0.1, 0.4)
_KNOCKS_HZ, _KNOCK_G, _KNOCK_WIDTH_S = (0.3, 3.0), (1.0, 5.0), (0.02, 0.08)
_REBOUND, _REBOUND_SCATTER = 0.3, 0.25  # as shares of the knock
_FADE_S = (0.15, 0.5)
_STRONGEST_G = 2.0  # about what an arm can do without hitting something
_LIMB_M, _G_M_S2 = 0.5, 9.81
_NOISE_G = 0.008
_DEGREES_A_SECOND_IN_G = 200  # a limb turns about this fast while it moves with 1 g


def everyday_movement(input: Input, postures: Samples, hours: float, random: np.random.Generator) -> Clip:
    """`postures` are some real samples. Half of the movement happens near them, and the rest at any angle."""
    times = np.arange(round(hours * 3600 * input.rate_hz)) / input.rate_hz
    samples = np.repeat(postures[:1], len(times), axis=0)
    for node in input.nodes:
        axes, gyroscope = input.columns_of(node), input.columns_of(node, "gyro")
        gravity = _gravity(times, postures[:, axes].astype(np.float64), random)
        movement = _bursts(times, random) + _rhythms(times, random) + _swings(times, gravity, random)
        sizes = np.linalg.norm(movement, axis=1, keepdims=True) / _STRONGEST_G + 1e-9
        movement *= np.tanh(sizes) / sizes
        movement += _exertions(times, random)
        values = {axes: 1000 * (gravity + movement + random.normal(0, _NOISE_G, gravity.shape))}
        if gyroscope:
            tilting = np.degrees(np.cross(np.gradient(gravity, times, axis=0), gravity))
            values[gyroscope] = tilting + _DEGREES_A_SECOND_IN_G * np.cross(movement, _sways(times, random))
        for columns, physical in values.items():
            channel = input.channels[columns[0]]
            samples[:, columns] = np.rint(physical * channel.scale).clip(-channel.limit - 1, channel.limit)
    return Clip("made-up movement", None, 0.0, samples, np.full(len(times), OTHER, np.int16), made_up=True)


def _gravity(times: Floats, familiar: Floats, random: np.random.Generator) -> Floats:
    starts = _starts(times, _POSTURE_S, random)
    postures = random.normal(size=(len(starts), 3))
    near = random.random(len(starts)) < _FAMILIAR_SHARE
    postures[near] = 0.3 * postures[near] + _directions(random.choice(familiar, near.sum()))
    return _directions(_held(times, starts, _directions(postures), _POSTURE_CHANGE_S, random))


def _bursts(times: Floats, random: np.random.Generator) -> Floats:
    total = np.zeros((len(times), 3))
    for pace_hz in _BURST_PACES_HZ:
        starts = _starts(times, _BURST_S, random)
        strengths = _strengths(len(starts), _BURST_G, _BURST_SHARE, random)
        knots = _starts(times, (0.6 / pace_hz, 1.5 / pace_hz), random)
        noise = _eased(times, knots, random.normal(size=(len(knots), 3)))
        total += _held(times, starts, strengths, _FADE_S, random) * noise
    return total


def _rhythms(times: Floats, random: np.random.Generator) -> Floats:
    starts = _starts(times, _RHYTHM_S, random)
    strengths = _strengths(len(starts), _RHYTHM_G, _RHYTHM_SHARE, random)
    rates_hz = _held(times, starts, _log_uniform(_RHYTHM_HZ, (len(starts), 1), random), _FADE_S, random)
    phases = (2 * np.pi * times[1] * np.cumsum(rates_hz, axis=0) % (2 * np.pi)).astype(np.float32)
    total = np.zeros((len(times), 3))
    for harmonic in (1, 2, 3):
        amplitudes = np.tile(strengths, 2) * random.normal(0, 0.8 / harmonic, (len(starts), 6))
        held = _held(times, starts, amplitudes, _FADE_S, random)
        total += held[:, :3] * np.sin(harmonic * phases) + held[:, 3:] * np.cos(harmonic * phases)
    return total


def _exertions(times: Floats, random: np.random.Generator) -> Floats:
    """As in sport or hard work. Knocks come only here, since one amid rest may be an event, such as a tap."""
    starts, knots = _starts(times, _EXERTION_S, random), _starts(times, _EXERTION_PACE_S, random)
    exerted = random.random((len(starts), 1)) < _EXERTION_SHARE
    levels = [_log_uniform(limits, exerted.shape, random) * exerted for limits in (_EXERTION_G, _KNOCKS_HZ)]
    strengths, rates_hz = _held(times, starts, np.hstack(levels), _FADE_S, random).T
    flailing = strengths[:, None] * _eased(times, knots, random.normal(size=(len(knots), 3)))
    knocked = np.flatnonzero(random.random(len(times)) < rates_hz * times[1])
    return np.asarray(flailing + _knocks(times, knocked, random))


def _knocks(times: Floats, places: NDArray[np.intp], random: np.random.Generator) -> Floats:
    """Each is a bell-shaped pulse in any direction, followed by a weaker rebound."""
    count, reach = len(places), math.ceil(4 * _KNOCK_WIDTH_S[1] / times[1])
    offsets = np.arange(-reach, reach + 1)[:, None, None]
    from_peak_s = (offsets - random.random((count, 1))) * times[1]
    widths = from_peak_s / _log_uniform(_KNOCK_WIDTH_S, (count, 1), random)
    forward = _directions(random.normal(size=(count, 3)))
    back = random.normal(-_REBOUND * forward, _REBOUND_SCATTER)
    pulses = forward * np.exp(-(widths**2) / 2) + back * np.exp(-((widths - 2) ** 2) / 2)
    total, rows = np.zeros((len(times), 3)), (places + offsets[..., 0]).clip(0, len(times) - 1)
    np.add.at(total, rows, pulses * _log_uniform(_KNOCK_G, (count, 1), random))
    return total


def _swings(times: Floats, gravity: Floats, random: np.random.Generator) -> Floats:
    """What a node at the end of a limb feels while that limb turns into the next posture."""
    turning = np.cross(np.gradient(gravity, times[1], axis=0), gravity)
    limbs = _LIMB_M * _directions(_sways(times, random))
    tangential = np.cross(np.gradient(turning, times[1], axis=0), limbs)
    return np.asarray((tangential + np.cross(turning, np.cross(turning, limbs))) / _G_M_S2)


def _sways(times: Floats, random: np.random.Generator) -> Floats:
    """A lever that changes slowly, across which the movement turns the node."""
    knots = _starts(times, _BURST_S, random)
    return _eased(times, knots, random.normal(0, 0.7, (len(knots), 3)))


def _strengths(count: int, range_g: tuple[float, float], share: float, random: np.random.Generator) -> Floats:
    """For each stretch and axis. They are zero in all but `share` of the stretches."""
    sizes = _log_uniform(range_g, (count, 1), random) * (random.random((count, 1)) < share)
    return np.asarray(sizes * np.abs(random.normal(size=(count, 3))))


def _starts(times: Floats, lengths_s: tuple[float, float], random: np.random.Generator) -> Floats:
    """The starts of stretches of random length. The last lies beyond `times`."""
    lengths = _log_uniform(lengths_s, (int(times[-1] / lengths_s[0]) + 2,), random)
    starts = np.cumsum(lengths) - lengths[0]
    return np.asarray(starts[: np.searchsorted(starts, times[-1], "right") + 1])


def _held(
    times: Floats, starts: Floats, values: Floats, change_s: tuple[float, float], random: np.random.Generator
) -> Floats:
    """Each row of `values` holds from its start, and then changes smoothly into the next."""
    changes = np.minimum(_log_uniform(change_s, (len(starts) - 1,), random), 0.9 * np.diff(starts))
    knots = np.append(np.column_stack([starts[:-1], starts[1:] - changes]), starts[-1])
    return _eased(times, knots, np.repeat(values, 2, axis=0)[:-1])


def _eased(times: Floats, knots: Floats, values: Floats) -> Floats:
    """Interpolates the rows of `values` along an S-curve, which has no corners."""
    places = np.interp(times, knots, np.arange(len(knots)))
    before = places.astype(np.intp)
    shares = (places - before)[:, None]
    rises = np.diff(values, axis=0).take(before, 0)
    return np.asarray(values.take(before, 0) + rises * (shares * shares * (3 - 2 * shares)))


def _log_uniform(limits: tuple[float, float], shape: tuple[int, ...], random: np.random.Generator) -> Floats:
    low, high = limits
    return np.asarray(low * (high / low) ** random.random(shape))


def _directions(vectors: Floats) -> Floats:
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-9))

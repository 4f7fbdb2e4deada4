"""A simulated subject with nodes on the thigh and the waist. It supports no accuracy claim."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from motegen.recordings.recording import Recording, signals_of

RATE_HZ = 30.0
NODES = ("thigh", "waist")
LABELS = ("stand", "walk", "run", "sit", "sitting_down", "standing_up")

_ROUND = ("stand", "walk", "run", "walk", "stand", "sitting_down", "sit", "standing_up")
_SECONDS = {"sitting_down": (1.6, 2.4), "standing_up": (1.4, 2.2)}
_BOUT_SECONDS = (7.0, 13.0)
_NOISE_MG = 4.0

Curve = NDArray[np.float64]


@dataclass(frozen=True)
class _Gait:
    strides_hz: float
    swing_degrees: float
    bounce_mg: float


_GAITS = {"walk": _Gait(0.9, 20, 220), "run": _Gait(1.4, 34, 650)}


def simulate_wearer(subject: int, seed: int = 0, rounds: int = 3) -> Recording:
    """A round lasts about a minute. Subjects differ in pace, vigour and the angles of their nodes."""
    rng = np.random.default_rng([seed, subject])
    pace, vigour, seat_degrees = rng.uniform(0.9, 1.1), rng.uniform(0.85, 1.15), rng.uniform(74, 88)
    bouts = [
        (name, round(RATE_HZ * rng.uniform(*_SECONDS.get(name, _BOUT_SECONDS)))) for name in _ROUND * rounds
    ]
    bouts.append(("stand", round(RATE_HZ * _BOUT_SECONDS[0])))
    labels = np.repeat([LABELS.index(name) for name, _ in bouts], [length for _, length in bouts])

    def gait(field: str) -> Curve:
        by_label = [getattr(_GAITS[name], field) if name in _GAITS else 0.0 for name in LABELS]
        return _eased(np.array(by_label)[labels], 0.5)

    seated = np.concatenate([_seated(name, length) for name, length in bouts])
    phase = 2 * np.pi * np.cumsum(gait("strides_hz")) * pace / RATE_HZ
    swing, bounce = vigour * gait("swing_degrees") * np.sin(phase), vigour * gait("bounce_mg")
    effort = np.sin(np.pi * seated)  # peaks in the middle of a transition
    lift = bounce * (np.sin(2 * phase) + 0.3 * np.sin(4 * phase)) - 170 * np.sin(2 * np.pi * seated)
    pitches = {"thigh": seat_degrees * seated + swing, "waist": 28 * effort - 9 * seated + 0.15 * swing}
    columns = []
    for node in NODES:
        sway = _eased(rng.normal(0, 5, len(labels)), 1.5)
        pitch, roll = np.radians(pitches[node] + sway + rng.normal(0, 3)), np.radians(rng.normal(0, 3))
        up, ahead, aside = 1000 + lift, 0.4 * bounce * np.cos(2 * phase), 0.25 * bounce * np.sin(phase)
        along = up * np.cos(pitch) - ahead * np.sin(pitch)
        columns += [
            along * np.cos(roll),
            along * np.sin(roll) + aside,
            up * np.sin(pitch) + ahead * np.cos(pitch),
        ]
    values = np.rint(np.array(columns).T + rng.normal(0, _NOISE_MG, (len(labels), len(columns))))
    signals = signals_of(NODES, gyro=False)
    name, samples = f"s{subject:02}", values.astype(np.float32)
    return Recording(
        f"simulated {name}", name, 0.0, RATE_HZ, signals, samples, LABELS, labels.astype(np.int16)
    )


def _seated(name: str, length: int) -> Curve:
    """From 0 when upright to 1 on the chair."""
    down: Curve = (1 - np.cos(np.linspace(0, np.pi, length))) / 2
    return {"sitting_down": down, "sit": np.ones(length), "standing_up": 1 - down}.get(name, np.zeros(length))


def _eased(values: Curve, seconds: float) -> Curve:
    window = np.hanning(round(seconds * RATE_HZ) | 1)
    eased: Curve = np.convolve(np.pad(values, len(window) // 2, "edge"), window / window.sum(), "valid")
    return eased

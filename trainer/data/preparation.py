"""From recordings and options to a training set: which nodes, rate, range and labels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.model.input import MAX_CHANNELS, RANGES_G, Input, make_input
from motegen.model.model import MAX_LABELS, Model
from motegen.model.sensors import Sensor, find_sensor
from motegen.model.sensors.notes import nominal_rate_hz, warn_of_mixed_axes
from motegen.model.sensors.response import is_from_mode
from motegen.model.sensors.setups import check_offered
from motegen.recordings.recording import AXES, Quantity, Recording, Signal, label_key
from motegen.trainer.data.dataset import Dataset, dataset_for, make_clip, truth_table
from motegen.trainer.data.fingerprints import fingerprints_of
from motegen.trainer.options import TrainOptions

MIN_SECONDS = 2.0
"""Of each activity. Less cannot be split into folds that mean anything."""
_MG_IN_RANGE = 1024  # "2 g" sensors reach 2048 mg


def prepare(
    recordings: Sequence[Recording],
    options: TrainOptions,
    quantities: Sequence[Quantity] = ("accel",),
    fewest_classes: int = 2,
) -> Dataset:
    """A training set whose truth is the recordings' labels.

    `quantities` beyond acceleration become channels for the nodes that have them in every recording.
    """
    activities, other = _choose_labels(recordings, options)
    if len(activities) + bool(other) < fewest_classes:
        raise InputError(
            f"there is only one class, {activities[0]!r}; give a second activity, or name in --other "
            "what it must be told apart from"
        )
    wanted = {*map(label_key, activities), *map(label_key, other)}
    relevant = [r for r in recordings if wanted & set(map(label_key, _occurring(r)))]
    input, signals = choose_input(relevant, options, quantities)
    older = {label_key(name): name for name in options.numbered_like}
    activities = [older.get(label_key(name), name) for name in activities]
    labels = tuple(dict.fromkeys([*options.numbered_like, *activities]))
    if len(labels) > MAX_LABELS:
        raise InputError(
            f"found {len(labels)} labels and a model holds {MAX_LABELS}; choose with --activities"
        )
    truth_of = truth_table(labels, activities, other)
    # Recordings without a wanted label still count towards false claims.
    usable = [recording for recording in recordings if set(signals) <= set(recording.signals)]
    clips = tuple(make_clip(recording, input, truth_of) for recording in usable)
    modes = tuple(sorted({recording.sensor_mode for recording in relevant if recording.sensor_mode}))
    warn_of_mixed_axes(modes)
    dataset = Dataset(input, labels, clips, tuple(other), fingerprints_of(usable, input.nodes), modes)
    seconds = dataset.class_counts() / input.rate_hz
    for name, truth in truth_of.items():
        if seconds[truth] < MIN_SECONDS:
            raise InputError(
                f"too little data: {name!r} lasts {seconds[truth]:.1f} s and training needs "
                f"{MIN_SECONDS:g} s of each activity; record more, or leave it out with --activities"
            )
    _warn_of_stuck_nodes(dataset)
    return dataset


def labelled_for(model: Model, recordings: Sequence[Recording]) -> Dataset:
    """A test set for a trained model. Raises InputError if it holds none of the model's labels."""
    dataset = dataset_for(model, recordings)
    if not dataset.classes:
        raise InputError(
            f"no sample is labelled as one of the model's activities ({', '.join(model.activities)}), "
            "so there is nothing to score; `motegen predict` needs no labels"
        )
    return dataset


def choose_input(
    recordings: Sequence[Recording], options: TrainOptions, quantities: Sequence[Quantity]
) -> tuple[Input, list[Signal]]:
    sensor = find_sensor(options.sensor) if options.sensor else None
    modes = [sensor.find_mode(options.sensor_mode)] if sensor and options.sensor_mode else []
    if sensor and not (sensor.counts_per_dps and all(mode.serves(gyro=True) for mode in modes)):
        quantities = [quantity for quantity in quantities if quantity != "gyro"]
    signals = _choose_signals(recordings, options, quantities)
    gyro = any(signal.quantity == "gyro" for signal in signals)
    offered = sensor and replace(sensor, modes=tuple(modes or (m for m in sensor.modes if m.serves(gyro))))
    rate_hz = _choose_rate(recordings, options, offered)
    input = make_input(signals, rate_hz, _choose_range(recordings, signals, options, sensor), sensor)
    if sensor and offered:
        # Where the recordings name one of its modes, that is what the node is known to give.
        noted = (
            mode for mode in offered.modes if all(is_from_mode(r, sensor, mode, rate_hz) for r in recordings)
        )
        mode = next(noted, None) or next(mode for mode in offered.modes if mode.rate_near(rate_hz))
        input = replace(input, mode=mode.name, watermark=options.watermark(rate_hz))
    return input, signals


def _usual_rate(recordings: Sequence[Recording]) -> float:
    samples_at: Counter[float] = Counter()
    for recording in recordings:
        samples_at[round(nominal_rate_hz(recording), 3)] += len(recording)
    return samples_at.most_common(1)[0][0]


def _warn_of_stuck_nodes(dataset: Dataset) -> None:
    for node in dataset.input.nodes:
        columns = list(dataset.input.columns_of(node))
        first = max(dataset.clips, key=len).samples[0, columns]
        if all((clip.samples[:, columns] == first).all() for clip in dataset.clips):
            log.warning("%s has the same value in every sample, so it tells nothing; check its sensor", node)


def _occurring(recording: Recording) -> list[str]:
    counts = np.bincount(recording.labels + 1, minlength=len(recording.label_names) + 1)
    return [name for name, count in zip(recording.label_names, counts[1:], strict=True) if count]


def _choose_labels(recordings: Sequence[Recording], options: TrainOptions) -> tuple[list[str], list[str]]:
    found = {label_key(name): name for recording in reversed(recordings) for name in _occurring(recording)}
    if not found:
        raise InputError(
            "the recordings have no labels; add a label column or a label track, or take them from the "
            'file names with path = "{label}" in a motegen.toml'
        )
    named = [*options.activities, *options.other]
    for name in named:
        if label_key(name) not in found:
            raise InputError(
                f"no sample is labelled {name!r}; the labels are {', '.join(sorted(found.values()))}"
            )
    if len(set(map(label_key, named))) < len(named):
        raise InputError("--activities and --other name one label twice; upper and lower case are the same")
    other = list(options.other)
    activities = list(options.activities) or sorted(
        name for key, name in found.items() if key not in map(label_key, other)
    )
    if not activities:
        raise InputError("--other names every label, which leaves no activity to learn")
    return activities, other


def _choose_signals(
    recordings: Sequence[Recording], options: TrainOptions, quantities: Sequence[Quantity]
) -> list[Signal]:
    def signals_of(node: str, quantity: Quantity) -> list[Signal]:
        return [Signal(node, quantity, axis) for axis in (("",) if quantity == "pressure" else AXES)]

    def lacking(node: str, quantity: Quantity) -> list[Recording]:
        return [r for r in recordings if not set(signals_of(node, quantity)) <= set(r.signals)]

    seen = list(dict.fromkeys(node for recording in recordings for node in recording.nodes))
    nodes = list(options.nodes) or [node for node in seen if not lacking(node, "accel")]
    if not nodes:
        raise InputError(
            f"no node is in every recording (found {', '.join(seen)}); train on files that share one"
        )
    if not options.nodes and len(nodes) < len(seen):
        log.warning("left out %s: not in every recording", ", ".join(n for n in seen if n not in nodes))
    for node in nodes:
        if without := lacking(node, "accel"):
            raise InputError(
                f"{without[0].source} has no node {node!r}; its nodes are {', '.join(without[0].nodes)}"
            )
    for node in options.main_axes:
        if node not in nodes:
            raise InputError(f"--main-axis names {node!r}, but the nodes are {', '.join(nodes)}")
    signals = [
        signal
        for quantity in dict.fromkeys(["accel", *quantities])
        for node in nodes
        if not lacking(node, quantity)
        for signal in signals_of(node, quantity)
    ]
    if len(signals) > MAX_CHANNELS:
        raise InputError(
            f"found {len(signals)} channels and a model takes {MAX_CHANNELS}; choose with --nodes"
        )
    return signals


def _choose_rate(recordings: Sequence[Recording], options: TrainOptions, sensor: Sensor | None) -> float:
    rate_hz = options.rate_hz or _usual_rate(recordings)
    if sensor is not None:
        if options.rate_hz and not sensor.gives(rate_hz):
            raise InputError(
                f"the {sensor.name} cannot sample at {rate_hz:g} "
                f"Hz{' in that mode' * bool(options.sensor_mode)}; "
                f"it gives {sensor.describe_rates()}. "
                f"The nearest is --rate {sensor.nearest_rate(rate_hz):g}"
            )
        if not sensor.gives(rate_hz):
            log.info(
                "the %s's nearest rate to the recordings' is %g Hz", sensor.name, sensor.nearest_rate(rate_hz)
            )
        rate_hz = sensor.nearest_rate(rate_hz)
    if not 0.001 <= rate_hz <= 10_000:
        raise InputError(f"cannot train at the recordings' {rate_hz:g} Hz; give --rate")
    return rate_hz


def _choose_range(
    recordings: Sequence[Recording], signals: Sequence[Signal], options: TrainOptions, sensor: Sensor | None
) -> int:
    accelerations = [signal for signal in signals if signal.quantity == "accel"]
    peak_mg = max(
        float(np.abs(r.values[:, [r.signals.index(signal) for signal in accelerations]]).max())
        for r in recordings
    )
    ranges_g = tuple(sensor.counts_per_g) if sensor else RANGES_G
    range_g = options.range_g or next((g for g in ranges_g if peak_mg <= g * _MG_IN_RANGE), ranges_g[-1])
    if sensor:
        check_offered(sensor, range_g, gyro=False)
    if peak_mg > range_g * _MG_IN_RANGE:
        log.warning("the data reaches %.1f g and will saturate at the range of %d g", peak_mg / 1000, range_g)
    return range_g


def warn_of_hidden_aliasing(input: Input, recordings: Sequence[Recording]) -> None:
    if input.sensor is None or input.mode is None:
        return
    sensor, rate_hz = find_sensor(input.sensor), input.rate_hz
    mode = sensor.find_mode(input.mode)
    others = [r for r in recordings if not is_from_mode(r, sensor, mode, rate_hz)]
    if others and (mode.cutoff_hz(rate_hz) or np.inf) > 0.6 * rate_hz and _usual_rate(others) < 1.9 * rate_hz:
        log.warning(
            f"in the mode {mode.name} the {sensor.name} has no filter against aliasing, and recordings at "
            f"{_usual_rate(others):g} Hz are too slow to show what that does at {rate_hz:g} Hz; record at "
            f"{2 * rate_hz:g} Hz or more, or with `flash --recorder --sensor-mode {mode.name}`"
        )

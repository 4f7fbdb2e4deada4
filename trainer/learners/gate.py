"""`--gate`: finds the highest motion threshold at which holding the label costs almost no accuracy."""

from dataclasses import replace

import numpy as np

from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.model.model import Model
from motegen.model.reference import classify
from motegen.model.stages.gate import Gate, GateStream
from motegen.trainer.data.dataset import Dataset
from motegen.trainer.evaluation.scores import confusion_counts, weighted_f1

# The first is well below a slow walk, and the last is about a sensor's noise.
_THRESHOLDS_MG = (32, 22, 15, 10, 7, 5)
_MAX_F1_LOSS = 0.002


def with_gate(model: Model, dataset: Dataset) -> Model:
    if any(model.input.channels[index].quantity == "pressure" for index in model.used_channels):
        raise InputError(
            "--gate would hide a change of pressure under a still subject, as in a lift; leave it out"
        )
    row_format, gate = model.formats[0], design_gate(model)
    labels = [classify(model, clip.samples) for clip in dataset.clips]

    def f1_with(gate: Gate | None) -> float:
        """Approximates the gate by holding the ungated labels, which saves computing the features again."""
        confusion = np.zeros((len(model.labels) + 1,) * 2, np.intp)
        for clip, predicted in zip(dataset.clips, labels, strict=True):
            sources = np.arange(len(clip))
            if gate:
                shut = np.flatnonzero(~GateStream(gate).opens(clip.samples))
                sources[shut - model.delay] = 0
            confusion += confusion_counts(
                clip.truth, predicted[np.maximum.accumulate(sources)], len(model.labels)
            )
        return weighted_f1(confusion)

    ungated = f1_with(None)
    for threshold_mg in _THRESHOLDS_MG:
        gate = replace(gate, spread_limit=round(gate.spread_of(threshold_mg, row_format)))
        if (loss := ungated - f1_with(gate)) <= _MAX_F1_LOSS:
            break
    else:
        log.warning(
            "--gate costs %.3f of weighted F1 on the training data: some activities are too still", loss
        )
    return replace(model, gate=gate)


def design_gate(model: Model) -> Gate:
    """A gate that lacks only its threshold. It shuts once every sample behind the label is still."""
    nodes = tuple(model.input.columns_of(node)[0] for node in model.used_nodes or model.input.nodes)
    timing = model.timings[-1]
    history = sum(
        stage.history * stage_timing.hop
        for stage, stage_timing in zip(model.stages, model.timings, strict=False)
    )
    span = timing.delay + timing.hop + max(history, timing.offset)
    return Gate.designed(nodes, model.input.channels[nodes[0]].scale, model.input.rate_hz, span)

"""The threshold classifier in floating point, from the formulas of Giuberti and Ferrari, at 30 Hz."""

from itertools import groupby

import numpy as np
from scipy.signal import lfilter

WINDOW = 15


def filtered(mg):
    """y1 = x1, then y = 0.8 y' + 0.1 (x + x')."""
    return lfilter([0.1, 0.1], [1, -0.8], mg - mg[0], axis=0) + mg[0]


def p_feature(mg, axis):
    vectors = filtered(mg)
    return vectors[:, axis] / np.maximum(np.linalg.norm(vectors, axis=1), 1e-9)


def dev_feature(mg):
    """The sample SD of the norm in a centred window that is cut short at the ends."""
    norms = np.pad(np.linalg.norm(filtered(mg), axis=1), WINDOW // 2, constant_values=np.nan)
    return np.nanstd(np.lib.stride_tricks.sliding_window_view(norms, WINDOW), axis=1, ddof=1)


def refined(detected, l1, l2, l3):
    def flipped(bits, value, shorter_than, inner_only):
        runs = [(bit, len(list(group))) for bit, group in groupby(bits)]
        result = []
        for place, (bit, length) in enumerate(runs):
            flips = bit == value and length < shorter_than and (not inner_only or 0 < place < len(runs) - 1)
            result += [bit != flips] * length
        return result

    bits = flipped(map(bool, detected), False, l1, True)
    return np.array(flipped(flipped(bits, True, l2, False), False, l3, True), bool)


def labels_of(model, samples):
    """Takes from the model only its learned numbers, in physical units."""
    stages = {stage.kind: stage for stage in model.stages}
    columns = model.formats[2].columns
    labels = np.zeros(len(samples), np.uint8)
    lengths = {bit.label: (bit.fill, bit.drop, bit.refill) for bit in stages["refinement"].bits}

    def mg(column):
        return samples[:, model.input.columns_of(column.node)].astype(float)

    for rule in stages["intervals"].rules:
        passed = np.ones(len(samples), bool)
        for test in rule.p:
            column = columns[test.column]
            p = p_feature(mg(column), "xyz".index(column.name[-2]))
            passed &= (test.low / 8192 <= p) & (p <= test.high / 8192)
        for test in rule.dev:
            column = columns[test.column]
            low, high = np.sqrt(np.array([test.low, test.high]) / (WINDOW * (WINDOW - 1))) / column.scale
            dev = dev_feature(mg(column))
            passed &= (low <= dev) & (dev <= high)
        labels[refined(passed, *lengths[rule.label]) & (labels == 0)] = rule.label
    return labels

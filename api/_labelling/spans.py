"""Arithmetic on lists of spans that are in order of time and do not overlap."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace

from motegen.model.model import UNKNOWN_NAME
from motegen.recordings.labels.edits import LabelSpan

_FLICKER_S = 2.0
_BRIDGED_GAP_S = 1.0
_LASTING_S = 4.0
_COUNTED_NAME = "counted"


def overlapping(spans: Sequence[LabelSpan], span: LabelSpan) -> slice:
    """The slice of `spans` that overlap `span`."""
    first = bisect_right(spans, span.start_s, key=lambda other: other.end_s)
    return slice(first, max(first, bisect_left(spans, span.end_s, key=lambda other: other.start_s)))


def painted(
    spans: Iterable[LabelSpan], strokes: Iterable[LabelSpan], *, erase: bool = False
) -> list[LabelSpan]:
    """The spans with each stroke laid over them, or cut out. A span that is cut short loses its count."""
    result = list(spans)
    for stroke in strokes:
        place = overlapping(result, stroke)
        covered, pieces = result[place], [] if erase else [stroke]
        if covered and covered[0].start_s < stroke.start_s:
            pieces.insert(0, replace(covered[0], end_s=stroke.start_s, count=None))
        if covered and covered[-1].end_s > stroke.end_s:
            pieces.append(replace(covered[-1], start_s=stroke.end_s, count=None))
        result[place] = pieces
    return result


def uncovered(span: LabelSpan, spans: Sequence[LabelSpan]) -> list[LabelSpan]:
    """The parts of the span that none of the spans covers."""
    return painted([span], spans[overlapping(spans, span)], erase=True)


def tidied(predicted: Iterable[LabelSpan]) -> list[LabelSpan]:
    """A model's spans, ready to offer as suggestions. A counter names no activity, so its runs get one."""
    spans = painted([], (span for span in predicted if span.count or span.label not in ("", UNKNOWN_NAME)))
    if any(span.count for span in spans):
        return [replace(span, label=span.label or _COUNTED_NAME) for span in spans]
    return without_flicker(spans)


def without_flicker(spans: Sequence[LabelSpan]) -> list[LabelSpan]:
    """A model's activities, with each brief interruption given to the activity before it.

    Brief spans that stand alone may be events, and stay as they are.
    """
    merged: list[LabelSpan] = []
    for span in spans:
        if merged and span.start_s - (last := merged[-1]).end_s < _BRIDGED_GAP_S:
            last_s, length_s = last.end_s - last.start_s, span.end_s - span.start_s
            touches = span.start_s - last.end_s < 1e-3
            goes_on = span.label == last.label and (touches or max(last_s, length_s) > _LASTING_S)
            if goes_on or (touches and length_s < _FLICKER_S):
                merged[-1] = replace(last, end_s=max(last.end_s, span.end_s))
                continue
            if touches and last_s < _FLICKER_S:
                merged[-1] = replace(span, start_s=last.start_s)
                continue
        merged.append(span)
    return merged

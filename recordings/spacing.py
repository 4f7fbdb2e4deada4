"""What a run of timestamps says about the rate, and values at times between the samples."""

import math

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.float64]
Values = NDArray[np.float32]

LARGEST_NUMBER = 1e21
"""No clock or sensor gives more, and sums of such numbers stay finite."""
SEARCHED_COLUMNS = 64
"""How many columns of a wide table are judged by their values."""
LEAST_WINDOW_VALUES = 24
CLEAR_JUMP = 5
"""How many times more a row differs from its neighbour than from the last row of its own sensor."""
NOISE_MG = 100
_ABOUT_AS_SMOOTH = 1.2  # times the mean change from one sample to the next
_FLOAT_NOISE_S = 1.5e-6  # a float64 holds today's Unix time to 0.24 us, and tidy CSV to 1 us
_NEGLIGIBLE_JITTER = 0.04  # of a period, from the earliest stamp to the latest
_PROBES = 4096
_PROBE_PLACES = np.arange(_PROBES) * 0.6180339887498949 % 1  # the golden ratio avoids every period
_JUMP = 2.5  # times the usual change from one row to the next
_RUN_ROWS = 12  # evenly spaced rows that show a rate
_STILL_MG = 60  # the usual change from one row to the next, at most
_LONGEST_RUSH_STEP_S = 0.005  # the time to print a row
_NEARLY_ALL, _MOST, _MANY = 0.97, 0.85, 0.3  # shares of the steps; the rest may be drop-outs or errors
_SIMILAR = 0.15  # steps that differ by less than this share are equal but for jitter
_SLOWER = 1.5  # a step this many times as long as another belongs to a lower rate
_SWAP_ROWS, _LEAST_SWAPPED_ROWS = 4, 50  # how far a row may be from its place, and the rows that show it
_WHOLE_RATE = 0.002  # a measured rate within this share of a whole number is that number
_BURST_STEP, _LEAST_BURST_STEPS = 0.2, 16  # steps within a burst are below this share of the mean step
_ON_GRID, _MOST_ON_GRID = 0.25, 0.9  # steps within this share of whole periods are even but for drop-outs
_MOST_UNBROKEN = 0.95  # if this share of the steps is short, the long ones are drop-outs
_COARSE = 0.45  # rounding by this share of a period can look like a lost sample
_SIMILAR_PAUSE, _MOST_PAUSES = 0.2, 0.7  # batches are regular if this share of their pauses is that close
_LOST_PACKET = 0.75  # a step that is too long by this share of a packet has lost one
_LEAST_BATCHED_HZ = 9  # fewer rows a second are more likely snapshots with real gaps between them


def typical(values: NDArray[np.float64], share: float = 0.5) -> float:
    """The median, or another quantile. Of a long array, it is estimated from a sample."""
    some = values if len(values) < 2 * _PROBES else values[(_PROBE_PLACES * len(values)).astype(np.intp)]
    place = min(len(some) - 1, int(len(some) * share))
    return float(np.partition(some, place)[place])


def rises(values: NDArray[np.float64]) -> bool:
    """Whether a column rises as a clock does, apart from a few rows or from rows that changed places."""
    known = values[np.isfinite(values)].astype(np.float64)
    steps = np.diff(known)
    in_order = (steps > 0).sum() > 1 and (steps >= 0).mean() > _NEARLY_ALL
    rises_overall = len(known) > _LEAST_SWAPPED_ROWS and (known[_SWAP_ROWS:] > known[:-_SWAP_ROWS]).all()
    return bool(in_order or rises_overall)


def varies(values: NDArray[np.float64]) -> bool:
    """Whether a column changes as often as a sensor's reading does, unlike a label or a setting."""
    return bool(np.count_nonzero(values[1:] != values[:-1]) > len(values) / _RUN_ROWS)


def are_even(steps: Times) -> bool:
    """Whether nearly all steps of a clock are alike, whatever the few others are."""
    return bool((np.abs(steps - np.median(steps)) < _SIMILAR * np.median(steps)).mean() > _MOST)


def jumps_at(values: NDArray[np.float64], rows: NDArray[np.intp]) -> bool:
    """Whether the signal jumps at these rows, as it does from one clip to the next."""
    if not len(rows):
        return False
    changes = np.abs(np.diff(np.nan_to_num(values).clip(-1e9, 1e9), axis=0)).sum(axis=1)
    return bool(np.median(changes[rows - 1]) > _JUMP * np.median(changes))


def window_order(table: NDArray[np.float64]) -> NDArray[np.intp] | None:
    """If each row is a window, the column of each of its samples and axes.

    The values then change about as little along a row as they do down a column, or less.
    """
    table, cells = np.nan_to_num(table).clip(-1e9, 1e9), np.arange(table.shape[1])
    orders = [cells.reshape(-1, axes) for axes in (3, 6) if len(cells) % axes == 0]
    orders += [cells.reshape(axes, -1).T for axes in (3, 6) if len(cells) % axes == 0]  # axis after axis
    if not orders or len(cells) < LEAST_WINDOW_VALUES:
        return None
    changes = np.array([np.abs(np.diff(table[:, order], axis=1)).mean() for order in orders])
    is_smooth = 0 < changes.min() <= _ABOUT_AS_SMOOTH * np.abs(np.diff(table, axis=0)).mean()
    # Every other sample of three axes looks like six axes, only rougher.
    return orders[int(np.argmax(changes <= _ABOUT_AS_SMOOTH * changes.min()))] if is_smooth else None


def turns_taken(values: Values) -> int | None:
    """The number of sensors, if these rows in mg are far more like an earlier row than like the last."""
    changes = [np.median(np.abs(values[lag:] - values[:-lag]).sum(axis=1)) for lag in range(1, 9)]
    is_turn = changes[0] > CLEAR_JUMP * np.array(changes) + NOISE_MG
    return int(is_turn.argmax()) + 1 if is_turn.any() else None


def resting_rates(times: Times, values: Values) -> tuple[float, float] | None:
    """If the logger slows down while the wearer is still: its rate in movement, and its step at rest."""
    lengths = np.diff(times[::_RUN_ROWS])
    if not len(lengths) or lengths.max() < _SLOWER * lengths.min():
        return None
    steps = np.diff(times)
    runs = np.sort(steps[: len(steps) // _RUN_ROWS * _RUN_ROWS].reshape(-1, _RUN_ROWS), axis=1)
    is_even = (runs[:, 0] > 0) & (runs[:, -1] < _SLOWER * runs[:, 0])
    if is_even.sum() < 2 or not (slow := is_even & (runs[:, 0] > _SLOWER * runs[is_even, -1].min())).any():
        return None
    changes = np.abs(np.diff(values[: runs.size + 1, :3], axis=0)).max(axis=1).reshape(runs.shape)
    moving, resting = (np.median(np.nan_to_num(changes[which])) for which in (is_even & ~slow, slow))
    if resting > min(_STILL_MG, moving):
        return None
    return mean_rate(runs[is_even & ~slow].ravel()), float(runs[slow].max())


def resolution(times: Times) -> float:
    """The last decimal place to which the times are written."""
    some = times[:512] - times[0]
    for places in range(6):
        if np.abs(some - some.round(places)).max() < _FLOAT_NOISE_S / 2:
            return float(10.0**-places)
    return 0.0


def jitter_tolerance(times: Times, period: float) -> float:
    """The largest `jitter_range`, in seconds, that still counts as even sampling."""
    rounding = resolution(times)
    if rounding > _COARSE * period and len(times) > 1:  # then it counts as rounding only if it recurs
        steps = np.diff(times)
        rounding *= np.count_nonzero(np.abs(steps - typical(steps)) > rounding / 2) >= 3
    return max(1.05 * rounding, _NEGLIGIBLE_JITTER * period)


def jitter_range(times: Times, rate_hz: float) -> float:
    """The peak-to-peak error of the times against an even grid at that rate, in seconds."""
    return float(np.ptp(times - np.arange(len(times)) / rate_hz))


def is_even_at(times: Times, rate_hz: float) -> bool:
    """Whether the times are those of even sampling at this rate, apart from rounding."""
    scatter = jitter_range(times, rate_hz)
    if scatter < _FLOAT_NOISE_S * 4 / 3:
        return True
    return scatter <= (1 + _SIMILAR) * jitter_tolerance(times, 1 / rate_hz)


def even_rate(times: Times) -> float | None:
    """The rate with the fewest decimals that explains the times, apart from rounding. None if uneven."""
    count, span = len(times), float(times[-1] - times[0])
    if span <= 0:
        return None
    step = round(span / (count - 1), 5)
    if step and jitter_range(times, 1 / step) < _FLOAT_NOISE_S / 2:
        return round(1 / step, 10)
    allowed = jitter_tolerance(times, span / (count - 1))
    if jitter_range(times, (count - 1) / span) > 2 * allowed:
        return None
    rate_hz = 1 / _slope(np.arange(count, dtype=np.float64), times)
    plain = [r for places in range(7) if (r := round(rate_hz, places))]
    for limit in (min(allowed, 1.05 * resolution(times)) + _FLOAT_NOISE_S, allowed, (1 + _SIMILAR) * allowed):
        for candidate in plain:
            if abs(span - (count - 1) / candidate) <= limit and jitter_range(times, candidate) <= limit:
                return candidate
    return None


def _slope(index: Times, times: Times) -> float:
    centred = index - index.mean()
    return float((centred * (times - times[0])).sum() / (centred * centred).sum())


def mean_rate(steps: Times) -> float:
    """The mean rate of uneven steps, not counting drop-outs. At least one step must be positive."""
    steps = steps[steps > 0]
    middle = typical(steps)
    period = float(steps[(steps > middle / 2) & (steps < _SLOWER * middle)].mean())
    slots = np.maximum(1, np.rint(steps / period))
    if (np.abs(steps / period - slots) < _ON_GRID).mean() > _MOST_ON_GRID:
        rate_hz = float(slots.sum() / steps.sum())
    else:
        usual = steps < 3 * middle
        rate_hz = 1 / float((steps[usual] if usual.mean() > _MOST_UNBROKEN else steps).mean())
    if abs(rate_hz - round(rate_hz)) < _WHOLE_RATE * rate_hz:
        return float(round(rate_hz))
    whole_ms = round(1 / rate_hz, 3)
    return 1 / whole_ms if math.isclose(whole_ms * rate_hz, 1, rel_tol=1e-6) else float(f"{rate_hz:.5g}")


def burst_threshold(steps: Times, max_gap_s: float) -> float | None:
    """If rows come in bursts, the time step above which a new burst starts; else None."""
    if _are_slow_batches(steps, max_gap_s):
        return max_gap_s
    if (steps == 0).mean() > _MANY:
        return 0.0
    short = steps[(steps >= 0) & (steps <= max_gap_s)]
    if len(short) > _LEAST_BURST_STEPS and typical(short, 0.4) < _BURST_STEP * (mean := float(short.mean())):
        return mean
    return None


def _are_slow_batches(steps: Times, max_gap_s: float) -> bool:
    """Whether rows come in regular rushes with more than a gap between them, as from a deep FIFO."""
    if typical(steps) > _LONGEST_RUSH_STEP_S or len(pauses := np.flatnonzero(steps > max_gap_s)) < 3:
        return False
    pause_s, rows = typical(steps[pauses]), typical(np.diff(pauses).astype(np.float64))
    regular = (np.abs(steps[pauses] / pause_s - 1) < _SIMILAR_PAUSE).mean() > _MOST_PAUSES
    return bool(regular and rows * typical(steps) < pause_s / 2 and rows / pause_s > _LEAST_BATCHED_HZ)


def spread_bursts(times: Times, threshold: float) -> Times | None:
    """Spread out rows that share the stamp of their packet or second. None if there are too few packets."""
    firsts = np.flatnonzero(np.diff(times, prepend=-np.inf) > threshold)
    if len(firsts) > 2 and firsts[1] < typical(np.diff(firsts).astype(np.float64)):
        firsts = firsts[1:]  # the recording began within this second
    if len(firsts) < 2:
        return None
    stamps, index = times[firsts], np.arange(len(times), dtype=np.float64)
    period = _slope(index[firsts], stamps)
    wander = np.ptp(stamps - firsts * period)
    ticks, sizes = np.diff(stamps), np.diff(firsts)
    usual = typical(ticks / sizes)
    lost = ticks - sizes * usual > _LOST_PACKET * typical(ticks)
    if wander < typical(ticks) and not lost.any():
        rate_hz = 1 / period
        whole = round(rate_hz)
        if whole and abs(1 / whole - period) * len(times) < max(wander, period):
            period = 1 / whole
        return np.asarray(stamps[0] + (index - firsts[0]) * period)
    # Each packet fills the time to the next, unless one between them was lost.
    periods = np.append(np.where(lost, usual, ticks / sizes), usual)
    packet = np.maximum(0, np.searchsorted(firsts, index, "right") - 1)
    return np.asarray(stamps[packet] + (index - firsts[packet]) * periods[packet])


def nearest(times: Times, wanted: Times) -> NDArray[np.intp]:
    """For each wanted time, the index of the closest of `times`, which rise."""
    return np.searchsorted((times[1:] + times[:-1]) / 2, wanted)


def interpolate(times: Times, values: Values, wanted: Times, longest_s: float) -> Values:
    """Interpolate with a cubic curve, and with a straight line across steps longer than `longest_s`.

    Straight lines alone would weaken a signal at a fifth of the rate by 20%. `times` must rise strictly.
    """
    if len(times) == 1:
        return np.repeat(values, len(wanted), axis=0)
    left = np.clip(np.searchsorted(times, wanted, "right") - 1, 0, len(times) - 2)
    before, after = np.maximum(left - 1, 0), np.minimum(left + 2, len(times) - 1)
    t0, t1, t2, t3 = times[before], times[left], times[left + 1], times[after]
    step = t2 - t1
    part = np.clip((wanted - t1) / step, 0, 1)
    bend = part * (1 - part) * (step <= longest_s)
    # Slopes span two steps, so that two stamps close together cannot make them steep.
    leaving, arriving = bend * (1 - part), -bend * part
    w0, w3 = leaving * step / (t2 - t0), arriving * step / (t3 - t1)
    weights = ((-w0, before), (part - leaving - arriving + w0, left + 1), (w3, after))
    base = values.take(left, axis=0)
    result = base.copy()
    for weight, index in weights:
        result += weight.astype(np.float32)[:, None] * (values.take(index, axis=0) - base)
    return np.clip(result, values.min(axis=0), values.max(axis=0), out=result)

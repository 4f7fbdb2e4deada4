"""The lines that a user's own sketch prints, in any layout that a file could have."""

import functools
import math
import os
import queue
import re
import threading
import time
from collections.abc import Callable, Sequence
from itertools import accumulate, chain, pairwise
from typing import BinaryIO

import numpy as np

from motegen.base.errors import InputError
from motegen.base.feedback import counted, log
from motegen.device.link.messages import LinkError
from motegen.device.live.capture import Block
from motegen.device.live.line_columns import LineFormat
from motegen.device.live.line_parser import LineParser
from motegen.recordings.columns.roles import is_header
from motegen.recordings.findings import NotARecordingError, quoted
from motegen.recordings.recording import Signal
from motegen.recordings.tables.layout import HEAD_LINES
from motegen.recordings.tables.lines import plain_lines

Reader = Callable[[], tuple[float, bytes] | None]
"""The time of arrival and some bytes, which are empty after a moment without any. None at the end."""

_MEASURE_S = 3.0
_LEAST_MEASURE_S = 0.2
_GRAVITY_S = 1.0
_LEAST_LINES = 5
_MOST_HELD_LINES = 100_000
_HIGHEST_RATE_HZ = 10_000
_GAP_S = 1.0
_PAUSE_S = 0.3  # after which the rows that wait for their neighbours are written
_SILENCE_S = 10.0
_LONGEST_LINE = 4096
_NUMBER = re.compile(r"(?<![\w.])\d+(?:\.\d+)?")


def _may_be_sample(line: str) -> bool:
    return len(_NUMBER.findall(line)) >= 2


def prints_numbers(heard: bytes | bytearray) -> bool:
    lines = bytes(heard[-2000:]).decode(errors="replace").split("\n")[1:-1]
    return sum(len(_NUMBER.findall(line)) >= 3 and "\ufffd" not in line for line in lines) >= 3


def stream_reader(stream: BinaryIO) -> Reader:
    """Reads in a thread, since a pipe cannot be polled on every system."""
    arrivals: queue.Queue[tuple[float, bytes] | None] = queue.Queue(maxsize=256)
    try:
        # Blocking in the file object would hold a lock that Python needs in order to exit.
        read: Callable[[int], bytes] = functools.partial(os.read, stream.fileno())
    except OSError:
        read = stream.read

    def pump() -> None:
        try:
            while data := read(1 << 16):
                arrivals.put((time.monotonic(), data))
        except OSError as error:
            log.warning("the input broke off: %s", error.strerror or error)
        finally:
            arrivals.put(None)

    def reader() -> tuple[float, bytes] | None:
        try:
            return arrivals.get(timeout=0.02)
        except queue.Empty:
            return time.monotonic(), b""

    threading.Thread(target=pump, daemon=True).start()
    return reader


class LineSource:
    """Holds the first seconds back, to learn the columns, the unit and the rate from them."""

    sensor_mode: str | None = None

    def __init__(
        self, reader: Reader, name: str, told: LineFormat, *, is_port: bool, heard: bytes = b""
    ) -> None:
        """`heard` came before, and may hold the header that a sketch prints when its port is opened."""
        self._reader, self._name, self._told, self._is_port = reader, name, told, is_port
        self.rate_hz, self.ended = 0.0, False
        self.signals: tuple[Signal, ...] = ()
        self._rest = b"?" if is_port else b""  # a port is joined in mid-line
        self._held: list[str] = []
        self._samples_held = self._periods_given = 0
        self._arrivals: list[tuple[float, int]] = []
        """When lines came, and how many were held then. Later the last entry counts periods."""
        self._last_s = time.monotonic()
        self._parser: LineParser | None = None
        before = _decoded(heard.splitlines()[:-1])
        self._header = [
            line for line in before if is_header(re.split(r"[,;\s]+", line)) and not _may_be_sample(line)
        ][-1:]

    @property
    def next_period(self) -> int:
        """Counts the rows that are still held back too."""
        if self._parser is None:
            return self._samples_held
        return self._periods_given + (len(self._parser.clock.held) if self._parser.clock else 0)

    def read(self) -> Block | None:
        arrival = self._reader()
        self.ended = arrival is None
        now_s, data = arrival or (time.monotonic(), b"\n")
        *whole, rest = re.split(rb"\r\n?|\n", self._rest + data)
        self._rest = rest if len(rest) < _LONGEST_LINE else b"?"
        lines = _decoded(whole)
        samples = sum(map(_may_be_sample, lines))
        if not samples and self._is_port and now_s - self._last_s > _SILENCE_S:
            raise LinkError(f"the board on {self._name} has stopped printing numbers")
        silence_s, self._last_s = now_s - self._last_s, now_s if samples else self._last_s
        if self._parser:
            return self._next_block(self._parser, self._parser.rows(lines), now_s, silence_s)
        self._held += lines
        if samples:
            self._samples_held += samples
            self._arrivals.append((now_s, len(self._held)))
        return self._settle() if self._knows_enough(now_s) else None

    def finish(self) -> Block | None:
        self.ended = True
        block = self._settle() if self._held else None
        if self._parser is None:
            return None
        block = block or self._next_block(self._parser, [], self._last_s, 0)
        if skipped := self._parser.skipped:
            example = quoted(self._parser.last_skipped)
            log.warning("left out %s without a sample, such as %s", counted(skipped, "line"), example)
        if self._parser.stated_hz is None and self._parser.clock is None:
            (first_s, first), (last_s, last) = self._arrivals[1], self._arrivals[-1]
            if last_s - first_s > 2 * _MEASURE_S and not math.isclose(
                overall_hz := (last - first) / (last_s - first_s), self.rate_hz, rel_tol=0.03
            ):
                log.warning(
                    "the times assume %g Hz, as at the start, but the whole ran at %.4g Hz; "
                    "pace the sketch by a timer",
                    self.rate_hz,
                    overall_hz,
                )
        return block

    def _knows_enough(self, now_s: float) -> bool:
        if self._samples_held < _LEAST_LINES:
            return False
        waited_s = now_s - self._arrivals[0][0]
        if self._told.rate_hz:
            return waited_s >= _GRAVITY_S or self._samples_held >= _MEASURE_S * self._told.rate_hz
        return len(self._held) > _MOST_HELD_LINES or (waited_s >= _MEASURE_S and len(self._arrivals) > 2)

    def _settle(self) -> Block | None:
        held, self._held = self._held, []
        try:
            parser = LineParser(self._name, (self._header + held)[:HEAD_LINES], self._told)
        except NotARecordingError:
            raise InputError(
                f"{self._name} has no lines of numbers; the last is {quoted(held[-1])}"
            ) from None
        ends = [count for _, count in self._arrivals[:-1]]
        batches = [parser.rows(held[start:stop]) for start, stop in pairwise([0, *ends, len(held)])]
        counts = accumulate(map(len, batches))
        self._arrivals = [(when_s, count) for (when_s, _), count in zip(self._arrivals, counts, strict=False)]
        self.rate_hz = parser.clock.rate_hz if parser.clock else parser.stated_hz or self._measured_rate()
        parser.choose_units(self.rate_hz)
        self._parser, self.signals = parser, parser.columns.signals
        return self._next_block(parser, list(chain(*batches)), self._last_s, 0)

    def _measured_rate(self) -> float:
        # The first arrival holds all that had piled up before anybody read.
        times_s, counts = np.array(self._arrivals[1:] or self._arrivals).T
        span_s = times_s[-1] - times_s[0]
        rate_hz = (
            float(np.polyfit(times_s - times_s[0], counts, 1)[0]) if span_s >= _LEAST_MEASURE_S else math.inf
        )
        if rate_hz > _HIGHEST_RATE_HZ:
            raise InputError(
                f"the lines of {self._name} came all at once, so their rate is unknown; give --rate"
            )
        whole = round(rate_hz)
        rate_hz = whole if math.isclose(rate_hz, whole, rel_tol=0.005) else float(f"{rate_hz:.4g}")
        log.info("measured %g lines a second", rate_hz)
        return rate_hz

    def _next_block(
        self, parser: LineParser, rows: list[list[str]], now_s: float, silence_s: float
    ) -> Block | None:
        steps = [1] * len(rows)
        if parser.clock:
            rows, steps = parser.clock.in_order(rows, flush=self.ended or (not rows and silence_s > _PAUSE_S))
        if not rows:
            return None
        # Lines that were only held up come in a rush. Too few of them mean that the sketch had stopped.
        due, is_timed = round(silence_s * self.rate_hz), parser.clock or parser.stated_hz
        if not is_timed and silence_s > _GAP_S and due > 2 * len(rows) + 2:
            steps[0] += due - len(rows)
        periods = list(accumulate(steps, initial=self._periods_given - 1))[1:]
        self._periods_given = periods[-1] + 1
        self._arrivals[-1] = now_s, self.next_period
        return parser.block(rows, periods)


def _decoded(lines: Sequence[bytes]) -> list[str]:
    """Without empty lines, and those whose start was missed."""
    texts = (
        line.decode("utf-8-sig", errors="replace").strip(" \0") for line in lines if not line.startswith(b"?")
    )
    return [own for text in texts if text.strip() for own in plain_lines(text)]

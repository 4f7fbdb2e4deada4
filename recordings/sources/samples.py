"""A source's rows as chunks of recordings, in physical units and in bounded memory."""

import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from motegen.base.errors import InputError
from motegen.base.feedback import Advance, counted
from motegen.recordings.findings import COUNT_ROWS, NAME_SENSOR_COLUMN, Findings
from motegen.recordings.labels.spelling import NameTable
from motegen.recordings.recording import UNLABELLED, Recording
from motegen.recordings.sources.scaling import Scaling
from motegen.recordings.sources.source import Source
from motegen.recordings.sources.unit_choice import UnitChoice, UnitClues
from motegen.recordings.spacing import turns_taken
from motegen.recordings.time.even_sampling import EvenSampler, Rows, joined_rows
from motegen.recordings.time.tick_units import POSSIBLE_HZ

WINDOW_VALUES = 1 << 21
"""Rates and units are judged on this many values: nearly two hours of one node at 100 Hz."""
_FEW_SPLITS = 10
_ROWS_LOST_AT_A_SPLIT = 25  # about: no window spans one
_LONE_LABELS = 0.1  # the share of labelled rows below which labels may have been typed only once
_LEAST_JUDGED_ROWS = 200  # fewer do not show whether sensors take turns or values are held
_FAR_SLOWER = 0.2  # a sensor that gives fewer new values for each row has lost most of a movement
_HELD_SHARE, _HELD_STEP_MG = (0.02, 0.55), 40  # a slow sensor changes in this share of rows, by this much


class SampleReader:
    """Reads a source once. Times stay on the source's own clock."""

    def __init__(self, source: Source, labels: NameTable, scaling: Scaling) -> None:
        self._source, self._labels, self._scaling = source, labels, scaling
        self._findings = source.findings
        self._subjects = NameTable(source.findings.source, exact=source.columns.tidy)
        self.first_s = np.nan
        """The time of the first row, even if it was left out for lack of values."""
        self.last_s = np.inf
        """The time of the last row, once that has been read."""

    def chunks(self, advance: Advance) -> Iterator[tuple[int, Recording]]:
        """Each chunk with the number of its stretch."""
        source, findings, sampler = self._source, self._findings, None
        found = False
        for raw in self.windows(advance):
            if sampler is None:
                self._scaling.choose(raw.times, raw.values)
                self._check_labels(raw.labels)
                signals = self._scaling.signals
                slow = np.array([signal.quantity == "pressure" for signal in signals])
                counted_hz = source.clock.ticks_per_second if source.clock.column is None else None
                sampler = EvenSampler(findings, source.said.max_gap_s, slow, counted_hz)
            rows = replace(raw, values=self._scaling.values(raw.values))
            if not found and np.isnan(self.first_s) and np.isnan(rows.values[0, ~slow]).any():
                self.first_s = float(raw.times[np.isfinite(raw.times).argmax()])
            stated = source.subject and unicodedata.normalize("NFC", source.subject)  # as typed on any system
            labels, subjects = self._labels.names, (*self._subjects.names, stated)
            for stretch, start_s, rate_hz, values, numbers, subject in sampler.feed(rows):
                fields = findings.source, subjects[subject], start_s, rate_hz, signals, values
                chunk = Recording(*fields, labels, numbers, source.sensor_mode)
                if not found:
                    self.first_s = float(np.fmin(self.first_s, chunk.start_s))
                    self._check_rate(chunk)
                found = True
                yield stretch, chunk
        if not found:
            raise InputError(f"{findings.source} has no row with a time and all its values")
        self._report_totals()

    def windows(self, advance: Advance) -> Iterator[Rows]:
        """The rows, about `WINDOW_VALUES` values at a time."""
        held, size = list[Rows](), 0
        for rows in self._blocks(advance):
            if size >= WINDOW_VALUES:
                window, held, size = joined_rows(*held), [], 0
                yield window
            held.append(rows)
            size += len(rows) * max(3, rows.values.shape[1])
        if held:
            window, held = joined_rows(*held), []
            self.last_s = float(np.fmax.reduce(window.times))
            yield window

    def _blocks(self, advance: Advance) -> Iterator[Rows]:
        """The values are still those of the file's columns."""
        source, columns, said = self._source, self._source.columns, self._source.said
        clock, label, subject = source.clock.restarted(), UNLABELLED, UNLABELLED
        for cells in source.rows(advance):
            self._findings.rows += cells.length
            if columns.label is None or said.label is not None:
                labels = np.full(cells.length, self._labels.number(source.label or ""), np.int16)
            else:
                labels = self._labels.numbers(cells.texts[columns.label])
                labels = _forward_filled(labels, label) if said.fill_labels else labels
            subjects = np.full(cells.length, UNLABELLED, np.int16)
            if columns.subject is not None and said.subject is None:
                subjects = _forward_filled(self._subjects.numbers(cells.texts[columns.subject]), subject)
            label, subject = labels[-1], subjects[-1]
            times = clock.seconds(cells, self._findings, said.skip_bad_rows)
            yield Rows(times, cells.table(columns.measured), labels, subjects)

    def _check_labels(self, labels: NDArray[np.int16]) -> None:
        marked = labels != UNLABELLED
        if marked.any() and marked.mean() < _LONE_LABELS and not (marked[1:] & marked[:-1]).any():
            remedy = "if it holds until the next, set fill_labels = true in motegen.toml"
            self._findings.warn("lone labels", f"each label covers one row only; {remedy}")

    def _check_rate(self, chunk: Recording) -> None:
        source, findings = self._source, self._findings
        if not source.has_acceleration:
            return
        is_odd = not POSSIBLE_HZ[0] <= chunk.rate_hz <= POSSIBLE_HZ[1]
        if is_odd and source.clock.column is not None and not source.said.rate_hz:
            text = f"its times give {chunk.rate_hz:.4g} Hz; if that is wrong, give --time-unit"
            findings.warn("odd rate", text)
        if len(chunk) > _LEAST_JUDGED_ROWS and not source.columns.tidy:
            if sensors := turns_taken(chunk.values[:2048, :3]):
                text = f"its rows seem to come from {sensors} sensors in turn; {NAME_SENSOR_COLUMN}"
                findings.warn("interleaved", text)
            changes = np.abs(np.diff(chunk.values[:8192, :3], axis=0)).max(axis=1)
            moves = changes[changes.round(2) > 0]
            if _HELD_SHARE[0] < len(moves) / len(changes) < _HELD_SHARE[1] and moves.mean() > _HELD_STEP_MG:
                share = len(moves) / len(changes)
                text = f"most values repeat the row before, and change at only {share * chunk.rate_hz:.2g} Hz"
                (findings.warn if share < _FAR_SLOWER else findings.note)("held", text)

    def _report_totals(self) -> None:
        findings = self._findings
        self._scaling.report_clipping()
        if findings.interpolated:
            text = f"interpolated {counted(findings.interpolated, 'missing sample')}"
            findings.note_or_warn("interpolated", text, findings.interpolated / findings.rows, COUNT_ROWS)
        if findings.gaps and (self._source.layout.in_clips or self._source.columns.clip is not None):
            findings.note("in clips", f"read it as {findings.gaps + 1:,} separate clips")
        elif findings.gaps or findings.steps_back:
            back = counted(findings.steps_back, "step") + " backwards in time"
            causes = compress([counted(findings.gaps, "gap"), back], [findings.gaps, findings.steps_back])
            splits = findings.gaps + findings.steps_back
            findings.note_or_warn(
                "split",
                f"split at {' and '.join(causes)}",
                (splits > _FEW_SPLITS) * splits * _ROWS_LOST_AT_A_SPLIT / findings.rows,
                "if these are not separate takes, check --time-unit, or raise max_gap_s in motegen.toml",
            )


def share_units(sources: Iterable[Source]) -> None:
    """Let the files of each layout decide their unit together."""
    layouts: dict[object, UnitChoice] = {}
    for source in sources:
        layout, indexes = source.layout, tuple(group.indexes for group in source.columns.groups)
        said, sensor = source.said, tuple(source.only.values())
        key = layout.names, layout.width, indexes, sensor, said.zero, said.unit, *source.kinds
        source.unit_choice = layouts.setdefault(key, source.unit_choice)
        source.unit_choice.clues.append(partial(_unit_clues, source))


def _unit_clues(source: Source) -> UnitClues:
    """What the first rows say about the units. Errors are left for the reading of the file itself."""
    silent = replace(source, findings=Findings(source.findings.source))
    scaling = Scaling(silent)
    with suppress(InputError):
        for raw in SampleReader(silent, NameTable(silent.findings.source), scaling).windows(lambda _: None):
            return scaling.clues(raw.times, raw.values)
    return UnitClues()


def _forward_filled(numbers: NDArray[np.int16], above: int) -> NDArray[np.int16]:
    """Empty cells take the last value above them. `above` is the one before the first row."""
    if numbers.min() != UNLABELLED:
        return numbers
    known = np.append(np.int16(above), numbers)
    return np.asarray(known[np.maximum.accumulate(np.arange(1, len(known)) * (numbers != UNLABELLED))])

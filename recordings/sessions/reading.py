"""Reading one session: its files, joined if there are several, with their labels."""

import math
from collections.abc import Iterator
from dataclasses import replace

from motegen.base.feedback import Advance
from motegen.recordings.findings import quoted
from motegen.recordings.gravity import measure_gravity
from motegen.recordings.labels.edits import Overlay
from motegen.recordings.labels.placing import PlacedTrack
from motegen.recordings.labels.spelling import NameTable
from motegen.recordings.labels.time_base import Extent
from motegen.recordings.recording import Count, Recording
from motegen.recordings.resampling import stretches
from motegen.recordings.sessions.archives import Archives
from motegen.recordings.sessions.discovery import Session
from motegen.recordings.sessions.joining import LoadedSource, align, join
from motegen.recordings.sources.samples import SampleReader
from motegen.recordings.sources.scaling import NoValuesError, Scaling
from motegen.recordings.time.tick_units import SAME_RATE


class SessionReader:
    """Reads a session once. One file is streamed; several are held in memory to be joined."""

    def __init__(self, session: Session, archives: Archives) -> None:
        self.session, self._archives = session, archives
        self._main = main = session.sources[0]
        self._names = NameTable(session.name, main.said.labels, exact=main.columns.tidy)
        self._track_rules = any(source.said.track for source in session.sources) and bool(session.track)
        self._first_s, self._last_s = math.nan, math.inf
        self.date_s: float | None = None
        """Where the file has dates, the Unix time that became time 0."""

    def chunks(self, advance: Advance) -> Iterator[tuple[int, Recording]]:
        """Each chunk with the number of its stretch."""
        with self._archives.naming_origins():
            if (edits := self.session.edits) is None:
                yield from self._labelled(advance)
                return
            self._main.findings.note("edits", f"took labels from {edits.path.name}")
            overlay = Overlay(edits, self._main.said.labels)
            yield from ((number, overlay.apply(number, chunk)) for number, chunk in self._labelled(advance))

    def _labelled(self, advance: Advance) -> Iterator[tuple[int, Recording]]:
        main, track, origin_s = self._main, None, None
        totals = () if self.session.total is None else (Count(self.session.total),)
        chunks = self._single(advance) if len(self.session.sources) == 1 else self._joined(advance)
        for stretch, chunk in self._at_stated_rate(chunks):
            if origin_s is None:
                dated = (main.clock.is_calendar or main.clock.dates is not None) and not main.columns.tidy
                origin_s = chunk.start_s if dated else 0.0
                self.date_s = origin_s if dated and main.clock.is_calendar else None
                track = self._placed_track(chunk)
                counts, marks_s = track.counts(origin_s) if track else ((), ())
            chunk = track.label(chunk, overrule=self._track_rules) if track else chunk
            start_s = round(chunk.start_s - origin_s, 6) + 0.0
            yield stretch, replace(chunk, start_s=start_s, counts=totals + counts, marks_s=marks_s)
        if track:
            track.finish()
        for spellings in self._names.merged():
            text = f"{' and '.join(map(quoted, spellings))} are one label"
            main.findings.note(f"spellings {spellings[0]}", text)

    def _at_stated_rate(self, chunks: Iterator[tuple[int, Recording]]) -> Iterator[tuple[int, Recording]]:
        """Speed the clock up or slow it down, from the first row on, to the rate that the user states."""
        speed, stated_hz = None, self._main.said.rate_hz
        for stretch, chunk in chunks:
            if speed is None:
                speed, times = 1.0, f"its times give {chunk.rate_hz:.4g} Hz"
                if stated_hz and abs(chunk.rate_hz / stated_hz - 1) > SAME_RATE:
                    speed = stated_hz / chunk.rate_hz if self.session.rate_hz else 1.0
                    self._last_s = self._first_s + (self._last_s - self._first_s) / speed
                    kept = f"{times}; the rate of {stated_hz:g} Hz is for the files without times"
                    changed = f"read at {stated_hz:g} Hz as given, although {times}"
                    self._main.findings.warn("stated rate", kept if speed == 1 else changed)
            if speed != 1:
                start_s = self._first_s + (chunk.start_s - self._first_s) / speed
                chunk = replace(chunk, start_s=start_s, rate_hz=round(chunk.rate_hz * speed, 9))
            yield stretch, chunk

    def _placed_track(self, first: Recording) -> PlacedTrack | None:
        main, track = self._main, self.session.track
        if track is None:
            return None
        if not (main.format and main.format.numbered_track):
            main.findings.note("track", f"took labels from {track.path.name}")
        if self._track_rules:
            self._names = NameTable(self.session.name, main.said.labels)
        extent = Extent(self._first_s, self._last_s, first.rate_hz, main.clock)
        return PlacedTrack(track, extent, main.said, self._names, main.findings)

    def _single(self, advance: Advance) -> Iterator[tuple[int, Recording]]:
        reader = SampleReader(self._main, self._names, Scaling(self._main))
        for stretch, chunk in reader.chunks(advance):
            if math.isnan(self._first_s):
                self._first_s, self._last_s = reader.first_s, reader.last_s
            yield stretch, chunk

    def _joined(self, advance: Advance) -> Iterator[tuple[int, Recording]]:
        sources = self.session.sources
        with_gravity = {node for source in sources for node, kind in source.parts if kind == "gravity"}
        scalings: dict[str | None, Scaling] = {}
        files = {}
        # Gravity shows the unit of linear acceleration, and acceleration hints at that of the gyroscope.
        for source in sorted(sources, key=lambda s: ("gravity" not in s.kinds, not s.has_acceleration)):
            node = min(source.parts, key=str)[0]
            scalings[node] = Scaling(source, scalings.get(node), paired=node in with_gravity)
            reader = SampleReader(source, self._names, scalings[node])
            try:
                files[source] = LoadedSource(source, list(stretches(reader.chunks(advance))), reader.first_s)
            except NoValuesError:
                if source.kinds - {"gyro", "pressure"}:
                    raise
        logged = [files[source] for source in sources if source in files]
        self._first_s, self._last_s = logged[0].first_s, max(s.end_s for s in logged[0].stretches)
        align(logged)
        joined = join(logged, self.session.name)
        findings = self._main.findings
        if others := [str(file.source.path) for file in logged[1:] if file.source.path != self._main.path]:
            findings.note("joined", f"joined with {', '.join(others)}")
        longest = max(joined, key=len)
        for node, axes in longest.accelerations.items():
            findings.magnitude_mg[node] = measure_gravity(axes.astype(float), longest.rate_hz).magnitude
        for number, stretch in enumerate(joined):
            yield number, replace(stretch, label_names=self._names.names)

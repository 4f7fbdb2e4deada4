"""Reading a history from a node, and clearing it."""

import struct
import time
from dataclasses import dataclass

from motegen.base.errors import InputError
from motegen.base.feedback import progress
from motegen.device.history.records import EpochRecord, Record, Start, parse_epoch, records_of
from motegen.device.link.frames import OVERHEAD_BYTES
from motegen.device.link.messages import Feature, LinkError, Request, unpack
from motegen.device.link.session import Link

_FORMAT = 1
_READ_REQUEST_BYTES = OVERHEAD_BYTES + 4
_ATTEMPTS = 20


@dataclass(frozen=True)
class Status:
    unit_bytes: int
    pages: int
    page_bytes: int
    page: int
    """The newest page. `sequence` is its number in the order of writing, and `offset` its first free byte."""
    sequence: int
    offset: int
    run: int
    epoch_samples: int
    epoch_start: int
    samples: int
    clock_s: int
    """The length of the run by the node's own clock, or 0 if that is no better than the sensor's."""
    labellers: int

    @property
    def end(self) -> tuple[int, int]:
        return self.sequence, self.offset


@dataclass(frozen=True)
class Fetched:
    status: Status
    records: list[Record]
    """Oldest first. The last Start describes the running node, and dates it by this computer's clock."""
    open_epoch: EpochRecord | None
    fetched_at: float


class HistoryReader:
    """Keeps the pages that it has read, so that a second look costs only what the node has added."""

    def __init__(self, link: Link) -> None:
        if Feature.HISTORY not in link.greeting.features:
            raise InputError(
                f"the node on {link.port.name} keeps no history. It needs a model and a sensor, a board that "
                "has room for one (docs/history.md), and a `motegen flash` without --no-history"
            )
        self._link = link
        self._pages: dict[int, tuple[int, bytes]] = {}  # by sequence number: where it lies, and its bytes

    def fetch(self) -> Fetched:
        """Everything up to this moment. The node goes on writing meanwhile, and writes nothing for this."""
        status = self._status(Request.HISTORY)
        for _ in range(_ATTEMPTS):
            self._read_pages(status)
            body = self._link.ask(Request.OPEN_EPOCH)
            before, status = status, self._status(Request.HISTORY)
            if status.end == before.end:
                return self._fetched(status, self._open_epoch(body))
        raise LinkError(f"the node on {self._link.port.name} writes its history faster than it can be read")

    def seal(self) -> Fetched:
        """Make the node close its epoch and begin a new page. Returns all that `forget` would erase."""
        status = self._status(Request.SEAL)
        self._read_pages(status)
        self._pages.pop(status.sequence, None)
        return self._fetched(status, None)

    def forget(self) -> None:
        """After `seal`: erase the pages that were read, oldest first."""
        for sequence, (page, _) in self._pages.items():
            self._link.ask(Request.FORGET_PAGE, struct.pack("<HH", page, sequence))

    def _status(self, request: Request) -> Status:
        version, *fields = unpack("<BBHHHHHHIIIIB", self._link.ask(request))
        status = Status(*fields)
        if version != _FORMAT or not status.unit_bytes or status.page >= status.pages:
            raise LinkError(
                f"this motegen cannot read the history on {self._link.port.name}; upgrade motegen"
            )
        return status

    def _open_epoch(self, body: bytes) -> EpochRecord:
        try:
            return parse_epoch(body)
        except ValueError:
            raise LinkError("the node's history makes no sense; flash it again") from None

    def _read_pages(self, status: Status) -> None:
        """All pages at first, and later only the one that was the newest and those after it."""
        newest_read = next(reversed(self._pages), None)
        count = status.pages if newest_read is None else (status.sequence - newest_read) % 2**16 + 1
        pages = [(status.page - age) % status.pages for age in reversed(range(min(count, status.pages)))]
        with progress("fetching the history", len(pages)) as advance:
            for page in pages:
                self._read_page(status, page)
                advance(1)

    def _read_page(self, status: Status, page: int) -> None:
        def start_of(content: bytes) -> Record | None:
            return next(records_of(content, status.unit_bytes), None)

        start = start_of(head := self._read(page, 0, 1))
        # A page that is newer than `status` is read in the next round.
        if isinstance(start, Start) and (status.sequence - start.sequence) % 2**16 < 2**15:
            end = status.offset if start.sequence == status.sequence else status.page_bytes
            content = head + self._read(page, len(head), end)
            self._pages[start.sequence] = page, content[:end]

    def _read(self, page: int, start: int, end: int) -> bytes:
        greeting = self._link.greeting
        window = min(greeting.window, 1 + greeting.backlog_bytes // _READ_REQUEST_BYTES)
        offsets = range(start, end, greeting.reply_bytes)
        requests = ((Request.READ_PAGE, struct.pack("<HH", page, offset)) for offset in offsets)
        return b"".join(self._link.ask_all(requests, window))

    def _fetched(self, status: Status, open_epoch: EpochRecord | None) -> Fetched:
        greeting, now = self._link.greeting, time.time()
        records = [r for _, page in self._pages.values() for r in records_of(page, status.unit_bytes)]
        running = Start(
            status.sequence,
            status.run,
            greeting.model_hash,
            round(now),
            status.samples,
            status.epoch_start,
            greeting.rate_millihz,
            status.labellers,
        )
        return Fetched(status, [*records, running], open_epoch, now)

"""A conversation with a node: the greeting, requests that survive a bad line, and events."""

import re
import struct
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

from motegen.base.feedback import log
from motegen.device.link.frames import Decoder, Frame, encode
from motegen.device.link.messages import (
    DEFAULT_BAUD,
    FIRST_EVENT,
    REPLY,
    Event,
    Feature,
    Greeting,
    LinkError,
    Request,
    parse_greeting,
)
from motegen.device.link.ports import open_transport
from motegen.device.link.transport import Transport

GREETING_PATIENCE_S = 4.0
REPLY_PATIENCE_S = 5.0
_RETRY_S = 0.25
_EXCHANGE_BITS = 1500  # the longest request and reply
_OTHER_BAUDS = (115_200, 57_600, 38_400, 19_200, 9_600, 230_400)
_KEPT_EVENTS = 1 << 16
_STREAM_STARTS = (Request.LIVE | REPLY, Request.REWIND | REPLY)
_REFUSALS = {1: "it does not know the request", 2: "the request is malformed", 3: "no stream has begun"}

# STK500v2's "leave programming mode". The Mega's bootloader stays for as long as bytes keep coming, unless
# it is told this. Other bootloaders leave at any nonsense, and a node drops it as a damaged frame.
_LEAVE_BOOTLOADER = b"\0\x1b\x01\x00\x01\x0e\x11\x04\0"
_HELLO = b"\0" + encode(Frame(Request.HELLO, 0))


class NodeResetError(LinkError):
    """The node has started afresh. Greet it again."""


class RefusalError(LinkError):
    """The node has refused a request, for example because its firmware is older than the request."""


class Link:
    def __init__(self, port: Transport, finds_baud: bool = False) -> None:
        """With `finds_baud`, the link switches to another usual baud rate if the node answers there."""
        self.port, self._finds_baud = port, finds_baud
        self.greeting: Greeting
        self.events: deque[Frame] = deque(maxlen=_KEPT_EVENTS)
        self.retries = 0
        self.computing_s = 0.0
        """How long a request may keep the node busy, so that a slow model is not taken for a lost frame."""
        self._decoder = Decoder()
        self._sequence = 0
        self._awaited_start: int | None = None
        self._reset_at = time.monotonic()  # opening the port may have reset the board

    def greet(self) -> Greeting:
        heard = bytearray()
        if not self.try_greeting(GREETING_PATIENCE_S, heard):
            self.greet_at_other_baud(bytes(heard))
        return self.greeting

    def greet_again(self) -> None:
        """Repeat the greeting, as is needed after the node has reset."""
        before, self._reset_at = self.greeting, time.monotonic()
        if self.greet() != before:
            raise LinkError(f"the board on {self.port.name} has changed its firmware in mid-run")

    def try_greeting(
        self, patience_s: float, heard: bytearray, give_up: Callable[[bytearray], bool] = lambda heard: False
    ) -> bool:
        """Whether a node answers in that time. All that arrives is added to `heard`."""
        start = time.monotonic()
        again = start + _RETRY_S + self.port.latency_s
        self.port.write(_HELLO)
        while (now := time.monotonic()) < start + patience_s and not give_up(heard):
            start = now if self.port.is_away else start
            if now > again:
                self.port.write(_LEAVE_BOOTLOADER + _HELLO)
                again = now + _RETRY_S + self.port.latency_s
            heard += (data := self.port.read())
            for frame in self._decoder.feed(data):
                if frame.type == Request.HELLO | REPLY:
                    self.greeting = parse_greeting(frame.payload)
                    self._sequence, self._awaited_start = 1, None
                    self.events.clear()
                    self._give_time()
                    return True
                if frame.type == Event.STARTED:
                    again = now
        return False

    def greet_at_other_baud(self, heard: bytes) -> None:
        """After a failed greeting, find the node or raise LinkError with the likely cause."""
        name, baud = self.port.name, self.port.baud
        if _HELLO in heard:
            raise LinkError(f"{name} only echoes what it is sent: it is a modem or a loop, not a node")
        if lines := re.findall(rb"(?<=\n)[ -~\t]{4,60}(?=\r?\n)", heard):
            raise LinkError(
                f"the board on {name} prints text ({lines[0].decode()!r}) and is not a motegen node; "
                "`motegen flash` makes it one"
            )
        for other in _OTHER_BAUDS:
            if baud is not None and other != baud:
                self.port.set_baud(other)
                if self.try_greeting(1.6 * _RETRY_S, bytearray()):
                    if self._finds_baud:
                        log.info("the node answers at %d baud; --baud %d saves this search", other, other)
                        return
                    self.port.set_baud(baud)
                    if self.try_greeting(1.6 * _RETRY_S, bytearray()):  # the node was only late
                        return
                    raise LinkError(
                        f"wrong baud rate: the node on {name} answers at {other}, not {baud}; "
                        f"give --baud {other}"
                    )
        if len(heard) > 8:
            rate = f" at {baud} baud: give its rate with --baud" if baud else ": check the bridge's baud rate"
            raise LinkError(
                f"the board on {name} sends bytes that make no sense{rate}, "
                "or put the node firmware on it with `motegen flash`"
            )
        raise LinkError(
            f"the board on {name} is silent: check that this is its port and that it has power, "
            "then put the node firmware on it with `motegen flash`"
        )

    def ask(self, request: Request, payload: bytes = b"") -> bytes:
        (reply,) = self.ask_all([(request, payload)])
        return reply

    def ask_all(self, requests: Iterable[tuple[Request, bytes]], window: int = 1) -> Iterator[bytes]:
        """The replies in order, with up to `window` requests on their way at once. Each runs exactly once."""
        waiting: deque[Frame] = deque()
        replies: dict[int, Frame] = {}
        for request, payload in requests:
            waiting.append(Frame(request, self._sequence, payload))
            if request | REPLY in _STREAM_STARTS:
                self._awaited_start = self._sequence
            self._sequence = (self._sequence + 1) % 256
            self.port.write(encode(waiting[-1]))
            if len(waiting) >= window:
                yield self._oldest_reply(waiting, replies)
        while waiting:
            yield self._oldest_reply(waiting, replies)

    def listen(self) -> list[Frame]:
        """The events that have arrived, waiting a moment if none has."""
        if not self.events:
            self._receive()
        events = list(self.events)
        self.events.clear()
        return events

    def _give_time(self) -> None:
        """Any visit dates the node's history. The node also learns how long its reset may have taken."""
        if Feature.HISTORY in self.greeting.features:
            reset_ds = min(255, round(10 * (time.monotonic() - self._reset_at)))
            with suppress(NodeResetError):  # the next request finds that again
                self.ask(Request.CLOCK, struct.pack("<IB", round(time.time()) % 2**32, reset_ds))

    def _receive(self) -> list[Frame]:
        frames = self._decoder.feed(self.port.read())
        if any(frame.type == Event.STARTED for frame in frames):
            raise NodeResetError(f"the board on {self.port.name} has reset: check its power and its cable")
        for frame in frames:
            if frame.type >= FIRST_EVENT:
                self.events.append(frame)
            elif frame.type in _STREAM_STARTS and frame.sequence == self._awaited_start:
                self._awaited_start = None
                self.events.clear()  # those before this reply belong to the stream as it was
        return frames

    def _oldest_reply(self, waiting: deque[Frame], replies: dict[int, Frame]) -> bytes:
        oldest = waiting[0]
        alive = sent = time.monotonic()
        line_s = _EXCHANGE_BITS / (self.port.baud or DEFAULT_BAUD)
        retry_s = _RETRY_S + self.computing_s + self.port.latency_s + line_s
        while oldest.sequence not in replies:
            now = time.monotonic()
            alive = now if self.port.is_away else alive
            if now - alive > REPLY_PATIENCE_S + self.port.stall_s + 2 * retry_s:
                raise LinkError(
                    f"the node on {self.port.name} has stopped answering, or the line damages every frame: "
                    "check its power and its cable"
                )
            if now - max(alive, sent) > retry_s:
                missing = (encode(frame) for frame in waiting if frame.sequence not in replies)
                self.port.write(_LEAVE_BOOTLOADER + b"".join(missing))
                self.retries += 1
                sent = now
            for frame in self._receive():
                if frame.type == Event.VALUE:
                    alive = now
                elif any(
                    frame.sequence == w.sequence and frame.type in (REPLY, w.type | REPLY) for w in waiting
                ):
                    replies[frame.sequence] = frame
        reply = replies.pop(waiting.popleft().sequence)
        if reply.type == REPLY:
            reason = _REFUSALS.get(int.from_bytes(reply.payload[:1], "little"), "it gives no known reason")
            raise RefusalError(f"the node on {self.port.name} refuses {Request(oldest.type).name}: {reason}")
        return reply.payload


@contextmanager
def connect(port: str, baud: int | None = DEFAULT_BAUD) -> Iterator[Link]:
    """Open the port and greet its node. If `baud` is None, the node's baud rate is found by trying."""
    with open_transport(port, DEFAULT_BAUD if baud is None else baud) as opened:
        link = Link(opened, finds_baud=baud is None)
        link.greet()
        yield link

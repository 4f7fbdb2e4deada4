"""A node in live mode: starting it, and the reports that it sends."""

import struct
import time
from contextlib import suppress
from dataclasses import dataclass
from enum import IntFlag

from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.device.link.frames import Frame
from motegen.device.link.messages import Event, Feature, LinkError, Request, unpack
from motegen.device.link.session import Link, NodeResetError, RefusalError
from motegen.model.sensors import SENSORS, Sensor
from motegen.model.sensors.notes import note_from_wire

SILENCE_LIMIT_S = 5.0  # a node that runs reports at least once a second
FAULT_LIMIT_S = 5.0
_HEALTH_S, _HEALTH_ATTEMPTS = 3.0, 3

_FAULTS = {
    1: "no sensor answers {where}: check its wires, its power and --sensor",
    2: "the I2C bus is stuck: look for a short on SDA or SCL, or a sensor without power",
    3: "the chip {where} is another (identity {identity:#04x}): check --sensor{guess}",
    4: "the sensor has lost its settings: check its power",
    5: "the sensor cannot be set up as asked",
}


class Reports(IntFlag):
    LABELS = 1
    SAMPLES = 2
    USE_OUTBOX = 4


@dataclass(frozen=True)
class Health:
    status: int
    address: int
    identity: int
    clone: bool

    @property
    def fault(self) -> str | None:
        if self.status == 0:
            return None
        text = _FAULTS.get(self.status, f"the sensor has fault {self.status}")
        where = f"at I2C address {self.address:#04x}" if self.address else "on SPI"
        return text.format(
            where=where, identity=self.identity, guess=f"; it may be the {self.chip}" * bool(self.chip)
        )

    @property
    def chip(self) -> str:
        return " or ".join(sensor.name for sensor in self.sensors)

    @property
    def sensors(self) -> list[Sensor]:
        """The known sensors that have this address and identity."""
        return [
            sensor
            for sensor in SENSORS.values()
            if sensor.identities[0] == self.identity and self.address in sensor.addresses
        ]


@dataclass(frozen=True)
class Sample:
    period: int
    """The number of sample times since the stream began, whether or not each gave a sample."""
    counts: tuple[int, ...]
    is_late: bool = False
    """It has waited in the node's outbox, so its arrival says nothing of the time now."""


@dataclass(frozen=True)
class Label:
    label: int
    period: int
    """The period in which har_step returned the label."""
    since: int
    """The first period of this run of the label."""
    missed: int
    """Periods so far in which the node was too busy to take a sample."""
    further: tuple[tuple[int, int], ...] = ()
    """`label` and `since` of a bundle's further activity models."""
    counts: tuple[int, ...] = ()
    """Each counter's total before this period."""
    pace: tuple[int, int] | None = None
    """Of a lone counter: the count of the run that is under way, and its cadence."""

    @property
    def labels(self) -> tuple[tuple[int, int], ...]:
        """`label` and `since` of every labeller."""
        return (self.label, self.since), *self.further


@dataclass(frozen=True)
class Movement:
    """An event of the model, in periods."""

    label: int
    start: int
    end: int
    confidence: int
    """0 for a model that has none."""


@dataclass(frozen=True)
class Restart:
    """The board has reset, and counts its periods from 0 again."""


@dataclass(frozen=True)
class Loss:
    """Some reports never arrived, because the link was damaged or away."""


Report = Health | Sample | Label | Movement | Restart | Loss


def require_sensor(link: Link) -> None:
    if Feature.SENSOR not in link.greeting.features:
        raise InputError(f"the node on {link.port.name} has no sensor driver; flash it with --sensor")


def resume_live(link: Link) -> None:
    """After a replay, make a node that has a sensor classify its samples again."""
    if Feature.SENSOR in link.greeting.features:
        link.ask(Request.LIVE, bytes([Reports.LABELS]))


class LiveStream:
    """Starts a new stream on the node, and starts it again if the board resets.

    A node with an outbox is asked again for the reports that the link loses.
    """

    def __init__(self, link: Link, reports: Reports) -> None:
        require_sensor(link)
        self.link, self._has_outbox = link, Feature.OUTBOX in link.greeting.features
        self._reports = reports | Reports.USE_OUTBOX if self._has_outbox else reports
        self._next_report: int | None = None  # its number
        self._must_recover, self._drop_outs = False, 0
        self._start()

    def read(self) -> list[Report]:
        """What has arrived, waiting a moment if nothing has."""
        try:
            return self._read()
        except NodeResetError:
            self.link.greet_again()
            log.warning("the board on %s has reset; going on after a gap", self.link.port.name)
            self._start()
            return [Restart()]

    def _read(self) -> list[Report]:
        port = self.link.port
        frames = self.link.listen() if not self._must_recover or port.is_away else []
        if frames or port.is_away:
            self._heard = time.monotonic()
        elif time.monotonic() - self._heard > SILENCE_LIMIT_S + port.stall_s:
            raise LinkError(f"the node on {port.name} has fallen silent: check its power and its cable")
        self._must_recover |= port.drop_outs != self._drop_outs
        if self._must_recover:
            return [] if port.is_away else self._recover()
        reports: list[Report] = []
        for frame in frames:
            number = frame.sequence if self._next_report is None else self._next_report
            if frame.sequence != number % 256:
                if self._has_outbox:
                    self._must_recover = True  # at the next call, so that the reports so far are delivered
                    break
                reports.append(Loss())
                number = frame.sequence
            self._next_report = number + 1
            reports += self._parse(frame)
        return reports

    def _recover(self) -> list[Report]:
        """After a loss or a drop-out. Either request also finds out whether the board has reset meanwhile."""
        self._must_recover, self._drop_outs, wanted = False, self.link.port.drop_outs, self._next_report
        if self._has_outbox:
            (self._next_report,) = unpack("<I", self.link.ask(Request.REWIND, struct.pack("<I", wanted)))
        else:
            self._next_report = None
            with suppress(RefusalError):
                self.link.ask(Request.IMAGE)
        self._heard = time.monotonic()
        return [] if self._has_outbox and self._next_report == wanted else [Loss()]

    def first_health(self) -> Health:
        """The sensor's state at the start. A fault that the node mends by itself at once does not count."""
        faults = 0
        for _ in range(_HEALTH_ATTEMPTS):
            deadline = time.monotonic() + _HEALTH_S
            while time.monotonic() < deadline:
                for report in self.read():
                    if isinstance(report, Health):
                        faults += report.fault is not None
                        if report.fault is None or faults > 1:
                            return report
            self._start()  # the report was lost
        raise LinkError(f"the node on {self.link.port.name} does not report on its sensor; check the cable")

    def _start(self) -> None:
        self._must_recover, self._drop_outs = False, self.link.port.drop_outs
        reply = self.link.ask(Request.LIVE, bytes([self._reports]))
        values, _, per_1000_g, per_1000000_dps = unpack("<BBII", reply)
        if values not in (3, 6) or not per_1000_g or (values == 6 and not per_1000000_dps):
            raise LinkError("the node's description of its sensor makes no sense; flash it again")
        self.scales: tuple[float, ...] = (*[per_1000_g / 1e6] * 3, *[per_1000000_dps / 1e6] * (values - 3))
        """Counts in 1 mg, then in 1 degree a second."""
        self.sensor_mode = note_from_wire(reply[10:])
        self._heard = time.monotonic()
        self._next_report = 0 if self._has_outbox else None

    def _parse(self, frame: Frame) -> list[Report]:
        if frame.type == Event.SAMPLES:
            is_late, first = unpack("<?I", frame.payload)
            size = 2 * len(self.scales)
            starts = range(5, len(frame.payload), size)
            rows = (unpack(f"<{len(self.scales)}h", frame.payload[at : at + size]) for at in starts)
            return [Sample(period, counts, is_late) for period, counts in enumerate(rows, first)]
        if frame.type == Event.SAMPLE:
            period, *counts = unpack(f"<I{len(self.scales)}h", frame.payload)
            return [Sample(period, tuple(counts))]
        if frame.type == Event.LABEL:
            return [_parse_label(frame.payload)]
        if frame.type == Event.MOVEMENT:
            return [Movement(*unpack("<BIIB", frame.payload))]
        return [Health(*unpack("<BBB?", frame.payload))] if frame.type == Event.SENSOR else []


def _parse_label(payload: bytes) -> Label:
    further, counters = divmod(payload[11], 16) if len(payload) > 11 else (0, 0)
    layout = f"<BIIH{'x' * bool(further or counters)}{'BI' * further}{'I' * counters}"
    label, period, since, missed, *numbers = unpack(layout, payload)
    pairs, counts, rest = numbers[: 2 * further], numbers[2 * further :], payload[struct.calcsize(layout) :]
    pace = unpack("<HH", rest) if counters == 1 and len(rest) >= 4 else None
    return Label(
        label, period, since, missed, tuple(zip(pairs[::2], pairs[1::2], strict=True)), tuple(counts), pace
    )


class SensorWatch:
    """Warns of clones and of passing faults, and raises LinkError for a fault that stays."""

    def __init__(self) -> None:
        self._faults = 0

    def note(self, health: Health) -> None:
        if health.fault is None:
            if self._faults:
                log.warning("the sensor is back after a fault, which leaves a gap")
            self._faults = 0
            warn_of_clone(health)
            return
        self._faults += 1  # the node tries again each second
        if self._faults > FAULT_LIMIT_S:
            raise LinkError(health.fault)
        log.warning("%s", health.fault)


def warn_of_clone(health: Health) -> None:
    """Also warns of an address that wastes current."""
    for sensor in health.sensors:
        if sensor.sa0_low_ua and health.address % 2 == 0 and not health.fault:
            log.warning(
                f"at address {health.address:#04x}, the {sensor.name}'s pull-up on SA0 draws about "
                f"{sensor.sa0_low_ua:g} uA more; connect SA0 to VDD for {health.address + 1:#04x}, or use SPI"
            )
    if health.clone and health.chip:
        log.warning("the sensor is the %s, which has other modes; name it with --sensor", health.chip)
    elif health.clone:
        log.warning(
            "the sensor's identity is %#04x: a compatible chip, not a genuine MPU-6050. Going on, "
            "but its noise and offsets differ, so record and run on the same kind",
            health.identity,
        )

"""A bundle: models that stay exactly as they were trained, and how one stream of samples reaches them all."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import get_args

from motegen.model.bundle.feed import Feed
from motegen.model.input import Input
from motegen.model.model import MAX_DELAY, MAX_LABELS, Model, Origin, Role, SampleReader, hash_of
from motegen.model.rows import require
from motegen.model.stages.classifiers.novelty import Novelty
from motegen.model.stages.gate import Gate

MAX_MEMBERS = 7
MAX_NAME_LENGTH = 20
COUNT_BLOCKS = 4
"""A count that is split by activity waits in this many blocks for the label of its samples."""
# With one of these, a member's names in the C would clash with the bundle's or with the firmware's.
_TAKEN_NAMES = frozenset(
    ["channel", "event", "har", "history", "label", "link", "mg", "node_history", "offset", "scale", "twin"]
)

ROLES: tuple[Role, ...] = get_args(Role)
"""A bundle's members stand in this order."""


def enrolment_slots(model: Model) -> int:
    return sum(stage.slots for stage in model.stages if isinstance(stage, Novelty))


def is_member_name(name: str) -> bool:
    well_formed = re.fullmatch(r"[a-z](_?[a-z0-9])*", name) and len(name) <= MAX_NAME_LENGTH
    return bool(well_formed) and name not in _TAKEN_NAMES and "model" not in name.split("_")[1:]


@dataclass(frozen=True)
class Member:
    name: str
    feed: Feed
    model: Model

    @property
    def role(self) -> Role:
        return self.model.role

    @property
    def delay(self) -> int:
        """In the bundle's samples."""
        return math.ceil(self.model.delay * self.feed.period)

    @property
    def period_q8(self) -> int:
        return (self.feed.inputs << 8) // self.feed.outputs

    @property
    def labels(self) -> tuple[str, ...]:
        """The model's, and one for each activity that could be enrolled."""
        enrolled = (f"enrolled {slot + 1}" for slot in range(enrolment_slots(self.model)))
        return () if self.role == "counts" else (*self.model.labels, *enrolled)


@dataclass(frozen=True)
class Bundle(SampleReader):
    """Constructing one checks it, and raises ValueError if the C could misbehave.

    To firmware it looks like one model, whose step returns the first member's label.
    """

    input: Input
    members: tuple[Member, ...]
    gate: Gate | None = None
    """Withholds the samples from all members while the wearer is still."""
    count_by: str | None = None
    """The member by whose label each count is split."""

    def __post_init__(self) -> None:
        row_format, names = self.input.row_format(), [member.name for member in self.members]
        require(2 <= len(names) <= MAX_MEMBERS, f"a bundle has 2 to {MAX_MEMBERS} members")
        require(len(set(names)) == len(names), "two members have the same name")
        places = [ROLES.index(member.role) for member in self.members]
        require(places == sorted(places), f"its members must stand in the order {', '.join(ROLES)}")
        for member in self.members:
            try:
                self._check(member)
            except ValueError as error:
                raise ValueError(f"member {member.name!r}: {error}") from None
        require(len(self.labels) <= MAX_LABELS, f"its members have more than {MAX_LABELS} labels together")
        require(
            sum(bool(enrolment_slots(m.model)) for m in self.members) < 2,
            "only one member can take enrolments",
        )
        if self.count_by is not None:
            require(self.having("counts"), "it splits a count by activity, but no member counts")
            labellers = [member.name for member in self.having("labels")]
            require(self.count_by in labellers, f"{self.count_by!r} is no member that labels activities")
        if self.gate:
            self.gate.check(row_format, self.delay)

    def _check(self, member: Member) -> None:
        require(is_member_name(member.name), "its name cannot be part of C identifiers")
        member.feed.check(self.input, member.model.input)
        fed = {route.target for route in member.feed.routes}
        require(fed >= member.model.used_channels, "its feed leaves out a channel that it reads")
        require(member.delay <= MAX_DELAY, f"its delay is above {MAX_DELAY} of the bundle's samples")
        timing = member.model.timings[-1]
        oldest_start = (timing.first_step + 256 * timing.hop) * member.period_q8
        require(member.role != "events" or oldest_start < 1 << 30, "its events are too long for this rate")

    def having(self, role: Role) -> list[Member]:
        return [member for member in self.members if member.role == role]

    def member(self, name: str) -> Member:
        return next(member for member in self.members if member.name == name)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """Those of all members in turn. One that an earlier member has too starts with its member's name."""
        labels: list[str] = []
        for member in self.members:
            labels += [f"{member.name} {label}" if label in labels else label for label in member.labels]
        return tuple(labels)

    @cached_property
    def label_offsets(self) -> dict[str, int]:
        """For each member, what is added to its labels to give the bundle's."""
        offsets = accumulate((len(member.labels) for member in self.members), initial=0)
        return dict(zip((member.name for member in self.members), offsets, strict=False))

    @property
    def delay(self) -> int:
        """The longest of the members', in samples. A stream ends with this many flushes."""
        return max(member.delay for member in self.members)

    def count_block(self, counter: Member) -> int:
        """The samples in each of the blocks in which its counts wait. 0 where the labels are no later."""
        lag = self.member(str(self.count_by)).delay - counter.delay
        return max(0, round(lag / (COUNT_BLOCKS - 0.5)))

    @cached_property
    def origin(self) -> Origin:
        """What flashing and timing need to know of how the members were trained."""
        origins = [member.model.origin for member in self.members]
        return Origin(
            method="bundle",
            gravity_mg=origins[0].gravity_mg,
            sensor_modes=tuple(dict.fromkeys(mode for origin in origins for mode in origin.sensor_modes)),
            bus=next((origin.bus for origin in origins if origin.bus), None),
        )

    @property
    def used_channels(self) -> frozenset[int]:
        routed = frozenset(route.source for member in self.members for route in member.feed.routes)
        return routed.union(self.gate.channels if self.gate else ())

    @cached_property
    def hash(self) -> int:
        """CRC-32 of all that decides the node's output."""
        members = [(member.name, member.feed, member.model.hash) for member in self.members]
        return hash_of((self.input, members, self.gate, self.count_by))

    def describe(self) -> list[str]:
        lines = self.gate.describe(self.input.row_format(), self.input.rate_hz) if self.gate else []
        for member in self.members:
            model = member.model
            what = "counts" if member.role == "counts" else f"{member.role} {', '.join(model.labels)}"
            lines.append(f"{member.name}: {what}; model {model.hash:08x} at {model.input.rate_hz:g} Hz")
        return lines + ([f"each count is split by the label of {self.count_by}"] if self.count_by else [])


Deployable = Model | Bundle
"""What can be generated, verified, measured and flashed."""


def first_step_of(deployable: Deployable) -> int:
    """The call, counted from 0, by which every model has given its first result."""
    if isinstance(deployable, Model):
        return deployable.timings[-1].first_step
    return max(math.ceil((m.model.timings[-1].first_step + 1) * m.feed.period) for m in deployable.members)


def stage_count(deployable: Deployable) -> int:
    """Each of a bundle's feeds counts as a stage."""
    if isinstance(deployable, Model):
        return len(deployable.stages)
    return sum(1 + len(member.model.stages) for member in deployable.members)

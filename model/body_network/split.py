"""Where to cut a pipeline, so that each node runs its own front end and the hub runs the rest."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.model.model import Model
from motegen.model.stages.stage import Join, RowFormat, Stage

MAX_NODES = 32  # five bits of a message's first byte
_WIRE_RANGES = ((1, 0, 2**8 - 1), (1, -(2**7), 2**7 - 1), (2, -(2**15), 2**15 - 1), (4, -(2**31), 2**31 - 1))


@dataclass(frozen=True)
class Piece(Model):
    """The stages that one node runs, which need not end in a label."""

    start: int = 0
    """The first stage that runs here. Earlier ones are kept only to preserve the numbering and timing."""
    received: RowFormat | None = None
    """The format in which stage `start` receives its rows, which replaces the previous stage's output."""

    def __post_init__(self) -> None:
        _ = self.formats

    @cached_property
    def formats(self) -> tuple[RowFormat, ...]:
        formats = [self.input.row_format()]
        for index, stage in enumerate(self.stages, 1):
            formats.append(
                self.received if self.received and index == self.start else stage.output(formats[-1])
            )
        return tuple(formats)

    @property
    def stage_indices(self) -> range:
        return range(self.start, len(self.stages))


@dataclass(frozen=True)
class NodePart:
    name: str
    channels: tuple[int, ...]
    """The model's channels that make up its samples."""
    piece: Piece
    columns: tuple[int, ...]
    """The place in the hub's row of each value that it sends."""


@dataclass(frozen=True)
class SplitModel:
    model: Model
    nodes: tuple[NodePart, ...]
    join: Join
    value_bytes: int
    hub: Piece

    @cached_property
    def reference(self) -> Model:
        """The model that the nodes and the hub compute together while all sensors work."""
        return replace(self.model, sensor_check=None)

    @property
    def hop(self) -> int:
        return self.model.timings[self.hub.start].hop

    @property
    def on_change(self) -> bool:
        """Whether nodes send a row only when it differs from the last."""
        return self.join == "and" and self.hop == 1

    @property
    def payload_rate(self) -> float:
        """Bytes a sample from all nodes, if they send every row."""
        return sum(map(self.payload_bytes, self.nodes)) / self.hop

    def payload_bytes(self, node: NodePart) -> int:
        return self.value_bytes * len(node.columns)


def split_model(model: Model) -> SplitModel:
    """The cut that leaves the least to send. Raises InputError, with the reason, if there is none."""
    names = model.used_nodes
    if len(names) < 2:
        raise InputError(
            f"the model reads only the node {names[0]!r}, so there is nothing to split; leave out --split"
        )
    if len(names) > MAX_NODES:
        raise InputError(
            f"the model reads {len(names)} nodes and a body network holds {MAX_NODES}; train on fewer"
        )
    if model.gate:
        raise InputError(
            "the model cannot be split: its gate needs the motion of all nodes at once; train without --gate"
        )
    splits = []
    try:
        for split in _cuts(model):
            splits.append(split)
    except ValueError as error:
        if not splits:
            raise InputError(f"the model cannot be split: {error}") from None
    best = min(splits, key=lambda s: (not s.on_change, s.payload_rate))
    if not best.on_change and best.payload_rate >= 2 * sum(len(node.channels) for node in best.nodes):
        log.warning("the nodes will send no less than their raw samples; train with a longer --hop")
    if unused := [name for name in model.input.nodes if name not in {node.name for node in best.nodes}]:
        log.info("the model never reads %s, so no node is needed there", ", ".join(unused))
    return best


def _cuts(model: Model) -> Iterator[SplitModel]:
    """Every cut after the raw signals, until a ValueError says why the next stage must run on the hub."""
    channels = {
        name: tuple(i for i, channel in enumerate(model.input.channels) if channel.node == name)
        for name in model.used_nodes
    }
    groups = dict(channels)
    chains: dict[str, tuple[Stage, ...]] = dict.fromkeys(channels, ())
    for cut, (stage, row_format) in enumerate(zip(model.stages, model.formats[1:], strict=True), 1):
        parts = dict(zip(groups, stage.parts(list(groups.values())), strict=True))
        chains = {name: (*chains[name], part) for name, part in parts.items() if part is not None}
        if len(chains) < len(parts):
            raise ValueError(
                f"its {stage.kind} stage does not divide among nodes; train with another --method"
            )
        if stage.join == "concatenate":
            groups = _columns_by_node(row_format, channels)
        else:
            groups = dict.fromkeys(chains, tuple(range(len(row_format.columns))))
        if row_format.meaning != "signal" and (split := _split_at(model, cut, channels, chains, groups)):
            yield split
        if stage.join != "concatenate":
            break
    raise ValueError("the hub could not check what the nodes would send")


def _columns_by_node(
    row_format: RowFormat, channels: dict[str, tuple[int, ...]]
) -> dict[str, tuple[int, ...]]:
    for column in row_format.columns:
        sources = [name for name, indices in channels.items() if column.channels & set(indices)]
        if len(sources) != 1:
            raise ValueError(
                f"{column.name} needs the raw samples of {' and '.join(sources)}, which no node has. "
                "Train with another --features set"
            )
    by_node = {
        name: tuple(i for i, column in enumerate(row_format.columns) if column.channels & set(indices))
        for name, indices in channels.items()
    }
    return {name: columns for name, columns in by_node.items() if columns}


def _split_at(
    model: Model,
    cut: int,
    channels: dict[str, tuple[int, ...]],
    chains: dict[str, tuple[Stage, ...]],
    groups: dict[str, tuple[int, ...]],
) -> SplitModel | None:
    """Split the model before stage `cut`, or return None if a received value could overflow a later stage."""
    value_bytes, received = _as_received(model.formats[cut])
    try:
        hub = Piece(model.input, model.labels, model.stages, start=cut, received=received)
    except ValueError:
        return None
    nodes = []
    for name, columns in groups.items():
        input = replace(model.input, channels=tuple(model.input.channels[i] for i in channels[name]))
        check = model.sensor_check and replace(model.sensor_check, nodes=input.columns_of(name)[:1])
        piece = Piece(
            input, model.labels, chains[name], sensor_check=check if input.columns_of(name) else None
        )
        nodes.append(NodePart(name, channels[name], piece, columns))
    return SplitModel(model, tuple(nodes), model.stages[cut - 1].join, value_bytes, hub)


def _as_received(row_format: RowFormat) -> tuple[int, RowFormat]:
    """The bytes that each value takes, and the row format with every value that those can hold."""
    low, high = min(c.low for c in row_format.columns), max(c.high for c in row_format.columns)
    if row_format.meaning == "mask":  # the hub clears the bits that stand for nothing
        return next(size for size in (1, 2, 4) if high < 256**size), replace(row_format, padded=False)
    size, low, high = next(wire for wire in _WIRE_RANGES if wire[1] <= low and high <= wire[2])
    return size, replace(
        row_format, columns=tuple(replace(c, low=low, high=high) for c in row_format.columns)
    )

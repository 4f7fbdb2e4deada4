"""What firmware takes from a model or a bundle. The node, its host and the example sketch all go by this."""

from collections.abc import Sequence
from dataclasses import dataclass

from motegen.model.bundle.bundle import Bundle, Deployable
from motegen.model.model import FIRST_STATUS, Role


@dataclass(frozen=True)
class Output:
    """The results of one member of a bundle, or of a lone model."""

    name: str
    """The member's name. It is empty for a lone model."""
    role: Role
    delay: int
    """In the node's samples."""
    labels: range = range(1, FIRST_STATUS)
    """The numbers of its labels on the node."""
    splits_counts: bool = False
    """Each count is also kept under this member's label."""


def outputs_of(deployable: Deployable) -> list[Output]:
    if not isinstance(deployable, Bundle):
        return [Output("", deployable.role, deployable.delay)]
    outputs = []
    for member in deployable.members:
        first = deployable.label_offsets[member.name] + 1
        labels = range(first, first + len(member.labels))
        outputs.append(
            Output(member.name, member.role, member.delay, labels, member.name == deployable.count_by)
        )
    return outputs


def labellers(outputs: Sequence[Output]) -> list[Output]:
    """Those of `har_label_at`. The first output is always one, because `har_step` returns its label."""
    return [outputs[0], *(output for output in outputs[1:] if output.role == "labels")]


def counters(outputs: Sequence[Output]) -> list[Output]:
    """Those of `har_count_at`."""
    return [output for output in outputs if output.role == "counts"]

"""How a node describes its model: the names of the labels, and what each member gives."""

import re
from collections.abc import Iterator, Mapping

from motegen.device.link.enrolment import read_store
from motegen.device.link.messages import Feature, LinkError, Request
from motegen.device.link.session import Link, RefusalError
from motegen.model.bundle.bundle import ROLES
from motegen.model.bundle.outputs import Output
from motegen.model.model import FIRST_STATUS, UNKNOWN, UNKNOWN_NAME

_ROLE_OF_LETTER = {role[0]: role for role in ROLES}


def label_names(link: Link) -> list[str]:
    """The names that the node holds, from label 1 on."""
    return list(_texts(link, Request.NAME))


def names_on_node(link: Link) -> dict[int, str]:
    """The names of the running model's labels, and of those that were enrolled."""
    try:
        names = dict(enumerate(label_names(link), 1))
    except RefusalError:  # a user's own firmware need not hold them
        names = {}
    if Feature.STORE in link.greeting.features:
        names |= {r.label: r.title for r in read_store(link).records if r.label not in names}
    return names


def label_name(label: int, names: Mapping[int, str]) -> str:
    if label in names or not label:
        return names.get(label, "")
    return UNKNOWN_NAME if label == UNKNOWN else f"label {label}"


def output_text(output: Output) -> str:
    numbers = output.delay, output.labels.start, output.labels.stop, int(output.splits_counts)
    return " ".join([output.role[0], *map(str, numbers), output.name])


def outputs_on_node(link: Link) -> list[Output]:
    """Empty for firmware that does not describe them."""
    try:
        return [_parsed(text) for text in _texts(link, Request.OUTPUT)]
    except RefusalError:
        return []


def _parsed(text: str) -> Output:
    fields = re.match(r"(\w) (\d+) (\d+) (\d+) ([01]) (\w*)", text, re.ASCII)
    if not fields or fields[1] not in _ROLE_OF_LETTER:
        raise LinkError(
            "the node's description of its model makes no sense; upgrade motegen, or flash it again"
        )
    delay, first, beyond, splits_counts = map(int, fields.groups()[1:5])
    return Output(fields[6], _ROLE_OF_LETTER[fields[1]], delay, range(first, beyond), bool(splits_counts))


def _texts(link: Link, request: Request) -> Iterator[str]:
    for number in range(1, FIRST_STATUS):
        if not (text := link.ask(request, bytes([number]))):
            return
        yield text.decode(errors="replace")

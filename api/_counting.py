"""A counter's total for recordings, and a bundle's total under each activity."""

import numpy as np

from motegen.api._arguments import Data, paths_of
from motegen.api._deployables import DeployableLike, deployable_of, member_named, one_model
from motegen.api._prediction import predict
from motegen.base.errors import InputError
from motegen.model.bundle.bundle import Bundle
from motegen.model.bundle.reference import run_bundle
from motegen.model.stages.stage import Kept
from motegen.recordings.options import ReadOptions
from motegen.recordings.reading import stream_recording
from motegen.trainer.data.background import with_lone_node_as


def count(
    model: DeployableLike, data: Data, *, member: str | None = None, reading: ReadOptions | None = None
) -> int:
    """The steps or repetitions that the node would count: what `har_count` gives after the last flush.

    Args:
        model: A `Model` of `--method count`, a `Bundle` that holds one, or the path of its file.
        data: A recording, or a list of them whose totals are added.
        member: The member of a bundle to use. By default its first counter.
        reading: What the files do not say themselves, such as their rate or unit.
    """
    counter = one_model(deployable_of(model), member, ("counts",))
    if counter.gives != "count":
        raise InputError("the model gives labels and counts nothing; train one with --method count")
    runs = (
        run for source in paths_of(data) for run in predict(counter, source, events=True, reading=reading)
    )
    return sum(run.count or 0 for run in runs)


def count_by_label(
    model: DeployableLike, data: Data, *, member: str | None = None, reading: ReadOptions | None = None
) -> dict[str, int]:
    """What the node would count under each activity. Under "" is what it counts while there is no label.

    Args:
        model: A `Bundle` that was made with `count_by`, or the path of its file.
        data: A recording, or a list of them whose totals are added.
        member: The counter. By default the first.
        reading: What the files do not say themselves, such as their rate or unit.
    """
    bundle = deployable_of(model)
    if not isinstance(bundle, Bundle) or bundle.count_by is None:
        raise InputError("the model splits no count by activity; make one with `motegen bundle --count-by`")
    counter = bundle.having("counts")[0] if member is None else member_named(bundle, member)
    if counter.role != "counts":
        raise InputError(f"the member {counter.name} gives {counter.role}, and counts nothing")
    input, names = bundle.input, ("", *bundle.member(bundle.count_by).labels)
    totals = np.zeros(len(names), np.int64)
    for source in paths_of(data):
        kept: dict[str, Kept] = {}
        for stretch in stream_recording(source, reading):
            chunks = input.stream_at_rate(with_lone_node_as(chunk, input.nodes) for chunk in stretch)
            if parts := [input.samples(chunk, bundle.used_channels) for chunk in chunks]:
                totals += run_bundle(bundle, np.concatenate(parts), kept).counts_by_label[counter.name][-1]
    return dict(zip(names, totals.tolist(), strict=True))

"""Proving that the generated C computes the reference's bits."""

from collections.abc import Iterator
from dataclasses import dataclass

from motegen.api._arguments import Data, ModelLike, model_of, paths_of
from motegen.codegen.host import host_compiler, verify_on_host
from motegen.codegen.parity import Mismatch
from motegen.trainer.dataset import Dataset, dataset_for
from motegen.trainer.feedback import Advance, progress
from motegen.trainer.model.input import Samples
from motegen.trainer.recordings.options import ReadOptions
from motegen.trainer.recordings.reading import read_recordings


@dataclass(frozen=True)
class Verification:
    ok: bool
    target: str
    """Where the C ran."""
    model_hash: str
    recordings: int
    samples: int
    stages: int
    mismatch: Mismatch | None
    """The first one. Checking stops there."""


def verify(model: ModelLike, data: Data, *, reading: ReadOptions | None = None) -> Verification:
    """Run recordings through the generated C and the reference, and compare every stage and label."""
    model = model_of(model)
    host_compiler()
    dataset = dataset_for(model, read_recordings(paths_of(data), reading))
    with progress("verifying", sum(map(len, dataset.clips))) as advance:
        parity = verify_on_host(model, _streams(dataset, advance))
    return Verification(
        ok=parity.mismatch is None,
        target="host",
        model_hash=f"{model.hash:08x}",
        recordings=len(dataset.clips),
        samples=parity.samples,
        stages=len(model.stages),
        mismatch=parity.mismatch,
    )


def _streams(dataset: Dataset, advance: Advance) -> Iterator[tuple[str, Samples]]:
    sources = [clip.source for clip in dataset.clips]
    for clip in dataset.clips:
        is_part = sources.count(clip.source) > 1
        yield f"{clip.source} from {clip.start_s:.2f} s" if is_part else clip.source, clip.samples
        advance(len(clip))

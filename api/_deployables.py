"""Arguments that may be a model or a bundle, and choosing one of a bundle's members."""

import statistics
from collections.abc import Sequence
from pathlib import Path

from motegen.api._arguments import PathLike
from motegen.base.errors import InputError
from motegen.model.bundle.bundle import Bundle, Deployable, Member
from motegen.model.bundle.member_input import as_model
from motegen.model.model import Model
from motegen.model.storage import load_deployable
from motegen.recordings.recording import Recording, label_key
from motegen.trainer.data.background import Background
from motegen.trainer.data.dataset import Dataset, make_clip
from motegen.trainer.tasks import task_of_model

DeployableLike = Deployable | PathLike
"""A model or a bundle, or the path of its file."""


def deployable_of(model: DeployableLike) -> Deployable:
    return model if isinstance(model, Model | Bundle) else load_deployable(Path(model))


def member_named(bundle: Bundle, name: str) -> Member:
    names = [member.name for member in bundle.members]
    if name not in names:
        raise InputError(f"the bundle has no member {name!r}; choose from {', '.join(names)}")
    return bundle.member(name)


def one_model(loaded: Deployable, member: str | None, roles: Sequence[str]) -> Model:
    """A lone model, or a member as its bundle feeds it: the named one, or else the first by `roles`."""
    if isinstance(loaded, Model):
        if member is not None:
            raise InputError("--member chooses a member of a bundle, but this is one model")
        return loaded
    if member is not None:
        return as_model(loaded, member_named(loaded, member))
    for role in roles:
        for candidate in loaded.members:
            if candidate.role == role:
                return as_model(loaded, candidate)
    raise InputError(f"no member of the bundle gives {roles[0]}")


def unlabelled_set(model: Deployable, recordings: Sequence[Recording]) -> Dataset:
    """The recordings as the samples that the C takes, for running it without scoring it."""
    clips = (make_clip(recording, model.input, {}, model.used_channels) for recording in recordings)
    return Dataset(model.input, model.labels, tuple(clips))


def members_to_score(bundle: Bundle, member: str | None, recordings: Sequence[Recording]) -> list[Member]:
    """The named member, or else all that the recordings can score, with the best suited first."""
    if member is not None:
        return [member_named(bundle, member)]
    found = {label_key(name) for recording in recordings for name in recording.label_names}
    has_background = any(isinstance(recording, Background) for recording in recordings)

    def labelled_share(candidate: Member) -> float:
        if candidate.role == "counts":
            return float(any(recording.counts or recording.marks_s for recording in recordings))
        return statistics.fmean(label_key(name) in found for name in candidate.model.activities)

    def can_be_scored(candidate: Member) -> bool:
        return labelled_share(candidate) > 0 or (
            has_background and task_of_model(candidate.model).takes_background
        )

    ranked = sorted(bundle.members, key=labelled_share, reverse=True)
    return list(filter(can_be_scored, ranked)) or ranked[:1]

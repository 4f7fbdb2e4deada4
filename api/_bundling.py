"""Making one model file of several, for one node that runs them all."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from motegen.api._arguments import Data, ModelLike, PathLike, model_of, paths_of
from motegen.base.errors import InputError
from motegen.base.feedback import log, progress
from motegen.base.guard import guarded
from motegen.codegen.c_text import macro_names
from motegen.model.bundle.assembly import assemble, differences
from motegen.model.bundle.bundle import MAX_NAME_LENGTH, Bundle, Member, is_member_name
from motegen.model.bundle.member_input import as_model
from motegen.model.model import Model
from motegen.model.storage import save_model
from motegen.recordings.options import ReadOptions
from motegen.recordings.reading import read_recordings
from motegen.recordings.recording import Recording
from motegen.trainer.evaluation.bundling import compare
from motegen.trainer.gated_assessment import score_with_gate
from motegen.trainer.tasks import task_of_model

_LEAST_AGREEMENT = 0.95
_MOST_LOSS = 0.01


@dataclass(frozen=True)
class BundledMember:
    name: str
    gives: str
    """ "labels", "events" or "counts"."""
    model_hash: str
    rate_hz: float
    differences: tuple[str, ...]
    """How its samples differ from those that it was trained on. Without any, its results are unchanged."""
    agreement: float | None = None
    """On the data: the share of its labels, events or counts that are the same alone and in the bundle."""
    score_name: str | None = None
    score_alone: float | None = None
    """This and the next need data that is labelled for this member."""
    score_in_bundle: float | None = None


@dataclass(frozen=True)
class Bundled:
    model: Bundle = field(repr=False)
    output: Path | None
    model_hash: str
    rate_hz: float
    range_g: int
    sensor: str | None
    sensor_mode: str | None
    labels: tuple[str, ...]
    """Those of all members, in the order of their numbers, which start at 1."""
    members: tuple[BundledMember, ...]


@guarded()
def bundle(
    models: Sequence[ModelLike] | Mapping[str, ModelLike],
    output: PathLike | None = None,
    *,
    data: Data | None = None,
    count_by: str | None = None,
    gate: bool = False,
    reading: ReadOptions | None = None,
) -> Bundled:
    """Join several models into one, which a node runs from one sensor setting.

    Args:
        models: The models or their files. Each member is named after its file, or by its key in a mapping.
        output: The file to write.
        data: Recordings on which to measure how a member's results change, if the bundle must give it other
            samples than it was trained on. Such a bundle is refused without them.
        count_by: The activity member by whose label each count is also split.
        gate: Let all members rest while the wearer is still.
        reading: What the files do not say themselves, such as their rate or unit.
    """
    if isinstance(models, str | Path | Model):
        raise InputError("a bundle needs a list of at least two models")
    named = models.items() if isinstance(models, Mapping) else [(None, model) for model in models]
    made = assemble(named_models(list(named)), count_by, gate)
    changed = {m.name: found for m in made.members if (found := differences(made, m))}
    if changed and data is None:
        raise InputError(
            "; ".join(f"{name} would get samples {' and '.join(found)}" for name, found in changed.items())
            + ". That changes the results. Give --data to measure by how much"
            + ("" if gate else f", or train with --beside and the model file of {_fastest(made)}")
        )
    recordings = read_recordings(paths_of(data), reading) if changed and data is not None else []
    members = []
    with progress("comparing each member with itself alone", len(changed)) as advance:
        for member in made.members:
            model, changes = member.model, tuple(changed.get(member.name, ()))
            members.append(
                BundledMember(member.name, member.role, f"{model.hash:08x}", model.input.rate_hz, changes)
            )
            if changes:
                members[-1] = _measured(members[-1], made, member, recordings)
                advance(1)
    if output is not None:
        save_model(made, Path(output))
    input, written = made.input, None if output is None else Path(output)
    return Bundled(
        made,
        written,
        f"{made.hash:08x}",
        input.rate_hz,
        input.range_g,
        input.sensor,
        input.mode,
        made.labels,
        tuple(members),
    )


def named_models(given: Sequence[tuple[str | None, ModelLike]]) -> dict[str, Model]:
    """A model without a name takes that of its file, or else of its folder, or else of what it gives."""
    models: dict[str, Model] = {}
    stems = [Path(source).stem for _, source in given if not isinstance(source, Model)]
    for name, source in given:
        model = model_of(source)
        if name is None:
            path = None if isinstance(source, Model) else Path(source).resolve()
            text = "" if path is None else path.stem if stems.count(path.stem) < 2 else path.parent.name
            name = re.sub(r"_model(?=_|$)", "", macro_names([text])[0].lower())[:MAX_NAME_LENGTH].rstrip("_")
            name = name if is_member_name(name) else model.role
        if not is_member_name(name):
            raise InputError(
                f"{name!r} cannot name a member in C: use up to {MAX_NAME_LENGTH} small letters, digits and "
                "single underscores, begin with a letter, and avoid words such as label, event and model"
            )
        if name in models:
            raise InputError(f"two members would be called {name!r}; name each one, as in NAME=MODEL")
        models[name] = model
    if len(models) < 2:
        raise InputError("a bundle needs at least two models")
    return models


def _fastest(made: Bundle) -> str:
    return max(made.members, key=lambda m: (m.model.input.rate_millihz, m.model.input.range_g)).name


def _measured(
    result: BundledMember, made: Bundle, member: Member, recordings: Sequence[Recording]
) -> BundledMember:
    model, task = member.model, task_of_model(member.model)
    matched = [task.matched(recording, model) for recording in recordings]
    streams = [
        (
            model.input.samples(model.input.at_rate(recording), model.used_channels),
            made.input.samples(made.input.at_rate(recording), made.used_channels),
        )
        for recording in matched
    ]
    tally = compare(made, member, streams)
    if not tally.alone:
        raise InputError(
            f"{member.name} gives no {member.role} on --data, so the change cannot be measured; "
            "add recordings of what it was trained for, or train with --beside"
        )
    result = replace(result, agreement=round(tally.agreement, 4))
    try:
        alone = _merit(model, recordings)
        if made.gate:
            bundled = task.merit(score_with_gate(made, member, recordings, "unknown-subjects"))
        else:
            bundled = _merit(as_model(made, member), recordings)
    except InputError:  # the data has no labels for this member
        if tally.agreement < _LEAST_AGREEMENT:
            log.warning(
                "only %.0f%% of the %s of %s stay the same", 100 * tally.agreement, member.role, member.name
            )
        return result
    if bundled < alone - _MOST_LOSS:
        advice = "leave --gate out, or train it with --beside" if made.gate else "train it with --beside"
        log.warning("%s loses %.3f in the bundle; %s", member.name, alone - bundled, advice)
    return replace(
        result, score_name=task.merit_name, score_alone=round(alone, 4), score_in_bundle=round(bundled, 4)
    )


def _merit(model: Model, recordings: Sequence[Recording]) -> float:
    task = task_of_model(model)
    dataset = task.decisive(task.test_set(model, recordings))
    if not dataset.clips:
        raise InputError("there is nothing to score")
    return task.merit(task.score(task.run(model, dataset), model.labels, "unknown-subjects"))

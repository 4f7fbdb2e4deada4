"""The names of a history's labels and members. Each entry is named by the model that made it."""

from dataclasses import dataclass, field

from motegen.device.history.records import Start
from motegen.device.link.outputs import label_name
from motegen.model.bundle.outputs import Output, counters


@dataclass(frozen=True)
class Names:
    """Both tables are by a model's hash. Of a model that they lack, the entries get numbers."""

    labels: dict[int, dict[int, str]] = field(default_factory=dict)
    outputs: dict[int, list[Output]] = field(default_factory=dict)

    def label(self, start: Start, label: int) -> str:
        text = label_name(label, self.labels.get(start.model_hash, {}))
        return text if start.model_hash in self.labels or not label else _of_model(text, start)

    def member_of_label(self, start: Start, label: int) -> str:
        return next(
            (each.name for each in self.outputs.get(start.model_hash, ()) if label in each.labels), ""
        )

    def activity_members(self, start: Start) -> dict[int, str]:
        """By their tracks."""
        if outputs := self.outputs.get(start.model_hash):
            return {track: output.name for track, output in enumerate(outputs) if output.role == "labels"}
        return {track: _numbered("activities", track, start) for track in range(start.labellers)}

    def counter(self, start: Start, counter: int) -> str:
        known = counters(self.outputs.get(start.model_hash, ()))
        return known[counter].name if counter < len(known) else _numbered("counter", counter, start)


def _numbered(what: str, index: int, start: Start) -> str:
    """The first has no name, as it may be a lone model."""
    return _of_model(f"{what} {index + 1}", start) if index else ""


def _of_model(text: str, start: Start) -> str:
    return f"{text} of model {start.model_hash:08x}"

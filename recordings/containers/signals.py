"""Which arrays of a container are the axes of a sensor, going by their keys and never by their order."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motegen.recordings import words
from motegen.recordings.column_names import read_name
from motegen.recordings.containers.leaves import Item, column_of, is_numeric
from motegen.recordings.gravity import find_accelerations
from motegen.recordings.recording import AXES
from motegen.recordings.spacing import rises, window_order
from motegen.recordings.text import MAX_COLUMNS
from motegen.recordings.words import stem

_LEAST_ROWS = 8  # a matrix with fewer is a calibration or a rotation
_MOST_NAMES = 255  # a longer list of words holds labels, and not the names of columns
_FILLER = words.FILLER | words.word_set("x raw readings signal signals samples clips windows payload meta")
_NO_NAMES = _FILLER | words.LABEL_FILES
PARTS = words.word_set("train training test testing val valid validation dev holdout tr va te")


@dataclass(eq=False)
class Signal:
    """The samples of one sensor in one clip."""

    items: list[Item]
    levels: tuple[tuple[str, ...], ...]
    """The words of each key that leads to it."""
    columns: dict[str, NDArray[Any]]
    kind: str | None
    stated: dict[str, Any] = field(default_factory=dict)
    """Values that hold for all its samples."""

    def __len__(self) -> int:
        return min(map(len, self.columns.values()))


@lru_cache(maxsize=4096)
def key_words(name: str) -> tuple[str, ...]:
    """The words of a key that may tell it from others. A number stays with a name, as in s1, unlike X1."""
    found: list[str] = []
    for word in words.words_of(name):
        is_suffix = word.isdigit() and bool(found) and found[-1].isalpha() and found[-1] not in _NO_NAMES
        found.append(found.pop() + word if is_suffix else word)
    is_total = words.kind_of(found) == "accel"  # as accelerationIncludingGravity is
    return tuple(word for word in found if word not in _FILLER and not (is_total and word in words.GRAVITY))


def names_clip(word: str) -> bool:
    """Whether the word tells one recording from another, rather than one sensor from another."""
    return word in PARTS or bool(words.ACTIVITY.fullmatch(stem(word)) or words.SUBJECT.fullmatch(word))


def one_for_each_clip(items: Sequence[Item]) -> Iterator[Item]:
    """Split arrays of many clips: clips by samples by axes, or clips by samples for a single axis."""
    lengths = {len(item.array) for item in items if item.array.ndim == 1}
    labels = (item for item in items if _axis(item) == "y" or read_name(item.title).role == "label")
    labelled = {len(item.array) for item in labels if item.array.ndim}
    flat = Counter((item.places, item.array.shape) for item in items if item.array.ndim == 2 and _axis(item))
    for item in items:
        array = item.array
        # Two arrays named x and y are samples and labels. Three are axes.
        is_axis = flat[item.places, array.shape] >= len(AXES) and _axis(item) and 3 not in array.shape[1:]
        has_label_per_row = array.ndim == 2 and len(array) in labelled
        if has_label_per_row and is_numeric(array) and not (is_axis or _axis(item) == "y"):
            order = window_order(array[:40].astype(float))  # flattened, as scikit-learn takes them
            array = array if order is None else array[:, order]
        if array.ndim == 3 or is_axis:
            if len(array) not in lengths and array.shape[-1] in lengths - {len(AXES)}:
                array = np.moveaxis(array, -1, 0)  # MATLAB users put the clips last
            for number, clip in enumerate(array):
                yield Item(item.names, (*item.places, (number, len(array))), clip)
        else:
            yield item


def _axis(item: Item) -> str:
    return read_name(item.names[-1]).axis if item.names else ""


def find_signals(items: Sequence[Item]) -> list[Signal]:
    triples: dict[object, list[Item]] = {}
    for item in items:
        if item.array.ndim == 1 and _axis(item):
            sensor = item.places, item.names[:-1], read_name(item.names[-1]).stem
            triples.setdefault(sensor, []).append(item)
    signals = [_from_axes(axes) for axes in triples.values() if sorted(map(_axis, axes)) == list(AXES)]
    headers = [item for item in items if _names_axes(item)]
    titles: dict[object, list[str]] = {}
    matrices = [
        _from_matrix(item, headers, titles)
        for item in items
        if item.array.ndim == 2 and min(item.array.shape) >= len(AXES)
        if read_name(item.title).role in (None, "counter", "clip")  # as `samples` and `trial` are in a header
    ]
    # Beside others, a matrix whose name says nothing has to look like acceleration in some clip.
    likely = {signal.items[0].names for signal in matrices if signal.kind}
    for signal in matrices:
        if (item := signal.items[0]).names not in likely and len(signal) >= _LEAST_ROWS:
            is_named = any(map(names_clip, key_words(item.title))) and "y" not in key_words(item.title)
            if is_named or find_accelerations(_numbers(signal.columns.values())):
                likely.add(item.names)
    found = signals + [signal for signal in matrices if signal.items[0].names in likely]
    return found or matrices


def _from_axes(axes: list[Item]) -> Signal:
    *parents, last = axes[0].names
    of_clip = [word for word in key_words(last) if names_clip(word)]
    columns = {without_words(item.names[-1], of_clip): item.array for item in axes}
    kind = words.kind_of(words.words_of(" ".join(parents))) or read_name(last).kind
    return Signal(axes, (*map(key_words, parents), tuple(of_clip)), columns, kind)


def without_words(name: str, unwanted: Iterable[str]) -> str:
    for word in unwanted:
        pattern = f"{stem(word)}[ _-]?{word.removeprefix(stem(word))}"
        name = re.sub(rf"(?i){pattern}", " ", name, count=1) if word in key_words(name) else name
    return name.strip(" _-.")


def _names_axes(item: Item) -> bool:
    """Whether it is a list of the names of a matrix's columns."""
    is_text = item.array.ndim == 1 and item.array.dtype.kind in "OU" and len(item.array) <= _MOST_NAMES
    return is_text and {read_name(str(name).strip()).axis for name in item.array} >= set(AXES)


def _from_matrix(item: Item, headers: Sequence[Item], known_titles: dict[object, list[str]]) -> Signal:
    """`known_titles` remembers the titles guessed for an array's first clip, so that all its clips agree."""
    matrix, places = item.array, item.places
    fitting = [h for h in headers if len(h.array) in matrix.shape and h.places == places[: len(h.places)]]
    header = max(fitting, key=lambda h: h.names[:-1] == item.names[:-1], default=None)
    width = len(header.array) if header else min(matrix.shape)
    rows = matrix.T if matrix.shape[1] == width else matrix
    columns = [column_of(row.tolist()) if row.dtype.hasobject else row for row in rows[: MAX_COLUMNS + 1]]
    if (item.names, width) not in known_titles:
        known_titles[item.names, width] = _guessed_titles(columns)
    titles = [str(name).strip() for name in header.array] if header else known_titles[item.names, width]
    kind = words.kind_of(words.words_of(item.title)) or ("accel" if header else None)
    used = [item, header] if header else [item]
    return Signal(used, tuple(map(key_words, item.names)), dict(zip(titles, columns, strict=False)), kind)


def _guessed_titles(columns: Sequence[NDArray[Any]]) -> list[str]:
    """Rising columns in front are times. Of more than three others, the axes are those that rest at 1 g."""
    clocks = [*(is_numeric(column) and rises(column) for column in columns[:-3]), False].index(False)
    titles = [f"{'time' if n < clocks else 'column'} {n + 1}" for n in range(len(columns))]
    firsts = [clocks] if len(columns) - clocks == 3 else list(find_accelerations(_numbers(columns)))
    if len(firsts) == 1:
        titles[firsts[0] : firsts[0] + 3] = AXES
    return titles


def _numbers(columns: Iterable[NDArray[Any]]) -> NDArray[np.float64]:
    return np.stack([c[:2000] if is_numeric(c) else np.zeros(len(c[:2000])) for c in columns], axis=1)

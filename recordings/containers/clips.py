"""The content of a container as one table, with a column that numbers its clips.

Every value goes into the table, is listed as left out, or stops the reading. A value belongs to each signal
whose keys share its distinguishing words: `y_train` goes with `X_train`, and `fs` goes with all signals.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from motegen.recordings import spacing, units, words
from motegen.recordings.column_names import TICKS_PER_SECOND, read_name
from motegen.recordings.containers import signals as found
from motegen.recordings.containers.leaves import LONGEST_TEXT, Item, Places, is_numeric, leaves
from motegen.recordings.containers.signals import Signal, key_words
from motegen.recordings.description import KEYS, Description
from motegen.recordings.findings import Findings, NotARecordingError, UnsettledError, listed, quoted, toml
from motegen.recordings.text import check_values
from motegen.recordings.words import stem

_RATE = re.compile(r"(?i)(.* )?(fs|sr|hz|odr|(sampl(e|ing)[ _]?)?(rate|freq(uency)?)([ _]?hz)?)")
_PERIOD = re.compile(r"(?i)(.* )?(dt|(sampl(e|ing)[ _]?)?(interval|period))[ _]?(?P<unit>[mun]?s)?")
_NOT_THE_RATE = re.compile(r"(?i)heart|filter|cut|baud|video|frame|learn")
_CLASS_NAMES = re.compile(r"(?i)(.* )?(classes|(class|label|target|act|activity)[ _]?names)")
_LENGTH = re.compile(r"(?i)(seq_?)?(lengths|lens)")
_TAKES = words.GENERIC | found.PARTS | {""}  # the stem of a number is empty
_WORDS = re.compile(r"[^\W\d][\w -]{0,31}")
_SENSORS = words.SENSOR_WORDS | words.OTHER_SENSORS | words.BODY
_NUMBERED_NODE = re.compile(r"(imu|sensor|node|device)\d+")
_COST_OF_AN_ITEM = 32  # in values, for the limit
_MAX_ITEMS = 2_000_000
_LONGEST_PACKET = 16  # a longer series is a packet only if the stamps of all are evenly spaced
_LEAST_SAMPLES = 8
_MOST_RAGGED = 0.02  # axes that differ in length by this share were only cut off at different samples


class ClipTable:
    """Finds the signals, gives each its labels and times, and groups them into clips."""

    def __init__(
        self, path: Path, content: object, said: Description, findings: Findings, in_memory: bool = False
    ) -> None:
        self._path, self._said, self._findings = path, said, findings
        self._in_memory = in_memory
        items = list(islice(leaves(content), _MAX_ITEMS))
        parts = sum(max(item.array.shape[::2]) if item.array.ndim == 3 else 1 for item in items)
        self._check(_COST_OF_AN_ITEM * parts if len(items) < _MAX_ITEMS else 1 << 62)
        items = self._without_unwanted(list(found.one_for_each_clip(items)))
        signals = found.find_signals(items)
        self._telling = {word for signal in signals for level in signal.levels for word in level}
        self._used = {item for signal in signals for item in signal.items}
        others = [item for item in items if item not in self._used]
        signals = [signal for signal in signals if self._is_wanted(signal)]
        if not signals:
            names = listed(list(dict.fromkeys(item.title for item in items))) or "nothing"
            raise NotARecordingError(path, f"holds no arrays of x, y and z; it has {names}")
        self.stated: dict[str, object] = {}
        """What holds for the whole file, for the lines above the table."""
        self._attach(signals, others)
        self._account_for([item for item in others if item not in self._used], signals)
        self._clips = [clip for group in self._grouped(signals) if (clip := self._merged(group))]
        _spell_alike(self._clips)
        self._settle_times()

    def batches(self, rows: int) -> Iterator[pa.Table]:
        titles = list({title: None for clip in self._clips for title in (*clip.columns, *clip.stated)})
        self._check(len(titles) * sum(map(len, self._clips)))
        for clip in self._clips:
            for start in range(0, len(clip), rows):
                length = min(rows, len(clip) - start)
                columns = [_cells(clip, title, start, length) for title in titles]
                yield pa.table(columns, [title.encode(errors="replace").decode() for title in titles])

    def _check(self, values: int) -> None:
        if not self._in_memory:
            check_values(self._path, values)

    def _leave_out(self, item: Item, reason: str, samples: int = 0, warn: bool = False) -> None:
        part = f"{'array' if item.array.ndim else 'key'} {quoted(item.title)}"
        self._findings.leave_out(part, reason, samples, warn=warn)

    def _unsettled(self, item: Item, problem: str) -> UnsettledError:
        remedy = {"to read the file without it": f"leave_out = {toml([item.title])}"}
        return UnsettledError(self._path, f"{quoted(item.title)} {problem}", remedy)

    def _without_unwanted(self, items: list[Item]) -> list[Item]:
        unwanted = {item for item in items if {item.title, *item.names[:1]} & set(self._said.leave_out)}
        signals = found.find_signals([item for item in items if item in unwanted])
        lost = {signal.items[0]: len(signal) for signal in signals}
        for item in filter(unwanted.__contains__, items):
            self._leave_out(item, "motegen.toml leaves it out", lost.get(item, 0))
        return [item for item in items if item not in unwanted]

    def _is_wanted(self, signal: Signal) -> bool:
        """Whether the signal is read. Samples that are lost where its axes differ in length are reported."""
        if signal.kind == "other":
            self._leave_out(signal.items[0], "it is from another sensor")
            return False
        if lost := max(map(len, signal.columns.values())) - len(signal):
            if lost > 1 + _MOST_RAGGED * len(signal):
                raise self._unsettled(signal.items[0], "and the other axes of its sensor differ in length")
            self._leave_out(signal.items[0], "its axes differ in length, so their ends were cut", lost, True)
        return len(signal) > 0

    def _attach(self, signals: Sequence[Signal], others: Sequence[Item]) -> None:
        """Give each signal the times, labels and other values that belong to it."""
        by_place: dict[Places, list[tuple[Item, str, set[str]]]] = {}
        label_depth = 0
        for item in others:
            telling = {word for name in item.names for word in key_words(name)} & self._telling
            names = [name for name in item.names[:-1] if set(key_words(name)) - telling] + [*item.names[-1:]]
            title = " ".join(filter(None, (found.without_words(name, telling) for name in names)))
            title = "label" if key_words(title) in (("y",), ("targets",)) else title
            if title and not _CLASS_NAMES.fullmatch(title):
                by_place.setdefault(item.places, []).append((item, title, telling))
                label_depth = max(label_depth, len(item.places) * (read_name(title).role == "label"))
        for signal in signals:
            places, said = signal.items[0].places, {word for level in signal.levels for word in level}
            near = [entry for depth in range(len(places) + 1) for entry in by_place.get(places[:depth], ())]
            length, ranks = max(map(len, signal.columns.values())), dict[str, tuple[int, int]]()
            for item, title, telling in sorted(near, key=lambda e: (len(e[0].places), len(e[2]))):
                role = read_name(title).role
                # Where clips have labels of their own, one above them all is the document's title.
                is_title = role == "label" and not item.array.ndim and len(item.places) < label_depth
                if is_title or not telling <= said:
                    continue
                value = _share_of(item, places, length, role)
                if value is None or not (value.ndim or item.array.ndim or self._matters(item, title)):
                    continue
                self._used.add(item)
                rank = len(item.places), len(telling)
                title = f"{title} {item.title}" if ranks.get(title) == rank else title
                ranks[title] = rank
                if not (item.places or item.array.ndim or telling) and role == "subject":
                    self.stated["subject"] = str(value)
                else:
                    (signal.columns if value.ndim else signal.stated)[title] = value[()]

    def _matters(self, item: Item, title: str) -> bool:
        """Whether a single value can say something of the samples."""
        name = read_name(title)
        if name.role == "sensor":
            is_listed = words.mentions(item.title, {"sensors", "devices", "nodes", "imus"})
            return bool(item.places) and (is_listed or words.mentions(str(item.array), _SENSORS))
        is_known = name.role in ("label", "subject") or title in ("unit", "units") or _rate(title, item.array)
        is_of_a_clip = item.places and not name.kind and not name.axis
        is_unknown = not (name.role or name.kind or words.mentions(title, words.SIDE_DATA))
        could_be_label = is_unknown and not is_numeric(item.array) and _WORDS.fullmatch(str(item.array))
        return bool(is_known or is_of_a_clip or could_be_label or words.names_activity(str(item.array)[:32]))

    def _account_for(self, unused: Sequence[Item], signals: Sequence[Signal]) -> None:
        """Apply lists of class names. List the other unused items, or stop at one that could matter."""
        tables = (table for signal in signals for table in (signal.columns, signal.stated))
        holders = [(table, title) for table in tables for title in table if read_name(title).role == "label"]
        numbers = [np.asarray(holder[title]) for holder, title in holders]
        codes = np.unique(np.concatenate([array.ravel() for array in numbers] or [np.empty(0)]).astype(str))
        for item in unused:
            name, array = read_name(item.names[-1] if item.names else ""), item.array
            is_label = name.role == "label" or key_words(item.title)[:1] == ("y",)
            is_axis = name.axis and name.kind in (None, "accel")
            if (is_label or _CLASS_NAMES.fullmatch(" ".join(item.names))) and _are_names(array, codes):
                first = int(max(codes.astype(float)) == len(array))  # MATLAB counts from 1
                for (holder, title), number in zip(holders, numbers, strict=True):
                    holder[title] = array[number.astype(int) - first]
            elif array.ndim and (is_label or name.role == "subject"):
                raise self._unsettled(item, f"has the length {len(array):,}, which fits no samples or clips")
            elif array.size > _LEAST_SAMPLES and (array.ndim > 3 or is_axis):
                raise self._unsettled(item, "may hold samples, but is no table of x, y and z")
            else:
                self._leave_out(item, "it is not samples, a time, a label or a subject")

    def _grouped(self, signals: Sequence[Signal]) -> list[list[Signal]]:
        """The signals of each clip. The words of their keys become nodes, labels and subjects."""
        common = set.intersection(*({word for level in s.levels for word in level} for s in signals))
        names: dict[int, set[str]] = {}
        for signal in signals:
            for depth, level in enumerate(signal.levels):
                names.setdefault(depth, set()).add(_free_words(level, common))
        meanings, people = {}, {depth: _people_in(seen) for depth, seen in names.items()}
        for depth, seen in names.items():
            is_active = any(words.names_activity(name) for name in seen)
            stated = self._said.keys if not is_active or sum(map(any, names.values())) == 1 else None
            says_nothing = len(seen) < 2 or all(_has(s, "label") and _has(s, "subject") for s in signals)
            meanings[depth] = stated or ("label" if is_active else "clip" if says_nothing else None)
            if meanings[depth] is None:
                remedies = {f"if they name {what}": f'keys = "{key}"' for key, what in KEYS.items()}
                problem = f"it has samples under {listed(sorted(seen - {''}))}"
                raise UnsettledError(self._path, problem, remedies)
        groups: dict[object, list[Signal]] = {}
        for signal in signals:
            prefix, key = [], []
            for depth, level in enumerate(signal.levels):
                free = _free_words(level, common)
                for word in level:
                    if _names_sensor(word, level) or (meanings[depth] == "node" and word in free.split("_")):
                        prefix += [word] * (word not in common or not _NUMBERED_NODE.fullmatch(word))
                    else:
                        key.append(word)
                    if words.SUBJECT.fullmatch(word):
                        _state(signal, "subject", word)
                if free and meanings[depth] in ("label", "subject"):
                    name = re.sub(r"(?<=\D)_?\d+", "", free) if meanings[depth] == "label" else free
                    if free in people[depth]:
                        person, name = people[depth][free]
                        _state(signal, "subject", person)
                    _state(signal, str(meanings[depth]), name)
            unit = str(signal.stated.pop("unit", signal.stated.pop("units", "")))
            suffix = f" ({unit})" if units.acceleration_unit(unit) or units.rotation_unit(unit) else ""
            signal.columns = {
                (" ".join([*prefix, title]) + suffix if _is_reading(title) else title): column[: len(signal)]
                for title, column in signal.columns.items()
            }
            groups.setdefault((signal.items[0].places, frozenset(key)), []).append(signal)
        return list(groups.values())

    def _merged(self, group: list[Signal]) -> Signal | None:
        """The sensors of a clip side by side, or in the order of their times where those differ."""
        totals = [s for s in group if s.kind == "accel" and words.mentions(s.items[0].title, words.GRAVITY)]
        axes = {name for total in totals for name in total.columns if _is_reading(name)}
        for plain in [s for s in group if s not in totals and axes.intersection(s.columns)]:
            self._leave_out(plain.items[0], "another array has the acceleration including gravity")
            group.remove(plain)
        first, *others = sorted(group, key=lambda s: (s.kind not in (None, "accel"), list(s.columns)))
        if first.kind == "gyro":
            self._leave_out(first.items[0], "no acceleration goes with this gyroscope", warn=True)
            return None
        clip, title = replace(first, columns=dict(first.columns)), quoted(first.items[0].title)
        for other in others:
            shared = [name for name in other.columns if name in clip.columns]
            time = next((name for name in shared if read_name(name).role == "time"), None)
            if any(map(_is_reading, shared)):
                raise self._unsettled(other.items[0], f"and {title} name the same sensor")
            if len(other) == len(clip) and not (time and (other.columns[time] != clip.columns[time]).any()):
                clip.columns = clip.columns | other.columns
            elif time:
                clip.columns = _in_time_order([clip.columns, other.columns], time)
            elif other.kind == "gyro":
                self._leave_out(other.items[0], "its length is not that of the acceleration", warn=True)
            else:
                raise self._unsettled(other.items[0], f"and {title} differ in length")
        readings = [axis for name, axis in clip.columns.items() if _is_reading(name) and is_numeric(axis)]
        filled = np.flatnonzero(np.nan_to_num(readings).any(axis=0))
        stated = [value for name, value in clip.stated.items() if _LENGTH.fullmatch(name)]
        lengths = [value for value in stated if value in range(_LEAST_SAMPLES, len(clip))]
        length = min([len(clip), *filled[-1:] + 1, *lengths])
        if length < len(clip):
            self._leave_out(first.items[0], "it is padding at the end", len(clip) - length)
            clip.columns = {name: column[: int(length)] for name, column in clip.columns.items()}
        return clip

    def _settle_times(self) -> None:
        """State the rate, and number the clips unless they are packets of one stream."""
        clips, rates = self._clips, []
        for clip in clips:
            stated = {title: _rate(title, value) for title, value in clip.stated.items()}
            rates.append(max(filter(None, stated.values()), default=0))
            clip.stated = {title: value for title, value in clip.stated.items() if not stated[title]}
            if "name" in clip.stated and not _has(clip, "label"):
                clip.stated["label"] = clip.stated.pop("name")  # a gesture's name, above its examples
        stamps = {title for clip in clips for title in clip.stated if read_name(title).role == "time"}
        are_short = max(map(len, clips), default=0) <= _LONGEST_PACKET
        is_stream = are_short and not any(_has(clip, "label") for clip in clips)
        is_stream |= any(_are_even([clip.stated.get(title) for clip in clips]) for title in stamps)
        for number, (clip, rate_hz) in enumerate(zip(clips, rates, strict=True)):
            for title in () if is_stream else stamps & clip.stated.keys():
                self._findings.leave_out(f"key {quoted(title)}", "it only says when a clip was made")
                del clip.stated[title]
            if len(set(rates)) > 1 and rate_hz and not _has(clip, "time"):
                clip.columns["time (s)"] = np.arange(len(clip)) / rate_hz
            if len(clips) > 1 and not is_stream:
                clip.stated["clip"] = number
        if len(set(rates)) == 1 and rates[0]:
            self.stated["sample rate"] = f"{rates[0]:.6f} Hz"


def _people_in(keys: set[str]) -> dict[str, tuple[str, str]]:
    """The person and the label in each key, if the keys are like walk_ann or ann_walk."""
    first = {key: key.partition("_")[::2] for key in keys}
    last = {key: key.rpartition("_")[::-2] for key in keys}
    return next((split for split in (first, last) if words.fit_as_people(set(split.values())) == 2), {})


def _spell_alike(clips: Sequence[Signal]) -> None:
    """Give the columns that mean the same in different clips one title, such as `labels` and `activity`."""
    titles: dict[object, str] = {}
    for clip in clips:
        names = {title: read_name(title) for title in (*clip.columns, *clip.stated)}
        known = {title: name for title, name in names.items() if name.role or name.axis}
        meanings = {title: (n.role, n.node, n.kind or "accel", n.axis, n.unit) for title, n in known.items()}
        if len(set(meanings.values())) == len(meanings):
            renamed = {title: titles.setdefault(meaning, title) for title, meaning in meanings.items()}
            clip.columns = {renamed.get(title, title): column for title, column in clip.columns.items()}
            clip.stated = {renamed.get(title, title): value for title, value in clip.stated.items()}


def _share_of(item: Item, places: Places, length: int, role: str | None) -> NDArray[Any] | None:
    """The value, or the values for each sample, that an item has for the signal at these places."""
    array = item.array
    is_label_matrix = role == "label" and array.ndim == 2 and array.dtype.kind in "biuf"
    if is_label_matrix and (array[:64].sum(axis=1) == 1).all():
        array = item.array = array.argmax(axis=1)  # one-hot
    place, clips = (*places[len(item.places) :], (0, -1))[0]
    if array.ndim and len(array) == clips and not (role == "time" and array.shape == (length,)):
        array = array[place, ...]
    return array if array.shape in ((), (length,)) else None


def _rate(title: str, value: Any) -> float:
    """The rate in Hz that a single value states, or 0."""
    number = re.fullmatch(r"(?i)(\d{1,6}(\.\d*)?) ?(hz)?", str(value))
    if not number or not float(number[1]) or _NOT_THE_RATE.search(title):
        return 0
    if (period := _PERIOD.fullmatch(title)) and (period["unit"] or float(number[1]) < 1):
        return TICKS_PER_SECOND[(period["unit"] or "s").lower()] / float(number[1])
    return float(number[1]) if _RATE.fullmatch(title) else 0


def _are_names(array: NDArray[Any], codes: NDArray[np.str_]) -> bool:
    """Whether the array can hold the names of these numbered labels."""
    numbered = len(codes) > 0 and all(re.fullmatch(r"\d{1,6}(\.0)?", code) for code in codes)
    return array.ndim == 1 and not is_numeric(array) and numbered and max(codes.astype(float)) <= len(array)


def _names_sensor(word: str, level: Sequence[str]) -> bool:
    is_side = word in words.SIDES and bool(words.BODY.intersection(level))
    is_body = stem(word) in _SENSORS and not any(map(words.names_activity, level))  # unlike leg_press
    return is_side or is_body or stem(word) in words.ACCELERATION or bool(_NUMBERED_NODE.fullmatch(word))


def _free_words(level: Sequence[str], common: set[str]) -> str:
    """The words of a key that name no sensor, numbered subject or take, and not the whole file."""
    return "_".join(
        word
        for word in level
        if (word not in common or words.names_activity(word))
        and not (_names_sensor(word, level) or words.SUBJECT.fullmatch(word) or stem(word) in _TAKES)
    )


def _is_reading(title: str) -> bool:
    return bool(read_name(title).axis) or title.startswith("column ")


def _has(holder: Signal, role: str) -> bool:
    return any(read_name(title).role == role for title in (*holder.columns, *holder.stated))


def _state(signal: Signal, role: str, name: str) -> None:
    if not _has(signal, role):
        signal.stated[role] = name


def _are_even(stamps: Sequence[Any]) -> bool:
    are_numbers = all(isinstance(stamp, float | np.number) for stamp in stamps)
    return len(stamps) > 3 and are_numbers and spacing.are_even(np.diff(stamps))


def _in_time_order(tables: Sequence[dict[str, NDArray[Any]]], time: str) -> dict[str, NDArray[Any]]:
    """One row for each reading of either table, with the other's columns empty."""
    order = np.argsort(np.concatenate([table[time] for table in tables]), kind="stable")
    titles = dict.fromkeys(title for table in tables for title in table)
    parts = {title: [t.get(title, np.full(len(t[time]), np.nan)) for t in tables] for title in titles}
    return {title: np.concatenate(columns)[order] for title, columns in parts.items()}


def _cells(clip: Signal, title: str, start: int, length: int) -> pa.Array:
    if title in clip.columns:
        return _arrow(clip.columns[title][start : start + length])
    return _arrow(np.asarray([clip.stated.get(title, "")])).take(np.zeros(length, np.int8))


def _arrow(column: NDArray[Any]) -> pa.Array:
    if is_numeric(column):
        return pa.array(column.astype(np.float32 if column.dtype == np.float32 else np.float64))
    return pa.array([str(cell)[:LONGEST_TEXT].encode(errors="replace") for cell in column], pa.string())

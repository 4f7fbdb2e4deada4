"""What the name of one column says."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from motegen.recordings import words
from motegen.recordings.recording import AXES
from motegen.recordings.units import acceleration_unit, rotation_unit
from motegen.recordings.words import Kind

Role = Literal["time", "counter", "label", "subject", "sensor", "clip"]

TICKS_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
SECONDS_PER_TICK = {name: 1 / ticks for name, ticks in TICKS_PER_SECOND.items()} | {"min": 60.0, "h": 3600.0}
TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("ms", "msec", "millis", "millisec", "millisecond", "milliseconds"), "ms"),
    **dict.fromkeys(("us", "\u03bcs", "usec", "micros", "microsecond", "microseconds"), "us"),
    **dict.fromkeys(("ns", "nsec", "nsecs", "nanos", "nanosec", "nanosecond", "nanoseconds"), "ns"),
    **dict.fromkeys(("min", "minutes"), "min"),
    **dict.fromkeys(("h", "hours"), "h"),
    **dict.fromkeys(("tick", "ticks"), "ticks"),
}
_TIME = {"time", "timestamp", "timestamps", "stamp", "datetime", "date", "epoch", "elapsed", "unix", "utc"}
_TIME |= {"uptime", "unixtime", "clock", "zeit", "zeitstempel", "temps", "tiempo", "tempo", "tijd", "时间"}
_NOT_TIME = {"delta", "diff", "interval", "duration", "zone", "offset", "gps", "location", "step"}
_QUALIFIERS = words.word_set("id ids name no nr number num code type index idx str text")
_NOT_TRUTH = {"detected", "estimated", "sub", "next", "prev", "previous"}
# Earlier names win over later ones.
_RANKS: dict[Role, tuple[str, ...]] = {
    "label": (
        "label labels class activity activities activitylabel classlabel",
        "act annotation gesture gestures exercise behaviour behavior target gt groundtruth",
        "aktivität aktivitaet activité actividad attività activiteit klasse 标签",
        "action posture category truth workout movement motiontype",
    ),
    "subject": (
        "subject subjects participant participants subj sbj",
        f"user users pid uid username {' '.join(words.WEARERS)}",
    ),
    "sensor": ("node sensor device placement position location imu logger tag",),
    "counter": ("sample samples counter samplecounter packetcounter seq frame n year month day hour minute",),
    "clip": (
        "clip",
        "trial segment window sequence series take recording session file filename instance example",
    ),
}
_ROLES = {
    word: (role, n) for role, ranks in _RANKS.items() for n, rank in enumerate(ranks) for word in rank.split()
}
_LAST_WORDS = words.word_set("label labels class activity gesture exercise subject participant")
# Single letters count only when joined to an axis, as in ax, gy and mz.
_LETTERS = {"a": "acc", "g": "gyro", "w": "gyro", "as": "gyro", **dict.fromkeys("mbhqv", "mag")}
_BODY_AXES = {"ap": "_x", "ml": "_y", "v": "_z"}  # anteroposterior, mediolateral and vertical
_OTHER_UNITS = words.word_set("ut \u03bct gauss m mm deg")
_GLUED = "|".join(sorted(words.SENSOR_WORDS | words.OTHER_SENSORS, key=len, reverse=True))
_UNIT_AT_END = re.compile(
    r"[ _/](m[/_ ]?s[\^_ /]?[-2s]2?|(?:rad|deg)[/_ ]?s(?:ec)?|\u00b0/s|[a-z]{1,4}2?)$", re.I
)


@dataclass(frozen=True)
class ColumnName:
    """A column either has a role, such as time or label, or is a reading of some kind of sensor."""

    role: Role | None = None
    rank: int = 0
    """Of several columns with one role, the lowest rank is used."""
    kind: Kind | Literal["other"] | None = None
    node: str = ""
    axis: str = ""
    unit: str = ""
    stem: str = ""
    """What the names of one sensor's three axes share."""


@lru_cache(maxsize=4096)
def read_name(name: str) -> ColumnName:
    name = unicodedata.normalize("NFKC", name[:300])
    name = re.sub(r"^gF(?=[xyz])", "acc_", name)  # Physics Toolbox's g-force
    name = re.sub(r"^Gy(?=[XYZ]$)", "gyro_", re.sub(r"^Ac(?=[XYZ]$)", "acc_", name))  # the MPU-6050's sketch
    name = re.sub(r"(?i)(?<=acc)[ _]?(ap|ml|v)\b", lambda axis: _BODY_AXES[axis[1].lower()], name)
    name = re.sub(r"^\('(.*)'\)$", r"\1", name)  # a column of pandas with several levels
    name = name.replace("/(s^2", "/s^2").replace("2))", "2)")
    bracket = r"[(\[{]([^()\[\]{}]*)[)\]}]"
    inside = [text.strip() for text in re.findall(bracket, name)]
    bare = re.sub(bracket, " ", name).strip()
    said = words.words_of(bare)
    if role := _role(said, inside):
        return role
    unit = next((text for text in inside if _is_unit(text)), "")
    if not unit and (end := _UNIT_AT_END.search(bare)) and _is_unit(end[1]):
        unit, said = end[1], words.words_of(bare[: end.start()])
    said = [part for word in said for part in _unglued(word)]
    said += [text.casefold() for text in inside if text.casefold() in AXES]
    axes = [word for word in said if word in AXES]
    letter = next((word for word in said if word in _LETTERS), None) if len(axes) == 1 else None
    is_second_node = letter == "b" and letter in words.words_of(bare)  # b_x, unlike the field Bx
    if letter and words.kind_of(said) is None and not is_second_node:
        is_g_force = letter == "g" and acceleration_unit(unit)
        said[said.index(letter)] = "acc" if is_g_force else _LETTERS[letter]
    kind = words.kind_of(said)
    if unit and kind in (None, "other") and rotation_unit(unit):
        kind = "gyro"
    elif kind is None and _OTHER_UNITS.intersection(map(str.casefold, inside)):
        kind = "other"
    elif kind is None and {"hpa", "mbar"}.intersection(map(str.casefold, inside)):
        kind, said = "pressure", []
    spoken_for = words.SENSOR_WORDS | words.FILLER | {*AXES, "velocity", "vel", "raw", "cal", "without"}
    node = words.node_name(word for word in said if word not in spoken_for)
    stem = " ".join([*words.words_of(re.sub("[xyzXYZ]", "", bare)), unit])
    axis = axes[0] if len(axes) == 1 and kind != "pressure" else ""
    node = "" if node in ("sensor", "imu") else node
    return ColumnName(kind=kind, node=node, axis=axis, unit=unit, stem=stem)


def is_header(cells: Sequence[str]) -> bool:
    names = [read_name(cell) for cell in cells[:400]]
    timed = any(name.role == "time" for name in names)
    return {name.axis for name in names} >= set(AXES) or (timed and any(n.kind for n in names))


def _is_unit(text: str) -> bool:
    return not text[:1].isdigit() and bool(acceleration_unit(text) or rotation_unit(text))


def _role(said: list[str], inside: list[str]) -> ColumnName | None:
    if said == ["x"] and inside and inside[0] in ("s", "ms"):
        return ColumnName("time", unit=inside[0])  # the x axis of a plot
    if said == ["labelled", "by"]:  # a column of label tracks, and not the y of a magnetometer
        return ColumnName()
    if set(said) & set(AXES):
        return ColumnName("label") if said == ["y", "true"] else None
    unit = next((TIME_UNITS[w] for w in (*map(str.casefold, inside), *reversed(said)) if w in TIME_UNITS), "")
    alone = said[0] if len(said) == 1 or (len(said) == 2 and said[1] in TIME_UNITS) else ""
    if (
        set(said) & _TIME
        or alone in ("t", "ts")
        or (alone in TIME_UNITS and TIME_UNITS[alone] not in ("min", "h"))
    ):
        return None if set(said) & _NOT_TIME else ColumnName("time", unit=unit)
    core = "".join(word for word in said if word not in _QUALIFIERS)
    if said in (["index"], ["idx"]):
        return ColumnName("counter")
    if said in (["id"], ["action", "id"], ["sample", "id"]):
        return ColumnName("clip", 2)
    if known := _ROLES.get(core) or _ROLES.get(core.removesuffix("id")):
        return ColumnName(*known)
    # In a name of several words, such as action_label or test_subject, the last one says what it is.
    nouns = [word for word in said if word not in _QUALIFIERS and not word.isdigit()] or [""]
    noun = "label" if nouns[0] == "label" else nouns[-1]
    is_truth = not (_NOT_TRUTH | words.SIDE_DATA).intersection(nouns)
    return ColumnName(_ROLES[noun][0], len(_RANKS["label"])) if noun in _LAST_WORDS and is_truth else None


def _unglued(word: str) -> list[str]:
    """Split a name that has no capitals or separators, such as accx, xacc, thighaccx or ax."""
    if word in words.SENSOR_WORDS or word in words.OTHER_SENSORS or word in words.BODY:
        return [word]
    if word[-1] in AXES and (word[:-1] in _LETTERS or word[:-1] in words.BODY or word[:-1] == "axis"):
        return [word[:-1], word[-1]]
    if word[0] in AXES and word[1:] in {"axis", "g", "raw", *words.SENSOR_WORDS, *words.OTHER_SENSORS}:
        return [word[0], word[1:].replace("g", "acc") if word[1:] == "g" else word[1:]]
    if match := re.fullmatch(f"(.*?)({_GLUED})([xyz])", word):
        return [part for part in match.groups() if part]
    return [word]

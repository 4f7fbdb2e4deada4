"""What terminals and print statements put around the values of a row."""

import re
from collections.abc import Sequence
from itertools import islice

# Arduino's serial monitor writes "TIME -> "; Tera Term, minicom and Zephyr "[TIME] "; ESP-IDF "I (MS) tag: ".
_STAMP = re.compile(
    r"(?m)^(?:([^\n]{0,48}?) -> "
    r"|\[ *(\d[\d :./-]{3,40})(?:,\d{3})?\] (?:<\w+> \w+: )?"
    r"|[IDVW] \((\d+)\) [\w -]{1,32}: )"
)
_KEY = re.compile(r"(?<![\w:.])([A-Za-z_][\w/^()\[\]]{0,40}) ?[:=] *(?=[-+.\d]|nan)")
_CELL_UNIT = re.compile(
    r'(?m)(?<=\d) {0,3}(?:m/s\^?[2\u00b2]|m?g|G|m?dps|(?:deg|rad|\u00b0)/s|m?s|uT|hPa)(?=[\s,;|"]|$)'
)
# One name for several sensors, as in the MPU-6050 library's "a/g:".
_LETTERS = re.compile(r"(?<![\w/])([agm](?:/[agm]){1,2}):[ \t]*")
_TUPLE = re.compile(r"(?m)(?<![^\s,;|])[(\[]([-\d][-+\d.e ]{0,30}(?:,[-+\d.e ]{1,30}){2,64})[)\]]$")
# A spreadsheet that took each line for one cell saves it in quotes.
_ONE_CELL = re.compile(r'(?m)^"((?:[^",;\n]*+[,;]){2}[^"\n]*+)"$')
_NAMED_TRIPLE = re.compile(
    r"(?<![\w:.])([A-Za-z]\w{0,20}) ?[:=] ?[(\[]" + ",".join([r" *([-+\d.e]+) *"] * 3) + r"[)\]]"
)
_AS_KEYS = r"\1_x:\2 \1_y:\3 \1_z:\4"
_UNIT = r"(?: \([^()\n]{1,8}\))?"
_HEADING = re.compile(
    rf"(?i)(?<![\w:.])((?:acc|gyr|rotation|mag)[a-z]{{0,12}}){_UNIT}"
    r"(?::? +(?=x ?[:=])|(?: [(\[]?x[,/ ]{0,2}y[,/ ]{0,2}z[)\]]? ?)?:[ \t]*(?=[-+(\[\d]))"
)
_ACCELERATION_KEY = re.compile(r"(?i)(?<![\w:.])(?:acc(?![a-z]*[ _]?angle)[a-z]*|a_?x)\b[^\d\n]{0,16}[:=]")
# Where no sensor is named, and each sample is printed twice: as counts, then scaled.
_RAW_KEY = re.compile(r"(?i)(?<![\w:.])(?:x_?raw|raw_?x) ?[:=]")
_MARKED = (1 / 15, 0.8)  # the share of the lines that hold acceleration, where other sensors print lines too


def sample_lines(lines: Sequence[str]) -> re.Pattern[str] | None:
    """If each sensor prints a line of its own, the pattern that finds the lines of acceleration."""
    for key in (_ACCELERATION_KEY, _RAW_KEY):
        if marked := [line for line in lines if key.search(line) and len(re.findall(r"\d+", line)) >= 3]:
            return key if len(marked) > 1 and _MARKED[0] < len(marked) / len(lines) < _MARKED[1] else None
    return None


def are_decorated(lines: Sequence[str]) -> bool:
    """Whether most lines need `undecorated`."""
    return 2 * sum(map(_is_decorated, lines)) > len(lines)


def _is_decorated(line: str) -> bool:
    statement = line.endswith(";") and line.count(";") == 1 and line.count(",") >= 2
    starts = (_STAMP, _HEADING, _TUPLE, _ONE_CELL, _LETTERS)
    marked = _NAMED_TRIPLE.search(line) or any(mark.match(line) for mark in starts)
    return statement or bool(marked) or max(len(each.findall(line)) for each in (_KEY, _CELL_UNIT)) >= 3


def undecorated(text: str, delimiter: str, only: re.Pattern[str] | None = None) -> str:
    """The text with only the time and the values in each line. Lines that lack `only` become empty."""
    if only:
        text = "\n".join(line if only.search(line) else "" for line in text.split("\n"))
    text = _LETTERS.sub("", _HEADING.sub("", unwrapped(text, delimiter)))
    return re.sub(r"(?m);$", "", _CELL_UNIT.sub("", _KEY.sub("", _TUPLE.sub(r"\1", text))))


def unwrapped(text: str, delimiter: str) -> str:
    """The text without quotes around whole lines, and with a line's time stamp as its first cell."""
    text, triples = _NAMED_TRIPLE.subn(_AS_KEYS, _ONE_CELL.sub(r"\1", text))
    if triples:
        text = re.sub(r"(?<=\d)[ \t|,;]+(?=\w+ ?[:=](?!\d\d:))", delimiter, text)
    return _STAMP.sub(lambda stamp: "".join(filter(None, stamp.groups())) + delimiter, text)


def names_of_values(line: str, cells: int) -> list[str]:
    """The header that a line such as `ax:12,ay:-40,az:998` implies, if it does."""
    line = _NAMED_TRIPLE.sub(_AS_KEYS, line)
    start = stamp.end() if (stamp := _STAMP.match(line)) else 0
    if letters := _LETTERS.search(line):
        return ["time"] * bool(stamp) + [letter + axis for letter in letters[1].split("/") for axis in "xyz"]
    names = []
    for key in islice(_KEY.finditer(line, start), cells):
        before = line[max(start, key.start() - 80) : key.end()]
        headings = _HEADING.findall(before) if len(key[1]) == 1 else []
        names.append(" ".join([*headings[-1:], key[1]]))
    if len(names) < 3:
        return []
    if stamp:  # where spaces separate the cells, a date before the time is a cell too
        return ["date"] * (cells == len(names) + 2) + ["time"] + names
    unnamed = cells - len(names) if re.match(r"\s*\d", line) else 0
    return [""] * (unnamed - 1) + ["time"] * (unnamed > 0) + names

"""What terminals and print statements put around the values of a row."""

import re
from collections.abc import Sequence
from itertools import islice

# Arduino's serial monitor writes "TIME -> "; Tera Term, minicom and Zephyr "[TIME] "; ESP-IDF "I (MS) tag: ".
_STAMP = re.compile(
    r"(?m)^(?:([^\n]{0,48}?) -> "
    r"|\[ *(\d[\d :./-]{3,40})(?:,\d{3})?\] (?:<\w+> \w+: )?"
    r"|[IDVW] \((\d+)\) \w+: )"
)
_KEY = re.compile(r"(?<![\w:.])([A-Za-z_][\w/^()\[\]]{0,40}) ?[:=] *(?=[-+.\d]|nan)")
_SUFFIX = re.compile(r"(?m);$|(?<=\d) ?(m/s\^?2|m?g)(?=[\s,;]|$)")
_TUPLE = re.compile(r"(?m)(?<![^\s,;|])[(\[]([-\d][-+\d.e ]{0,30}(?:,[-+\d.e ]{1,30}){2,64})[)\]]$")
# A spreadsheet that took each line for one cell saves it in quotes.
_ONE_CELL = re.compile(r'(?m)^"((?:[^",;\n]*+[,;]){2}[^"\n]*+)"$')
_UNIT = r"(?: \([^()\n]{1,8}\))?"
_HEADING = re.compile(
    rf"(?i)(?<![\w:.])((?:acc|gyro|rotation|mag)[a-z]{{0,12}}){_UNIT}(?::? +(?=x ?[:=])|: *(?=[-(\[\d]))"
)
# Drivers' examples print each sensor on a line of its own, which thus has three numbers at most.
_NO_ACCELERATION = re.compile(
    rf"(?mi)^(?:[^\n]{{0,48}}? -> )?[ \t]*+(?:(?:rotation|gyro|temp|mag)[a-z]*(?: x|{_UNIT}) ?[:=]"
    r"(?:[^\d\n]{0,20}\d[\d.]*+){1,3}[^\d\n]*)?$"
)


def are_decorated(lines: Sequence[str]) -> bool:
    """Whether most lines need `undecorated`."""
    lines = [line for line in lines if not _NO_ACCELERATION.match(line)]
    return 2 * sum(map(_is_decorated, lines)) > len(lines)


def _is_decorated(line: str) -> bool:
    statement = line.endswith(";") and line.count(";") == 1 and line.count(",") >= 2
    marked = any(mark.match(line) for mark in (_STAMP, _HEADING, _TUPLE, _ONE_CELL))
    return statement or marked or len(_KEY.findall(line)) >= 3


def undecorated(text: str, delimiter: str) -> str:
    """Only the time and the values. The lines of other sensors become empty."""
    text = _HEADING.sub("", unwrapped(_NO_ACCELERATION.sub("", text), delimiter))
    return _SUFFIX.sub("", _KEY.sub("", _TUPLE.sub(r"\1", text)))


def unwrapped(text: str, delimiter: str) -> str:
    """Without quotes around whole lines, and with the time in front of each as its first cell."""
    text = _ONE_CELL.sub(r"\1", text)
    return _STAMP.sub(lambda stamp: "".join(filter(None, stamp.groups())) + delimiter, text)


def names_of_values(line: str, cells: int) -> list[str]:
    """The header that a line such as `ax:12,ay:-40,az:998` implies, if it does."""
    start = stamp.end() if (stamp := _STAMP.match(line)) else 0
    names = []
    for key in islice(_KEY.finditer(line, start), cells):
        before = line[max(start, key.start() - 80) : key.end()]
        headings = _HEADING.findall(before) if len(key[1]) == 1 else []
        names.append(" ".join([*headings[-1:], key[1]]))
    if len(names) < 3:
        return []
    # Where spaces separate the cells, a date before the time is a cell too.
    return (["date"] * (cells == len(names) + 2) + ["time"]) * bool(stamp) + names

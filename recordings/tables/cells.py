"""What a single cell holds."""

import csv
import re
import unicodedata
from collections.abc import Sequence

MISSING = (
    *("", "-", "--", "?", "NA", "N/A", "n/a", "na", "null", "Null", "NULL", "None", "none", "ovf"),
    *("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"),
)
"""Ways to say that there is no value, besides NaN."""

_NUMBER = re.compile(
    r"[-+]?(\d{1,400}([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?|[-+]?(nan|inf|infinity)", re.I | re.A
)
_CLOCK = re.compile(r"(?<![\d:A-F])\d{1,3}:\d(\d|:\d)")
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}")
_COMMENT = re.compile(r"\s*(#(?!(N/A|DIV/0|VALUE|REF|NUM|NAME|NULL))|//|%|```|;[A-Za-z][^;]*$)")
_LONGEST_CLOCK, _MOST_COLONS = 47, 4  # a MAC address has five
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
"""A number whose mark could be a decimal mark or a thousands separator."""
CLEARLY_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' \u2019]\d{3})+([.,]\d+)?")


def plain(cell: str) -> str:
    """The cell without outer spaces, full-width forms or the typographic minus."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\ufeff", "")
    return cell.strip()


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def to_number(cell: str) -> float:
    """The value with either decimal mark, or NaN."""
    return float(cell.replace(",", ".")) if is_number(cell) else float("nan")


def is_clock(cell: str) -> bool:
    """A time of day, with or without a date."""
    is_one_cell = len(cell) <= _LONGEST_CLOCK and cell.count(",") < 2 and cell.count(":") <= _MOST_COLONS
    return is_one_cell and cell[:1].isalnum() and _CLOCK.search(cell) is not None


def is_value(cell: str) -> bool:
    return is_number(cell) or is_clock(cell)


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(cell) is not None


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def is_filler(line: str) -> bool:
    """Whether the line is empty or only a rule, such as `-,-,-` or `=====`."""
    return not line.strip(' \t\n,;|"-=*_~')


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line. A space as delimiter stands for any run of white space."""
    if '"' not in line:
        return [plain(cell) for cell in line.split(None if delimiter == " " else delimiter)]
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        return [plain(cell) for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]


def trimmed(cells: Sequence[str]) -> list[str]:
    """The row without the empty cells that trailing separators leave."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return list(cells[:end])

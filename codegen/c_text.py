"""Users' text and Python's numbers, made safe as C identifiers, comments, strings, types and literals."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable

from motegen.base.errors import InputError

_TYPES = {
    "uint8_t": (0, 2**8 - 1),
    "int8_t": (-(2**7), 2**7 - 1),
    "int16_t": (-(2**15), 2**15 - 1),
    "uint16_t": (0, 2**16 - 1),
    "int32_t": (-(2**31), 2**31 - 1),
    "uint32_t": (0, 2**32 - 1),
}
# NAME.h would hide a standard header for everything built with -I DIR, or clash with the kernels' prefix.
_TAKEN_NAMES = frozenset(
    [
        "mg",
        "alloca",
        "arduino",
        "assert",
        "ctype",
        "endian",
        "errno",
        "features",
        "float",
        "inttypes",
        "limits",
        "locale",
        "malloc",
        "math",
        "memory",
        "setjmp",
        "signal",
        "stdarg",
        "stdbool",
        "stddef",
        "stdint",
        "stdio",
        "stdlib",
        "string",
        "strings",
        "time",
        "unistd",
        "wchar",
    ]
)


def check_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name) or len(name) > 24:
        raise InputError(
            f"--name {name!r} cannot start C identifiers: use up to 24 letters, digits and single "
            "underscores, beginning with a letter"
        )
    if name.lower() in _TAKEN_NAMES or name.lower().startswith("mg_"):
        raise InputError(
            f"--name {name!r} clashes with a C header or with the kernels' names; choose another"
        )


def macro_names(texts: Iterable[str], reserved: Iterable[str] = ()) -> list[str]:
    """A distinct upper-case suffix for each text. Appending a text never renames an earlier one."""
    taken, names = set(reserved), []
    for number, text in enumerate(texts, 1):
        letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
        name = "_".join(re.findall(r"[A-Z0-9]+", letters.upper()))[:40].rstrip("_") or str(number)
        while name in taken:
            name += f"_{number}"
        taken.add(name)
        names.append(name)
    return names


def comment(text: str) -> str:
    """ASCII that cannot end a comment, open another, form a trigraph or continue a line."""
    text = "".join(c if " " <= c <= "~" and c != "\\" else f"<U+{ord(c):04X}>" for c in text)
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", text)


def string(text: str) -> str:
    """A literal of the text's UTF-8."""
    plain = set(range(32, 127)) - set(b'"\\?*')
    return '"' + "".join(chr(byte) if byte in plain else f"\\{byte:03o}" for byte in text.encode()) + '"'


def integer_type(low: int, high: int) -> str:
    """The narrowest type that holds both."""
    for name, (least, most) in _TYPES.items():
        if least <= low and high <= most:
            return name
    raise ValueError(f"no 32-bit type holds {low} to {high}")


def literal(value: int, ctype: str = "int32_t") -> str:
    """A constant that mixes with `ctype` without a warning, whether int has 16 bits or 32."""
    if ctype in ("uint16_t", "uint32_t"):
        return f"{value}u"
    return f"({value + 1} - 1)" if value in (-(2**15), -(2**31)) else str(value)


def rescaled(value: str, shift: int, bits: int, limit: int) -> str:
    """An expression for the int16_t `value` over 2^shift, held within `bits`. `limit` is as for mg_clamp."""
    if shift > 0:
        value = f"(int16_t)({value} >> {shift})"
    if bits + shift < 16:
        value = f"mg_clamp({value}, {limit})"
    return f"(int16_t)({value} * {1 << -shift})" if shift < 0 else value


def table(values: Iterable[int], indent: int = 4) -> str:
    """The lines of an initialiser."""
    texts = ("(-2147483647~-~1)" if v == -(2**31) else f"{v}{'u' * (v >= 2**31)}" for v in map(int, values))
    margin = " " * indent
    lines = textwrap.fill(", ".join(texts), 100, initial_indent=margin, subsequent_indent=margin)
    return lines.replace("~", " ")


def rom_reader(ctype: str) -> str:
    """The kernel that reads one element of a table in flash."""
    return f"mg_rom_{ctype[0]}{re.sub(r'[^0-9]', '', ctype)}"

"""NumPy, MATLAB, JSON and CBOR files as nested dictionaries, lists and arrays, checked for size first."""

import io
import json
import math
import re
import struct
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from motegen.base.errors import InputError
from motegen.recordings.findings import Findings
from motegen.recordings.text import MAX_DOCUMENT_BYTES, TextFile, check_expansion, check_values, parsing

_MAX_DOCUMENT_VALUES = 30_000_000  # each becomes a Python object
_MATLAB_COMPRESSED = 15  # the data type miCOMPRESSED
# In a MATLAB file every array, however deeply nested, starts with its flags and its dimensions.
_MATLAB_SHAPE = re.compile(rb"\x06\0\0\0\x08\0\0\0.{8}\x05\0\0\0(.{4})", re.S)


def load_json(path: Path, findings: Findings | None = None) -> Any:
    """The document. A file with one object on each line gives a list of them."""
    text = TextFile(path).whole()
    check_values(path, sum(map(text.count, ",[{")), _MAX_DOCUMENT_VALUES)
    with parsing(path, "JSON file"):
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in text.split("\n") if line.strip()]


def load_cbor(path: Path, findings: Findings) -> Any:
    import cbor2

    if (size := path.stat().st_size) > MAX_DOCUMENT_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_DOCUMENT_BYTES >> 20} MiB")
    with parsing(path, "CBOR file"):
        document = cbor2.loads(path.read_bytes())
    # A value takes at least a byte, unless it only refers to another. References can unfold without end.
    waiting, values = [document], 0
    while waiting:
        if isinstance(value := waiting.pop(), dict | list):
            check_values(path, values := values + len(value), min(size, _MAX_DOCUMENT_VALUES))
            waiting += value.values() if isinstance(value, dict) else value
    return document


def load_npy(path: Path, findings: Findings) -> Any:
    check_values(path, path.stat().st_size // 8)
    with parsing(path, "NumPy file"):
        return _array(path.read_bytes(), findings)


def load_npz(path: Path, findings: Findings) -> Any:
    with parsing(path, "NumPy file"), zipfile.ZipFile(path) as archive:
        check_values(path, sum(member.file_size for member in archive.infolist()) // 8)
        names = archive.namelist()
        return {name.removesuffix(".npy"): _array(archive.read(name), findings) for name in names}


def _array(data: bytes, findings: Findings) -> Any:
    """The array, with the rows that are really there: a logger that stops early leaves too few."""
    stream = io.BytesIO(data)
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, by_column, dtype = read_header(stream)
    if dtype.hasobject:
        raise ValueError("it holds Python objects, which are unsafe to load; save labels with .astype(str)")
    row_values = math.prod(shape[1:])
    rows = (len(data) - stream.tell()) // max(1, dtype.itemsize * row_values)
    if shape and rows < shape[0] and row_values:
        if by_column:
            raise ValueError("it is cut off")
        findings.leave_out("the end of an array", "the file is cut off", warn=True)
        shape = (rows, *shape[1:])
    values = np.frombuffer(data, dtype, math.prod(shape), stream.tell())
    return values.reshape(shape, order="F" if by_column else "C")


def load_mat(path: Path, findings: Findings) -> Any:
    from scipy.io import loadmat

    check_values(path, path.stat().st_size // 8)
    data, place, unpacked, values = path.read_bytes(), 128, 0, 0
    with parsing(path, "MATLAB file"):
        while data[126:128] == b"IM" and place + 8 <= len(data):
            kind, size = struct.unpack_from("<II", data, place)
            element, place = data[place + 8 : place + 8 + size], place + 8 + size
            if kind == _MATLAB_COMPRESSED:
                element = zlib.decompressobj().decompress(element, min(1 << 31, (17 << 20) + 250 * len(data)))
            check_expansion(path, unpacked := unpacked + len(element), len(data))
            for match in _MATLAB_SHAPE.finditer(element):
                shape = np.frombuffer(element, "<u4", int.from_bytes(match[1], "little") // 4, match.end())
                check_values(path, values := values + math.prod(shape[:32].tolist()))
        content = loadmat(io.BytesIO(data), simplify_cells=True)
    return {name: value for name, value in content.items() if not name.startswith("__")}

"""One label for spellings that differ only in case, spaces or Unicode form."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from motegen.base.errors import InputError
from motegen.recordings.findings import quoted
from motegen.recordings.recording import UNLABELLED, label_key
from motegen.recordings.tidy import original_text

MAX_NAMES = 10_000
_NO_LABEL = ("nan", "na", "<na>", "n/a", "#n/a")


class NameTable:
    """Numbers the labels, or the subjects, of one recording in the order in which they appear."""

    def __init__(self, source: str, renamed: Mapping[str, str] | None = None, *, exact: bool = False) -> None:
        """With `exact`, names such as NA and 1.0 are kept as they are written."""
        self._source, self._exact = source, exact
        self._renamed = {label_key(old): new for old, new in (renamed or {}).items()}
        self._numbers: dict[str, int] = {}
        self._spellings: list[Counter[str]] = []

    @property
    def names(self) -> tuple[str, ...]:
        """Each in its most frequent spelling."""
        return tuple(counts.most_common(1)[0][0] for counts in self._spellings)

    def merged(self) -> list[list[str]]:
        """The spellings of each name that has several, the most frequent first."""
        return [[text for text, _ in counts.most_common()] for counts in self._spellings if len(counts) > 1]

    def number(self, text: str, weight: int = 1) -> int:
        if "\ufffd" in text and not self._exact:
            raise InputError(f"{self._source}: cannot read all of {quoted(text)}; save the file as UTF-8")
        text = unicodedata.normalize("NFC", text)
        if not self._exact:
            text = re.sub(r"^\s*(-?\d+)[.,]0*\s*$", r"\1", text)
            text = re.sub(r"^([^.]*[^\W\d])\.\s*$", r"\1", text)  # a stray full stop
        key = label_key(text)
        if key in self._renamed:
            text = self._renamed[key]
            key = label_key(text)
        elif key in _NO_LABEL and not self._exact:
            return UNLABELLED
        if not key:
            return UNLABELLED
        if key not in self._numbers:
            if len(self._numbers) >= MAX_NAMES:
                raise InputError(
                    f"{self._source} has more than {MAX_NAMES:,} labels or subjects, such as {quoted(text)}; "
                    'name the right column with columns = { label = "NAME" } in motegen.toml'
                )
            self._numbers[key] = len(self._spellings)
            self._spellings.append(Counter())
        self._spellings[self._numbers[key]][text.strip().replace("\xa0", " ")] += weight
        return self._numbers[key]

    def numbers(self, cells: pa.Array) -> NDArray[np.int16]:
        coded = cells.dictionary_encode()
        places = coded.indices.to_numpy()
        counts = np.bincount(places, minlength=len(coded.dictionary)).tolist()
        found = map(self.number, map(original_text, coded.dictionary.to_pylist()), counts)
        return np.asarray(np.fromiter(found, np.int16)[places])

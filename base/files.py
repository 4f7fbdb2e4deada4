"""Output files that appear whole or not at all."""

import os
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from motegen.base.errors import InputError

EXTENSIONS = (
    *(".csv", ".tsv", ".txt", ".dat", ".log", ".json", ".jsonl", ".eaf"),
    *(".xlsx", ".cbor", ".parquet", ".npy", ".npz", ".mat"),
)
"""Of the files that a folder of recordings is read for, plain or gzip."""
MODEL_FORMAT = "motegen-model"


@contextmanager
def atomic_writer(path: Path) -> Iterator[TextIO]:
    """A UTF-8 stream whose content replaces `path` only if the block ends without an error."""
    draft = None
    try:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder; give a file name")
        if path.exists() and not path.is_file():
            # A pipe or a device such as /dev/stdout must be written to, not replaced.
            with path.open("w", encoding="utf-8", newline="") as stream:
                yield stream
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".motegen-{secrets.token_hex(6)}.tmp")
        with draft.open("x", encoding="utf-8", newline="") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        if draft is not None:
            with suppress(OSError):
                draft.unlink()


def write_atomically(path: Path, text: str) -> None:
    with atomic_writer(path) as stream:
        stream.write(text)


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Fail before long work whose result could not be kept, or would replace what it was made from."""
    try:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder; give a file name")
        if path.is_file() and any(_reads(source, path) for source in inputs):
            raise InputError(f"{path} is an input, and would be overwritten; give another output file")
        parent = next(folder for folder in path.absolute().parents if folder.exists())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    if not parent.is_dir():
        raise InputError(f"cannot write {path}: {parent} is not a folder")
    if not path.exists() and not os.access(parent, os.W_OK):
        raise InputError(f"cannot write {path}: no permission to write in {parent}")


def _reads(source: Path, file: Path) -> bool:
    """Whether `source` is the file, or a folder in which the file would be a recording."""
    if source.is_dir():
        is_data = file.suffix.lower() in (*EXTENSIONS, ".gz")
        return is_data and source.resolve() in file.resolve().parents and not _is_model(file)
    return source.exists() and file.samefile(source)


def _is_model(file: Path) -> bool:
    with file.open("rb") as stream:
        return f'"{MODEL_FORMAT}"'.encode() in stream.read(256)


def stem_of(path: Path | str) -> str:
    """The file's name without a known extension."""
    name = re.sub(r"(?i)\.gz$", "", re.split(r"[/\\]", str(path))[-1])
    stem, extension = os.path.splitext(name)  # noqa: PTH122
    return stem if extension.lower() in EXTENSIONS else name

"""Building the node as a sketch, and uploading it, with arduino-cli."""

import json
import re
import shutil
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from motegen.base.errors import InputError, MissingToolError
from motegen.base.feedback import log
from motegen.device.boards import Board, Flash
from motegen.device.building import DoesNotFitError, Image, check_tables_in_reach, image_sizes
from motegen.device.link.messages import LinkError
from motegen.device.link.ports import Port, likely_ports
from motegen.device.tools import find_tool, run_tool

_SKETCH = "node"
_PATIENCE_S = 900.0  # a first build of a large core takes minutes
_REAPPEARING_S = 15.0
_NO_CORE = re.compile(
    r"platform not installed|platform .* not found|unknown (package|platform)|not installed", re.IGNORECASE
)
_TOO_LARGE = re.compile(
    r"too big|not enough memory|exceeds available|region .* overflowed|not within region|must_end_within",
    re.IGNORECASE,
)


def build_sketch(board: Board, files: Sequence[Path], folder: Path, defines: Mapping[str, object]) -> Image:
    """Of `files` and the C in `folder`.

    A sketch has no compiler flags of its own, so each file gets `defines`.
    """
    sketch, output = folder / _SKETCH, folder / "output"
    shutil.rmtree(sketch, ignore_errors=True)
    sketch.mkdir()
    head = "".join(f"#define {name} {value}\n" for name, value in defines.items())
    for file in (*files, *folder.glob("*.[ch]")):
        text = file.read_text(encoding="utf-8")
        (sketch / file.name).write_text(text if file.suffix == ".h" else head + text, encoding="utf-8")
    (sketch / f"{_SKETCH}.ino").write_text("// setup and loop are in arduino.cpp.\n", encoding="ascii")
    result, said = _run(board, "compile", "--output-dir", output, sketch)
    if said is not None:
        if _TOO_LARGE.search(said):
            raise DoesNotFitError(
                f"the sketch does not fit {board.name}; `motegen fit` finds a model that does"
            )
        raise InputError(f"arduino-cli could not build for {board.name}:\n{said}")
    elf = output / f"{_SKETCH}.ino.elf"
    sections = result.get("builder_result", {}).get("executable_sections_size") or []
    sizes = {section.get("name"): section.get("size", 0) for section in sections}
    if elf.is_file():
        check_tables_in_reach(board, elf)
        sizes = dict(zip(("text", "data"), image_sizes(elf), strict=True)) | sizes
    return Image(elf, None, sizes.get("text", 0), sizes.get("data", 0))


def upload_sketch(board: Board, image: Image, port: str, baud: int | None) -> str:
    """Returns the board's port, which with native USB goes away and may come back under another name."""
    others, output = set(likely_ports()) - {port}, image.elf.parent
    speed = [] if baud is None else ["--upload-property", f"upload.speed={baud}"]
    result, said = _run(
        board, "upload", "--port", port, *speed, "--input-dir", output, output.parent / _SKETCH
    )
    if said is not None:
        raise LinkError(
            f"the upload to {port} failed: check the cable and the board, or start its bootloader by hand "
            "(most take a double press of reset) and name the port that it then has. "
            f"arduino-cli said:\n{said}"
        )
    named = (result.get("updated_upload_port") or {}).get("address") or port
    deadline = time.monotonic() + _REAPPEARING_S
    while time.monotonic() < deadline:
        new = sorted(set(likely_ports()) - others)
        for candidate in dict.fromkeys([named, port, *new[: len(new) == 1]]):
            if _opens(candidate):
                if candidate != port:
                    log.warning("the board has come back as %s", candidate)
                return str(candidate)
        time.sleep(0.2)
    raise LinkError(
        f"the upload ended, but the board has not come back on {port}; `motegen doctor` lists the ports"
    )


def _opens(port: str) -> bool:
    try:
        with Port(port, 115_200):
            return True
    except LinkError:
        return False


def _run(board: Board, command: str, *arguments: str | Path) -> tuple[dict[str, Any], str | None]:
    """Its answer, and what it said if it failed."""
    flash = board.flash or Flash()
    words = [find_tool("arduino-cli"), command, "--fqbn", str(flash.fqbn), "--format", "json", *arguments]
    done = run_tool([str(word) for word in words], timeout_s=_PATIENCE_S)
    answers = [_answer(text) for text in (done.stdout, done.stderr)]
    if done.returncode == 0:
        return answers[0], None
    parts = (own.get(key) for own in answers for key in ("error", "compiler_err"))
    output = (own.get("output", {}).get("stderr") for own in answers)
    said = "\n".join(str(part) for part in (*parts, *output) if part) or done.stderr + done.stdout
    if _NO_CORE.search(said.partition("\n")[0]):
        core, index = (
            ":".join(str(flash.fqbn).split(":")[:2]),
            f" --additional-urls {flash.core_index}" * bool(flash.core_index),
        )
        raise MissingToolError(
            f"the core {core} is not installed: run `arduino-cli core update-index{index}`, "
            f"then `arduino-cli core install {core}{index}`"
        )
    return answers[0], "\n".join(f"  {line[:200]}" for line in said.strip().splitlines()[:15]) or "  nothing"


def _answer(text: str) -> dict[str, Any]:
    try:
        answer = json.loads(text)
    except ValueError:
        return {}
    return answer if isinstance(answer, dict) else {}

"""A C compiler for Python under Wine, which cannot wait for a Linux program.

It hands its arguments to .ci/wine.
"""

import os
import shlex
import sys
import time
from pathlib import Path


def on_linux(word: str) -> str:
    drives = {"Z:": "", "C:": os.environ["WINEPREFIX"] + "/drive_c"}
    return (drives[word[:2]] + word[2:] if word[:2] in drives else word).replace("\\", "/")


work, arguments = Path(__file__).parents[1], shlex.join(map(on_linux, sys.argv[1:]))
script = f'cd {shlex.quote(on_linux(str(Path.cwd())))} && x86_64-w64-mingw32-gcc {arguments} "$@"'
(work / "request.part").write_bytes(script.encode())
(work / "request.part").rename(work / "request")
while not (work / "status").exists():
    time.sleep(0.1)
status = int((work / "status").read_text())
(work / "status").unlink()
sys.exit(status)

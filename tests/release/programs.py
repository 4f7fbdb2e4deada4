"""Building the programs in c/ against today's generated C, and running them."""

import gzip
import subprocess

from tests.needs import need_tools
from tests.release import FOLDER

SAMPLES = gzip.decompress((FOLDER.parent / "golden" / "samples.csv.gz").read_bytes()).decode()
STRICT = ("-std=c99", "-Wall", "-Werror")


def compile_c(*words, source=None):
    need_tools("gcc")
    result = subprocess.run(["gcc", *STRICT, *words], input=source, text=True, capture_output=True)
    assert result.returncode == 0, result.stderr


def build(program, folder, files, *flags):
    """`files` are those that a user of the release compiled; no new one may be needed."""
    executable = folder / program
    sources = [FOLDER / "c" / f"{program}.c", *(folder / file for file in files.split())]
    compile_c("-I", folder, *flags, *sources, "-o", executable)
    return executable


def run(executable, *arguments, stdin=SAMPLES):
    result = subprocess.run([executable, *arguments], input=stdin, text=True, capture_output=True, timeout=60)
    assert result.returncode == 0, result.stderr
    return [line.strip() for line in result.stdout.splitlines()]

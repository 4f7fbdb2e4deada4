"""What release 0.1.0 (commit d69843e) promised, as data that the release itself produced.

Later code may add to it, and may remove or change nothing. So never edit or regenerate a stored file here:
if a test fails, mend the code. The tests use only `motegen.api`, the command line and the generated C.
"""

from pathlib import Path

FOLDER = Path(__file__).parent


def stored_lines(name):
    return (FOLDER / name).read_text(encoding="utf-8").splitlines()

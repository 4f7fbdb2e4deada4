"""What release 0.1.0 (commit d69843e) promised, as data that the release itself produced.

stored/ holds files as its users have them, c/ programs written against its headers, and expected/ what it
made of both. Later code may add to all this, and may remove or change nothing. So never edit these files:
if a test fails, mend the code. The tests use `motegen.api` and the command line, so private code can move.
"""

from pathlib import Path

FOLDER = Path(__file__).parent
STORED = FOLDER / "stored"
RECORDINGS = STORED / "recordings"


def golden_model(name):
    return FOLDER.parent / "golden" / f"{name}.json"


def expected_lines(name):
    return (FOLDER / "expected" / name).read_text(encoding="utf-8").splitlines()


def assert_same(name, lines):
    assert list(lines) == expected_lines(name)


def assert_kept(name, facts):
    """Each of the release's facts still holds. There may be more."""
    current = set(facts)
    assert [fact for fact in expected_lines(name) if fact not in current] == []

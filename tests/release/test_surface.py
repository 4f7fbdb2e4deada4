"""A call or a command line that the release accepted is still accepted."""

import pytest

from tests.release import expected_lines
from tests.release.surface import command_facts, python_facts

REQUIRED = " is required"
# A search now has more to try. The limit only ends it, so a longer one breaks no caller.
RAISED = {"fit(time_limit_s) defaults to 170": "fit(time_limit_s) defaults to 280"}
surfaces = pytest.mark.parametrize(
    ("name", "facts"), [("python.txt", python_facts), ("commands.txt", command_facts)]
)


@surfaces
def test_nothing_is_removed_or_changed(name, facts):
    current = set(facts())
    assert [
        fact
        for fact in expected_lines(name)
        if RAISED.get(fact, fact) not in current and not fact.endswith(REQUIRED)
    ] == []


@surfaces
def test_nothing_more_is_required(name, facts):
    released = expected_lines(name)
    callables = {_callable(fact) for fact in released}
    required = {fact for fact in facts() if fact.endswith(REQUIRED) and _callable(fact) in callables}
    assert required - set(released) == set()


def _callable(fact):
    return fact.replace("(", " ").split()[0]

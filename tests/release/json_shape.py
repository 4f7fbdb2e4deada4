"""The keys of a command's JSON, with their types, as facts."""

from tests.release import assert_kept

KEYED_BY_DATA = (
    "clipped",
    "label_minutes",
    "seconds_by_label",
    "subject_minutes",
    "subject_minutes.*",
    "subjects",
)
TYPES = {bool: "boolean", dict: "object", float: "number", int: "integer", list: "list", str: "string"}


def assert_keys(name, result):
    assert_kept(f"json-{name}.txt", sorted(set(_facts("$", result))))


def _facts(path, value):
    if value is None:
        yield f"{path} exists"
        return
    yield from (f"{path} exists", f"{path} is {TYPES[type(value)]}")
    if type(value) is int:
        yield f"{path} is number"
    elif isinstance(value, list):
        for item in value:
            yield from _facts(f"{path}[]", item)
    elif isinstance(value, dict):
        is_map = path.endswith(tuple(f".{key}" for key in KEYED_BY_DATA))
        for key, item in value.items():
            yield from _facts(f"{path}.{'*' if is_map else key}", item)

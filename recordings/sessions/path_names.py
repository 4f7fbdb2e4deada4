"""What the names of files and folders say of subjects and labels."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import groupby
from statistics import mean

from motegen.recordings import words
from motegen.recordings.column_names import read_name
from motegen.recordings.evidence import best_fitting
from motegen.recordings.findings import UnsettledError, listed, toml
from motegen.recordings.sessions.path_nodes import node_in
from motegen.recordings.sessions.path_patterns import described_names, path_parts, stated_names
from motegen.recordings.sources.source import Source
from motegen.recordings.words import stem

_CODE = re.compile(r"(?i)((?<=\d)[a-z]|(?<=[_ -])[rt])(?=\d)")  # the T in a date, or a run such as R01
_KEY = re.compile(r"(?i)(?<![a-z])(task|activity|subject|sub|user)-(?=[a-z]{2})")  # as in task-walk
# The letter stands for activity, class, daily, fall and so on.
_ACTIVITY_CODE = re.compile(r"(?i)(?<![a-z])[acdefg]\d\d?(?!\d)")
# A word, without the number of a take. After one or two letters a number is part of a name, as in f1.
_TOKEN = re.compile(r"(?<![^\W_])([^\W\d_]{1,2}\d+|[^\W\d_]+)\d*(?![^\W_])")
_STATEMENT = re.compile(
    r"(?m)^[#%/ ]*([A-Za-z][\w ]{2,24}?) *[:=,;\t] *([^\s,;:=][^,;:=\t\n]{0,40}?)[\s,;]*$"
)

Level = dict[Source, str]
"""The name that each file has at one depth of its path."""


def name_sources(sources: Sequence[Source], tracked: set[Source]) -> None:
    """Set each source's subject and label. Sources in `tracked` have a label track."""
    parts = path_parts(sources)
    _guess_subjects([s for s in sources if s.columns.subject is None], parts)
    _guess_labels(sources, [s for s in sources if s.columns.label is None and s not in tracked], parts)
    for source in sources:
        needs_label = source.columns.label is None and source not in tracked
        stated, described = stated_names(source), described_names(source)
        if needs_label and "label" not in described and not words.names_activity(source.label or ""):
            source.label = _above_table(source, "label") or source.label
        if "label" in stated and "label" not in described:  # so it is the format's reading of a name
            if not needs_label:
                del stated["label"]
            elif source.format and not source.format.data_set:
                source.findings.note("label from name", f"took the label {stated['label']!r} from its path")
        for field in ("subject", "label"):
            if field in stated:
                setattr(source, field, stated[field] or None)


def _above_table(source: Source, role: str) -> str | None:
    """The value of a line such as `Subject ID: 7` or `# activity = walk`, if no later line changes it."""
    lines = _STATEMENT.findall(source.layout.preamble[:20_000])
    stated: dict[str, str] = {value: key for key, value in lines if read_name(key).role == role}
    if len(stated) != 1:
        return None
    ((value, key),) = stated.items()
    for block in source.tables[0].blocks():
        later = _STATEMENT.findall(block.decode()) if key.encode() in block else []
        if other := next((v for k, v in later if k == key and v != value), None):
            problem = f"its lines give {key} as {listed([value, other])}, and several {role}s need a column"
            raise UnsettledError(source.path, problem, {f"to read it without {role}s": f'{role} = ""'})
    return value


def _guess_subjects(sources: Sequence[Source], parts: dict[Source, list[str]]) -> None:
    """Numbered subjects in the paths come first, then what the files state, then names in the paths."""
    sources = [source for source in sources if "subject" not in stated_names(source) and not source.subject]
    found = {source: next(filter(None, map(words.SUBJECT.search, parts[source])), None) for source in sources}
    guesses = {source: match[0] for source, match in found.items() if match}
    for source in set(sources) - set(guesses):
        source.subject = _above_table(source, "subject")
    if not guesses and not any(source.subject or source.said.path for source in sources):
        guesses = _people_in_folders(sources, parts)
        for depth in range(1, min((len(parts[source]) for source in sources), default=0)):
            guesses = guesses or _people_in_names(sources, parts, -depth)
        guesses = guesses or _numbered_people(sources, parts)
    spellings = {_spelling(subject): subject for subject in reversed(guesses.values())}
    for source, guess in guesses.items():
        if len(spellings) > 1 or not source.columns.tidy:
            source.subject = subject = spellings[_spelling(guess)]
            source.findings.note("subject from name", f"took the subject {subject!r} from its path")


def _spelling(subject: str) -> tuple[str, ...]:
    """The same for Ann and ann, and for s1 and S01."""
    return tuple(word.lstrip("0") for word in words.words_of(subject))


def _people_in_folders(sources: Sequence[Source], parts: dict[Source, list[str]]) -> dict[Source, str]:
    """Folders that name neither an activity, a body part nor an occasion are taken for people."""
    guesses = {s: next((p for p in parts[s][1:-1] if words.may_be_person(p)), "") for s in sources}
    are_labelled = all(name and _is_labelled_apart(s, parts[s][-1], name) for s, name in guesses.items())
    return guesses if are_labelled and len(set(guesses.values())) > 1 else {}


def _is_labelled_apart(source: Source, stem: str, folder: str) -> bool:
    """Whether the file has a label other than its folder's name. That of hook/hook_3.csv has none."""
    if source.columns.label is not None:
        return folder.casefold() not in map(str.casefold, source.layout.column(source.columns.label)[:1])
    return bool(set(_label_in(stem).split("_")) - {"", *words.words_of(folder)})


def _people_in_names(sources: Sequence[Source], parts: dict[Source, list[str]], depth: int) -> Level:
    """The people in names such as rowing_ann, ann-bench-heavy1 or walk/ann, at one depth of the paths."""
    names = {source: _plain_words(parts[source][depth], source.node) for source in sources}
    # A few files may name nobody, as idle.csv does beside walk_ann.csv.
    longer = [source for source in sources if len(names[source]) > 1]
    sources = longer if len(longer) > len(sources) / 2 else sources
    shortest = min(len(names[source]) for source in sources)
    places = [slice(n, n + 1) for n in range(shortest)] + [slice(-1, None), slice(2), slice(-2, None)]
    wholes = {
        s: " ".join(word for part in parts[s][1:] for word in _plain_words(part, s.node)) for s in sources
    }
    readings = {}
    for place in places if shortest else ():
        people = tuple("_".join(names[source][place]) for source in sources)
        labels = (_label_in(wholes[s], s.node, who) for s, who in zip(sources, people, strict=True))
        readings[people] = list(zip(map(str.casefold, people), labels, strict=True))
    scores = {people: words.fit_as_people(set(pairs)) for people, pairs in readings.items()}
    fitting = best_fitting(scores)
    if len(fitting) == 1 and scores[people := fitting[0]] == 2:  # both rules hold
        # Where neither part recurs, as in background_noise, the whole name is a label.
        uses = Counter(part for pair in set(readings[people]) for part in pair)
        named = zip(sources, people, readings[people], strict=True)
        return {source: who for source, who, pair in named if max(map(uses.__getitem__, pair)) > 1}
    needs_label = any(
        source.columns.label is None and "label" not in stated_names(source) for source in sources
    )
    if not (fitting and needs_label and shortest > 1):
        return {}
    patterns = {people[0]: _pattern(parts[sources[0]], depth, people[0]) for people in fitting}
    cases = {f"if {person!r} is a person": f"path = {toml(pattern)}" for person, pattern in patterns.items()}
    problem = "the files' names may hold a person beside the label, which matters for folds by subject"
    raise UnsettledError(sources[0].path, problem, cases | {"if they name nobody": 'subject = ""'}, match="*")


def _numbered_people(sources: Sequence[Source], parts: dict[Source, list[str]]) -> Level:
    """A number is a person if it has several labels, and leads the name or is the first of two: walk_7_1."""
    numbers = {s: [w for w in re.split(r"[\W_]+", parts[s][-1]) if w.isdigit()] for s in sources}
    for source, found in numbers.items():
        leads = len(found) == 1 and parts[source][-1].startswith(found[0])
        if source.columns.tidy or not (leads or len(found) == 2):
            return {}
    pairs = {(numbers[s][0], tuple(map(_label_in, parts[s][1:]))) for s in sources}
    if sum(labels > 1 for labels in Counter(number for number, _ in pairs).values()) < 2:
        return {}
    doubt = 'if it is no person, set subject = "" in motegen.toml'
    sources[0].findings.warn("numbered people", f"took the first number in its name for a subject; {doubt}")
    return {source: found[0] for source, found in numbers.items()}


def _plain_words(name: str, node: str | None) -> list[str]:
    """The words of a name as written, without numbers, codes, sensors, nodes and fillers."""
    tokens = _TOKEN.findall(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", _KEY.sub("", name)))
    return [token for token in tokens if token.casefold() not in _skipped_words(node)]


@cache
def _skipped_words(node: str | None) -> frozenset[str]:
    return words.GENERIC | words.PATH_SENSORS | set((node or "").split("_"))


def _pattern(parts: Sequence[str], depth: int, person: str = "") -> str:
    """The `path` of motegen.toml that takes `person` for the subject, and the other words for the label."""
    said = _plain_words(parts[depth], node_in(parts))
    fields = {stem(word): "{subject}" if word in person.split("_") else "{label}" for word in said}
    pattern = re.sub(r"[^\W_]+", lambda token: fields.get(stem(token[0]), "*"), parts[depth])
    pattern = re.sub(r"\*(.?\*)+", "*", re.sub(r"(\{\w+\})(.\1)+", r"\1", pattern))
    before, label, after = pattern.partition("{label}")
    return before + label + after.replace("{label}", "*") + "/*" * (-1 - depth)


def _label_in(part: str, node: str | None = None, subject: str | None = None) -> str:
    """Of the runs of words between numbers, sensors and nodes, the first. One with an activity wins."""
    said = words.words_of(_CODE.sub(" ", words.SUBJECT.sub(" ", _KEY.sub("", part))))
    person = words.words_of(subject or "")
    at = next((n for n in range(len(said)) if said[n : n + len(person)] == person), len(said))
    rest, skipped = said[:at] + said[at + len(person) :], _skipped_words(node)
    runs = ["_".join(run) for gap, run in groupby(rest, lambda w: w.isdigit() or w in skipped) if not gap]
    return next(filter(words.names_activity, runs), runs[0] if runs else "")


def _guess_labels(
    everything: Sequence[Source], sources: Sequence[Source], parts: dict[Source, list[str]]
) -> None:
    labelled = {source.session for source in set(everything) - set(sources)}
    sources = [s for s in sources if s.session not in labelled and "label" not in stated_names(s)]
    if labelled:
        sources = [source for source in sources if not source.columns.tidy]
    levels = {
        -depth: {s: _label_in(parts[s][-depth], s.node, s.subject) for s in sources if len(parts[s]) >= depth}
        for depth in range(1, 1 + max((len(parts[source]) for source in sources), default=0))
    }
    if _varies(folders := levels.get(-2, {})):
        repeats = (
            set(folders.get(s, "").split("_")) <= set(name.split("_")) for s, name in levels[-1].items()
        )
        levels[-1] = {} if all(repeats) else levels[-1]  # as in walk/walk_outdoors
    any_name_serves = not labelled and not any(source.columns.tidy for source in sources)
    fitting = best_fitting({depth: _fit_as_labels(levels, depth, any_name_serves) for depth in levels})
    if len(fitting) > 1:
        first = next(iter(levels[min(fitting)]))
        cases = {levels[depth][first]: _pattern(parts[first], depth) for depth in fitting}
        remedies = {f"if {name!r} is its label": f"path = {toml(form)}" for name, form in cases.items()}
        problem = "several names in the paths could be the labels"
        raise UnsettledError(first.path, problem, remedies, match="*")
    if not fitting and any_name_serves:
        _refuse_coded_labels([source for source in sources if not source.said.path], parts)
    chosen = levels[fitting[0]] if fitting else {}
    several, is_known = _varies(chosen), any(map(words.names_activity, set(chosen.values())))
    for source, label in chosen.items():
        if label and (words.names_activity(label) or not labelled) and (several or not source.columns.tidy):
            source.label, text = label, f"took the label {label!r} from its path"
            if is_known:
                source.findings.note("label from name", text)
            else:
                doubt = 'if that is no activity, set path, or label = "", in motegen.toml'
                source.findings.warn("label from name", f"{text}; {doubt}")


def _refuse_coded_labels(sources: Sequence[Source], parts: dict[Source, list[str]]) -> None:
    """Stop at codes such as A01 and A02 that recur for several subjects. They could also number the days."""
    for depth in (-1, -2):
        codes = {
            s: found[0] for s in sources if s.subject and (found := _ACTIVITY_CODE.search(parts[s][depth]))
        }
        pairs = {(source.subject, code) for source, code in codes.items()}
        if len(codes) == len(sources) and len(pairs) > len(set(codes.values())) > 1:
            first = sources[0]
            before, code, after = parts[first][depth].partition(codes[first])
            # Straight after a number, as in S1A2, only the code's letter marks its place.
            start = f"*{code[0]}" if before[-1:].isdigit() else re.sub(r".+(?=.$)", "*", before)
            pattern = start + "{label}" + re.sub(r"(?<=^.).+", "*", after)
            cases = {f"if {code!r} is an activity": f"path = {toml(pattern + '/*' * (-1 - depth))}"}
            problem = "the paths have codes that could be the labels"
            raise UnsettledError(first.path, problem, cases | {"if not": 'label = ""'}, match="*")


def _varies(level: Level) -> bool:
    return len(set(level.values()) - {""}) > 1


def _fit_as_labels(levels: dict[int, Level], depth: int, any_name_serves: bool) -> float:
    """How well the names at one depth of the paths fit as the labels. The files' own names are at -1."""
    level = levels[depth]
    names = set(level.values())
    known_share = mean(map(words.names_activity, names - {""} or {""}))
    # Known activities count most. Above the files, a single one is more likely the name of a project.
    if known_share and (_varies(level) or depth == -1):
        score = 2 + known_share
    else:
        score = 0.5 * (any_name_serves and _varies(level) and min(map(len, names)) > 1)
    # Where each name lies in one folder only, the folders are groups of labels, as in falls/fall_forward.
    above = (levels[higher] for higher in levels if higher < depth and _varies(levels[higher]))
    is_finer = any(len({(level[s], folders.get(s)) for s in level}) == len(names) for folders in above)
    return score * (1 + is_finer)

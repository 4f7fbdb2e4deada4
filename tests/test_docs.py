"""The docs' `console` blocks run, their `python` blocks run, and their links lead somewhere."""

import importlib
import re
import shlex
import shutil
from pathlib import Path

import pytest

from motegen import api
from motegen.cli.main import main
from motegen.model.sensors import SENSORS
from motegen.trainer import tasks
from motegen.trainer.methods import METHODS, Method
from motegen.trainer.search.budget import Budget
from tests.cli import reference
from tests.cli.running import motegen
from tests.needs import need_tools
from tests.trainer.search.searching import search
from tests.wearers import POSTURES, simulated, write_recordings

ROOT = Path(__file__).parent.parent
PAGES = {page.name: page for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}


def blocks(name, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[name].read_text(encoding="utf-8"), re.S | re.M)


def commands(name):
    lines = "".join(blocks(name, "console")).replace("\\\n", " ").splitlines()
    return [shlex.split(line[2:], comments=True) for line in lines if line.startswith("$ ")]


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in PAGES if commands(name) or blocks(name, "python")])
def test_the_examples_of_a_page_run(name, demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(Path(demo["recordings"]).parent, "demo")
    for program, *words in commands(name):
        assert program == "motegen", "other programs belong in `sh` blocks"
        if "--board" in words:
            need_tools("avr-gcc", "simavr", "arm-none-eabi-gcc", "qemu-system-arm")
        motegen(*words)
    for code in blocks(name, "python"):
        exec(code, {})


def test_a_new_task_is_one_module_and_one_row(tmp_path, monkeypatch):
    module, row = blocks("extending.md", "py")
    (tmp_path / "time_use.py").write_text(module, encoding="utf-8")
    motegen("--help")  # builds the commands' help texts, which must not list the new method
    monkeypatch.setattr(tasks, "__path__", [*tasks.__path__, str(tmp_path)])
    monkeypatch.setitem(METHODS, *eval(f"{{{row}}}", {"Method": Method}).popitem())
    data, model = write_recordings(tmp_path / "data", simulated(2)), tmp_path / "model.json"
    options = {"method": "time-use", "nodes": ("thigh",), "activities": POSTURES, "closed_set": True}

    api.train(data, api.TrainOptions(**options), output=model)
    assert "time accuracy 0.9" in motegen("evaluate", model, data, "--report", tmp_path / "r.html").stdout
    assert "Time accuracy" in (tmp_path / "r.html").read_text(encoding="utf-8")
    found = search(Budget(9000, 900), api.TrainOptions(**options, rate_hz=25), recordings=simulated(2))
    scores = found.evidence.scores
    assert found.chosen.as_recorded == tasks.find_task("time_use:TimeUse").merit(scores) != scores.weighted_f1


def test_the_commands_that_need_a_board_or_ones_own_data_parse():
    lines = "".join(block for name in PAGES for block in blocks(name, "sh")).replace("\\\n", " ").splitlines()
    shown = [re.split(r" [>|&]", line)[0] for line in lines if line.startswith("motegen ")]
    assert shown
    for _, name, *words in (shlex.split(line, comments=True) for line in shown):
        # click keeps the help option of a command's first context, so this one needs the real settings.
        command = importlib.import_module(f"motegen.cli.commands.{name}").command
        command.make_context(name, words, **main.context_settings)


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_to_files_and_headings(name):
    page = PAGES[name]
    for target, heading in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        file = page.parent / target if target else page
        assert file.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.M)
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_the_readme_lists_every_page():
    readme = PAGES["README.md"].read_text(encoding="utf-8")
    assert [name for name in PAGES if name != "README.md" and f"docs/{name}" not in readme] == []


def test_the_command_reference_is_current():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.reference()


def test_the_table_of_sensors_is_that_of_their_descriptions():
    rows = "".join(
        f"| `{sensor.name}` | {', '.join(f'{address:#04x}' for address in sensor.addresses) or 'SPI'} | "
        f"{sensor.fifo.samples} | "
        + ", ".join(
            f"`{mode.name}` {mode.currents_ua[min(mode.currents_ua, key=lambda hz: abs(hz - 25))]:g}"
            for mode in sensor.modes
        )
        + " |\n"
        for sensor in SENSORS.values()
    )
    assert rows in PAGES["sensors.md"].read_text(encoding="utf-8"), rows

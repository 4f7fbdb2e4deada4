import json
import re

import pytest

from motegen import api
from motegen.codegen.packages.layouts import PACKAGES, lay_out
from tests.codegen.test_compilers import run
from tests.needs import need_tools
from tests.random_models import draw
from tests.random_models.cover import covering_drawers
from tests.random_models.thresholds import simple_model

MODEL = simple_model()

# Stand-ins for the commands that each SDK defines. They only show that the right files are named.
SDK_COMMANDS = {
    "cmake": "",
    "zephyr": """set(CONFIG_MOTEGEN_GAIT y)
        macro(zephyr_include_directories)
          set(folders ${ARGN})
        endmacro()
        macro(zephyr_library_named name)
          add_library(gait STATIC)
          target_include_directories(gait PUBLIC ${folders})
        endmacro()
        macro(zephyr_library_sources)
          target_sources(gait PRIVATE ${ARGN})
        endmacro()""",
    "esp-idf": """function(idf_component_register)
          cmake_parse_arguments(GIVEN "" "" "SRCS;INCLUDE_DIRS" ${ARGN})
          add_library(gait STATIC ${GIVEN_SRCS})
          target_include_directories(gait PUBLIC ${GIVEN_INCLUDE_DIRS})
        endfunction()""",
}
APPLICATION = """#include "gait_replay.h"
#include "gait_selftest.h"
static int sent;
static void send(void *context, const uint8_t *bytes, uint8_t count) { sent += count; }
int main(void)
{
    static const gait_transport_t transport = {send, 0, "pc", 0, 0, 0};
    static gait_replay_t replay;
    gait_replay_init(&replay, &transport);
    gait_replay_add_twin(&replay);
    return gait_selftest(&replay.state) + !sent;
}
"""


@pytest.mark.parametrize("package", SDK_COMMANDS)
def test_a_cmake_project_builds_and_runs_the_package(package, tmp_path):
    need_tools("cmake", "gcc", "make")
    api.generate(MODEL, tmp_path / "my model", name="gait", package=package)
    (tmp_path / "main.c").write_text(APPLICATION)
    (tmp_path / "CMakeLists.txt").write_text(
        f"cmake_minimum_required(VERSION 3.13)\nproject(app C)\n{SDK_COMMANDS[package]}\n"
        'add_subdirectory("my model")\nadd_executable(app main.c)\ntarget_link_libraries(app PRIVATE gait)\n'
    )
    run(["cmake", "-S.", "-Bbuild"], tmp_path)
    run(["cmake", "--build", "build"], tmp_path)
    run([tmp_path / "build" / "app"], tmp_path)


def test_models_of_every_kind_link_together_with_their_twins(tmp_path):
    """The Arduino builder links every file, whether it is called or not."""
    need_tools("gcc")
    for number, name in enumerate(covering_drawers()):
        api.generate(draw(name), tmp_path, name=f"m{number}", replay=True)
    includes = [f'#include "{file.name}"\n' for file in tmp_path.glob("*.h")]
    (tmp_path / "main.c").write_text("".join(includes) + "int main(void) { return 0; }\n")
    run(["gcc", *tmp_path.glob("*.c")], tmp_path)


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_is_repeatable_and_wholly_renamed(package, tmp_path):
    api.generate(MODEL, tmp_path, name="gait", package=package)
    files = api.generate(MODEL, tmp_path, name="gait", package=package, check=True).files
    assert not [file for file in files if re.search(r"\bhar[_.]|\bHAR_", file.name + file.read_text())]
    with pytest.raises(api.CheckError, match="stale"):
        api.generate(simple_model(seed=2), tmp_path, name="gait", package=package, check=True)


def test_the_platformio_manifest_names_what_is_there():
    files = lay_out(MODEL, "har", "platformio")
    manifest = json.loads(files["library.json"])
    assert f"{manifest['build']['includeDir']}/{manifest['headers']}" in files
    assert f"{manifest['build']['srcDir']}/har.c" in files
    assert manifest["version"] == f"1.0.0+{MODEL.hash:08x}"


def test_a_projects_own_build_file_is_not_overwritten(tmp_path):
    (tmp_path / "CMakeLists.txt").write_text("project(mine)")
    with pytest.raises(api.InputError, match="a folder of its own"):
        api.generate(MODEL, tmp_path, package="cmake")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["project(mine)"]


def test_a_projects_own_c_is_not_overwritten_but_damaged_c_is(tmp_path):
    for name in ("imu.c", "har_selftest.c", "har_replay.c"):
        (tmp_path / name).write_text("int mine;")
    with pytest.raises(api.InputError, match=r"imu\.c was not written by motegen.*--name"):
        api.generate(MODEL, tmp_path, name="imu")
    api.generate(MODEL, tmp_path)
    (tmp_path / "har.c").write_text("damaged")
    api.generate(MODEL, tmp_path)
    assert "har_step" in (tmp_path / "har.c").read_text()
    assert [file.read_text() == "int mine;" for file in tmp_path.iterdir()].count(True) == 3


def test_optional_files_in_a_flat_folder_follow_the_model(tmp_path):
    assert len(api.generate(MODEL, tmp_path).files) == 3
    api.generate(MODEL, tmp_path, selftest=True, replay=True)
    newer = simple_model(seed=2)
    assert set(api.generate(newer, tmp_path).files) == set(tmp_path.iterdir())
    assert f"{newer.hash:08x}" in (tmp_path / "har_selftest.c").read_text()


def test_the_live_sketch_marks_the_channels_that_it_cannot_read():
    model = simple_model(nodes=("thigh", "waist"))
    sketch = lay_out(model, "har", "arduino")["examples/Live/Live.ino"]
    assert set(re.findall(r"#warning .*HAR_CHANNEL_([A-Z]+)", sketch)) == {"WAIST"}

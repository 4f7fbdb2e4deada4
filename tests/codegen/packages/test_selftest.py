import numpy as np
import pytest

from motegen.base.errors import CheckError
from motegen.codegen.host import shared_library
from motegen.codegen.packages.golden import golden_vectors
from motegen.codegen.packages.layouts import selftest_files
from motegen.codegen.sources import render
from motegen.device.direct.runner import run_streams
from tests.codegen.test_compilers import STRICT
from tests.device.plain_c import emulated, plain_c
from tests.needs import need_tools
from tests.random_models import draw
from tests.random_models.thresholds import simple_model

MAIN = """#include "har_selftest.h"
int run(void);
int run(void) { static har_state_t state; return har_selftest(&state); }
"""


def verdict(files, flags=()):
    need_tools("gcc")
    with shared_library(files | {"main.c": MAIN}, "int run(void);", flags) as (_, library):
        return library.run()


@pytest.mark.parametrize("name", ["thresholds", "thresholds, motion alone", "stream features", "forest"])
def test_sound_code_passes(name):
    model = draw(name)
    assert verdict(render(model) | selftest_files(model, "har")) == 0


def test_it_compiles_without_a_warning():
    assert verdict(render(simple_model()) | selftest_files(simple_model(), "har"), STRICT) == 0


def test_each_vector_but_the_first_straddles_a_decision():
    vectors = golden_vectors(simple_model())
    assert len(vectors) > 3
    assert all(len(set(vector.checksums)) == 2 for vector in vectors[1:])


def test_an_error_of_one_count_in_one_channel_is_caught():
    model = simple_model()
    files = render(model) | selftest_files(model, "har")
    files["har.c"] = (
        "#define har_step sound_step\n"
        + files["har.c"]
        + """#undef har_step
uint8_t har_step(har_state_t *state, const int16_t *s)
{
    const int16_t skewed[3] = {(int16_t)(s[0] + (s[0] < INT16_MAX)), s[1], s[2]};
    return sound_step(state, skewed);
}
"""
    )
    assert verdict(files) > 1


def test_vectors_of_another_model_do_not_compile():
    with pytest.raises(CheckError, match="belong to another model"):
        verdict(render(simple_model()) | selftest_files(simple_model(seed=2), "har"))


def test_it_passes_with_a_16_bit_int_and_tables_in_flash():
    model = simple_model()
    files = render(model, "gait") | selftest_files(model, "gait")
    wrapper = plain_c(
        "static gait_state_t gait; return 100 + gait_selftest(&gait);", before='#include "gait_selftest.h"'
    )
    run = run_streams(files | wrapper, emulated("uno"), [np.zeros((1, 3), np.int16)])
    assert run.streams[0].labels.tolist() == [100]

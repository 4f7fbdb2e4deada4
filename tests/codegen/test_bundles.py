"""A bundle's C against its reference."""

import re

import numpy as np
import pytest

from motegen.codegen.host import shared_library, verify_on_host
from motegen.codegen.packages.layouts import firmware_files, selftest_files
from motegen.codegen.sources import render
from motegen.device.boards import load_board
from motegen.device.emulation.parity import verify_on_emulator
from motegen.model.bundle.assembly import assemble
from motegen.model.bundle.reference import run_bundle
from tests.bundles import band, on_one_node, on_the_body, streams_for
from tests.codegen.test_compilers import COMPILERS, STRICT, run
from tests.device.plain_c import emulated
from tests.needs import need_tools
from tests.random_models.cover import covering_drawers


@pytest.mark.parametrize("gate", [False, True], ids=["always on", "gated"])
def test_the_c_equals_the_reference(gate):
    bundle = band(gate=gate, count_by="watch")
    streams = streams_for(bundle)
    whole = run_bundle(bundle, streams["rests"])
    assert (len(whole.admitted) < len(streams["rests"])) == gate
    assert len(whole.members["falls"].events) and len(whole.members["taps"].events)
    assert verify_on_host(bundle, streams.items()).mismatch is None


@pytest.mark.parametrize("labels_hz", [50, 5], ids=["early labels", "late labels"])
def test_a_count_is_split_by_the_label_of_its_samples(labels_hz):
    models = {
        "steps": on_one_node("counter", 0, 12.5),
        "watch": on_one_node("any angle, by windows", 0, labels_hz),
    }
    bundle = assemble({"first": on_one_node("network", 0, 50), **models}, count_by="watch")
    assert bool(bundle.count_block(bundle.member("steps"))) == (labels_hz == 5)
    streams = streams_for(bundle)
    whole = run_bundle(bundle, streams["rests"])
    by_label, total = whole.counts_by_label["steps"][-1], whole.members["steps"].values[-1]
    assert by_label.sum() == total and np.count_nonzero(by_label) > 1
    assert verify_on_host(bundle, streams.items()).mismatch is None


FIRMWARE = """
#include "har.h"
static har_state_t state;
/* Two streams with a gap between them. Gives the count, then the events of each detector. */
void run(const int16_t *samples, int count, int threshold, uint32_t *totals)
{
    har_event_t event;

    har_init(&state);
    if (threshold) har_falls_set_event_threshold(&state, (uint8_t)threshold);
    for (int stream = 0; stream < 2; stream++, har_resume(&state)) {
        for (int i = 0; i < count + HAR_DELAY; i++) {
            if (i < count) har_step(&state, samples + 3 * i);
            else har_flush(&state);
            totals[1] += har_falls_event(&state, &event) != HAR_NONE;
            totals[2] += har_taps_event(&state, &event) != HAR_NONE;
        }
    }
    totals[0] = har_steps_count(&state);
}
"""


def test_a_gap_keeps_the_count_and_a_threshold_disturbs_no_other_member():
    bundle = band()
    samples = streams_for(bundle)["rests"]
    runs = run_bundle(bundle, samples).members
    steps, falls, taps = 2 * runs["steps"].values[-1], runs["falls"].events, 2 * len(runs["taps"].events)
    files, declaration = (
        render(bundle) | {"main.c": FIRMWARE},
        "void run(const int16_t *, int, int, uint32_t *);",
    )
    with shared_library(files, declaration) as (ffi, node):
        for threshold, found in ((0, len(falls)), (255, (falls[:, 4] == 255).sum())):
            totals = ffi.new("uint32_t[3]")
            node.run(ffi.from_buffer("int16_t[]", samples), len(samples), threshold, totals)
            assert list(totals) == [steps, 2 * found, taps]
    assert steps and taps and found < len(falls)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*covering_drawers(), "gate and sensor check"])
def test_two_of_any_kind_of_model_can_share_a_file(name):
    first, second = on_the_body(name, 0, 58.8), on_the_body(name, 1, 25)
    if all(getattr(stage, "slots", 0) for model in (first, second) for stage in model.stages[-2:-1]):
        second = on_one_node("network", 1, 25)
    bundle = assemble({"one": first, "two": second})
    assert verify_on_host(bundle, streams_for(bundle).items()).mismatch is None


@pytest.mark.parametrize("compiler", COMPILERS)
def test_it_compiles_without_a_warning_and_has_each_kernel_once(compiler, tmp_path):
    need_tools(COMPILERS[compiler][0])
    files = render(band(gate=True, count_by="watch"), "band")
    files |= firmware_files("history", "band") | firmware_files("protocol", "band")
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    for flags in ([], ["-DBAND_TRACE", "-DBAND_CONFIDENCE"]):
        run([*COMPILERS[compiler], *STRICT, *flags, "-c", "band.c", "band_history.c"], tmp_path)
    assert len(re.findall(r"void mg_layer\(.*\)\n\{", files["band.c"])) == 1


@pytest.mark.slow
def test_an_avr_computes_the_same():
    bundle, board = band(gate=True, count_by="watch"), load_board(emulated("uno"))
    streams = streams_for(bundle)
    chosen = [(name, streams[name]) for name in ("rests", "uniform", "constant -32768")]
    assert verify_on_emulator(board, bundle, chosen).mismatch is None


@pytest.mark.parametrize(
    ("pattern", "stage"),
    [(r"(?<=\{0, 0, )\d+(?=u)", "watch's feed"), (r"(?<=event.end\) \* )512", "accessors")],
)
def test_a_planted_fault_is_found_where_it_is(pattern, stage):
    bundle = band()
    files = render(bundle)
    files["har.c"], planted = re.subn(pattern, lambda m: str(int(m[0]) - 256), files["har.c"], count=1)
    assert planted == 1
    assert verify_on_host(bundle, streams_for(bundle).items(), files).mismatch.stage == stage


def test_a_fault_of_a_later_member_is_found_in_the_build_that_ships():
    bundle = band()
    files = render(bundle)
    fault = "#ifndef HAR_TRACE\nif (port->samples == 9) port->samples++;\n#endif\nport->samples++;"
    before, _, after = files["har.c"].rpartition("        port->samples++;")
    mismatch = verify_on_host(
        bundle, streams_for(bundle).items(), files | {"har.c": before + fault + after}
    ).mismatch
    assert mismatch.value == "digest of all members"


@pytest.mark.slow
def test_the_self_test_notices_a_feed_that_is_one_percent_off():
    bundle = band(gate=True, count_by="watch")
    main = '#include "har_selftest.h"\nint run(void) { static har_state_t s; return har_selftest(&s); }\n'
    files = render(bundle) | selftest_files(bundle, "har") | {"main.c": main}
    faulty = re.sub(
        r"(?<=\{0, 0, )\d+(?=u)", lambda gain: str(int(gain[0]) * 99 // 100), files["har.c"], count=1
    )
    verdicts = []
    for code in (files["har.c"], faulty):
        with shared_library(files | {"har.c": code}, "int run(void);", STRICT) as (_, node):
            verdicts.append(node.run())
    assert verdicts[0] == 0 and verdicts[1] > len(bundle.members)

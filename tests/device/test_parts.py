import pytest

from motegen.device.direct.profile import profile
from motegen.device.direct.runner import run_streams
from motegen.device.footprint.breakdown import measure_parts
from motegen.device.footprint.measure import measure_footprint
from tests.device.plain_c import emulated, noise, plain_c

# A nop takes 2 bytes and 1 cycle on all of these processors. The stages get inlined, the kernels do not.
STAGES = plain_c(
    "first_0_step(); second_kind_1_step(state, sample[0]); return 0;",
    before="""
#define NOPS(n) __asm__ volatile(".rept " #n "\\nnop\\n.endr")
#ifdef __AVR__
#define TABLE __flash
#else
#define TABLE
#endif
static const TABLE uint8_t second_kind_1_table[400] = {1, 2, 3};
static __attribute__((noinline)) void mg_shared(void) { NOPS(50); }
static __attribute__((noinline)) void mg_private(void) { NOPS(200); }
static void first_0_step(void) { NOPS(100); mg_shared(); mg_private(); NOPS(1); }
static void second_kind_1_step(har_state_t *state, uint16_t x) {
    mg_shared(); state->second_kind_1[0] = second_kind_1_table[x & 255]; }
int dropped_by_the_linker(void) { NOPS(900); return 0; }
""",
    flush="NOPS(20); return 0;",
    state="uint32_t count; int16_t first_0[10]; uint8_t second_kind_1[4];",
    delay=5,
)


@pytest.mark.parametrize("board", ["uno", "microbit", "nrf52840"])
def test_memory_is_split_by_stage(board):
    footprint, parts = measure_parts(STAGES, emulated(board))
    assert footprint == measure_footprint(STAGES, board)
    assert sum(part.flash_bytes for part in parts) == footprint.flash_bytes
    assert {part.name: part.ram_bytes for part in parts if part.ram_bytes} == {
        "first_0": 20,
        "second_kind_1": 4,
        "init and calls": 4,
        "stack": footprint.stack_bytes,
    }
    flash = {part.name: part.flash_bytes for part in parts}
    assert 602 < flash["first_0"] < 630
    assert 400 < flash["second_kind_1"] < 430
    assert flash["shared kernels"] == 102


@pytest.mark.parametrize("board", ["uno", "microbit"])
def test_time_is_split_by_stage_and_by_function(board):
    streams = [noise(40), noise(7)]
    result = profile(STAGES, emulated(board), streams)
    mean = run_streams(STAGES, board, streams).mean
    assert sum(result.by_part.values()) == pytest.approx(mean)
    assert sum(result.by_function.values()) == pytest.approx(mean)
    assert 351 < result.by_part["first_0"] < 375
    assert 50 < result.by_part["second_kind_1"] < 80
    assert next(iter(result.by_function)) == "mg_private"

"""Small C with the generated interface, whose behaviour and cost are known."""

import numpy as np

from motegen.device.boards import load_board
from motegen.device.direct.machines import emulator_program
from motegen.device.stand_ins import core_emulator
from tests.needs import need_tools

HEADER = """#include <stdint.h>
#define HAR_CHANNELS 3
#define HAR_DELAY %d
typedef struct { %s } har_state_t;
void har_init(har_state_t *state);
uint8_t har_step(har_state_t *state, const int16_t sample[HAR_CHANNELS]);
uint8_t har_flush(har_state_t *state);
void har_trace(uint8_t stage, uint16_t column, int32_t value);
"""


def plain_c(step, *, before="", init="", flush="return 0;", state="uint8_t unused;", delay=0):
    source = f"""#include "har.h"
{before}
void har_init(har_state_t *state) {{ {init} }}
uint8_t har_step(har_state_t *state, const int16_t sample[HAR_CHANNELS]) {{ {step} }}
uint8_t har_flush(har_state_t *state) {{ {flush} }}
"""
    return {"har.h": HEADER % (delay, state), "har.c": source}


def noise(count, seed=0, channels=3):
    return np.random.default_rng(seed).integers(-32768, 32768, (count, channels)).astype(np.int16)


def emulated(name):
    """The board, after checking for its compiler and emulator."""
    board = load_board(name)
    need_tools(board.build.compiler, emulator_program(core_emulator(board)))
    return board

import numpy as np
import pytest

from motegen.base.errors import CheckError
from motegen.device.direct.runner import run_streams
from tests.device.plain_c import emulated, noise, plain_c

ECHO = plain_c(
    """
    uint8_t last = state->last;
#ifdef HAR_TRACE
    har_trace(2, 300, (int32_t)sample[1] * sample[2]);
#endif
    state->last = (uint8_t)sample[0];
    return last;""",
    init="state->last = 0;",
    flush="return state->last;",
    state="uint8_t last;",
    delay=1,
)


@pytest.mark.parametrize("board", ["uno", "mega", "microbit", "nrf52840"])
def test_streams_come_back_with_their_labels_and_events(board):
    streams = [noise(300), noise(0), noise(1, seed=1)]
    run = run_streams(ECHO, emulated(board), streams, trace=True)
    for samples, result in zip(streams, run.streams, strict=True):
        assert result.returned[0] == 0
        assert result.labels.tolist() == samples[:, 0].astype(np.uint8).tolist()
        assert result.events.tolist() == [[i, 2, 300, y * z] for i, (_, y, z) in enumerate(samples.tolist())]


# From the instruction set manuals: call and ret take 4 cycles each, or 5 with a 3-byte program counter.
@pytest.mark.parametrize(
    ("board", "unit", "time", "stack"),
    [
        ("uno", "cycles", 4 + 2 + 1000 + 2 + 4, 3),
        ("mega", "cycles", 5 + 2 + 1000 + 2 + 5, 4),
        ("microbit", "instructions", 1004, 4),
        ("nrf52840", "instructions", 1004, 4),
    ],
)
def test_time_and_stack_are_exact(board, unit, time, stack):
    push, pop = ("push r0", "pop r0\\nret") if unit == "cycles" else ("push {r0}", "pop {r0}\\nbx lr")
    code = plain_c(
        f'__asm__ volatile("{push}\\n.rept 1000\\nnop\\n.endr\\n{pop}");',
        before="__attribute__((naked)) uint8_t har_step(har_state_t *, const int16_t *);",
    )
    run = run_streams(code, emulated(board), [noise(200)])
    assert (run.unit, set(run.step_times.tolist()), run.stack_bytes) == (unit, {time}, stack)


@pytest.mark.parametrize("board", ["uno", "microbit"])
@pytest.mark.parametrize(
    ("code", "message"),
    [
        (plain_c("for (;;) {}"), "did not return"),
        (plain_c("((void (*)(void))0)(); return 0;"), "crashed"),
        (plain_c("return state->big[sample[0]];", state="uint8_t big[20000];"), "more than the"),
        (
            plain_c("volatile uint8_t deep = har_step(state, sample); return deep;"),
            "ran out of RAM|crashed",
        ),
    ],
    ids=["hang", "crash", "too large", "endless recursion"],
)
def test_faulty_code_is_reported(board, code, message):
    with pytest.raises(CheckError, match=message):
        run_streams(code, emulated(board), [noise(2)])


def test_a_field_that_init_forgets_is_not_zero():
    run = run_streams(plain_c("return state->unused;"), emulated("uno"), [noise(1)])
    assert run.streams[0].labels[0] != 0

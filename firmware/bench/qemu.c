/* bench.h on any Cortex-M machine of QEMU: files through semihosting, and SysTick under -icount,
 * where it advances by a fixed amount for each instruction. */
#include "bench.h"

#define NAKED __attribute__((naked, noinline, noclone, used))
#define UNUSED __attribute__((unused))

#define SYST_CSR (*(volatile uint32_t *)0xE000E010u)
#define SYST_RVR (*(volatile uint32_t *)0xE000E014u)
#define SYST_CVR (*(volatile uint32_t *)0xE000E018u)
#define TICKS_MASK 0xFFFFFFu

#define OWN_STACK_WORDS 64 /* the model runs on a stack of its own, below this file's */
#define PAINT 0xC5C5C5C5u
#define RULER_INSTRUCTIONS (1 + 250 * (1 + 250 * 2 + 2))

enum { SYS_OPEN = 0x01, SYS_WRITE = 0x05, SYS_READ = 0x06, SYS_EXIT_EXTENDED = 0x20 };
enum { EXIT_DONE = 0, EXIT_CRASHED = 10, EXIT_HUNG = 11, EXIT_OVERFLOW = 12, EXIT_FILE = 13 };

extern uint32_t board_stack_limit[], board_stack_top[];

static uint32_t input, output;
static uint32_t ticks[2], empty_ticks, ruler_ticks;
static uint8_t pending[256];
static uint16_t pending_bytes;
static volatile uint8_t in_model;

static uint32_t semihost(uint32_t operation, uint32_t a, uint32_t b, uint32_t c)
{
    const uint32_t arguments[3] = {a, b, c};
    register uint32_t r0 __asm__("r0") = operation;
    register const uint32_t *r1 __asm__("r1") = arguments;

    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static void stop(uint32_t code)
{
    semihost(SYS_EXIT_EXTENDED, 0x20026u /* the application ended */, code, 0);
}

static void write_pending(void)
{
    if (semihost(SYS_WRITE, output, (uint32_t)pending, pending_bytes) != 0) {
        stop(EXIT_FILE);
    }
    pending_bytes = 0;
}

void HardFault_Handler(void)
{
    stop(EXIT_CRASHED);
}

/* The counter restarts before each call, so it only runs out in one that does not return. */
void SysTick_Handler(void)
{
    if (in_model) {
        stop(EXIT_HUNG);
    }
}

void bench_read(void *to, uint16_t bytes)
{
    if (semihost(SYS_READ, input, (uint32_t)to, bytes) != 0) {
        write_pending();
        stop(EXIT_DONE);
    }
}

void bench_write(const void *from, uint16_t bytes)
{
    const volatile uint8_t *byte = from;

    if (pending_bytes + bytes > (int)sizeof pending) {
        write_pending();
    }
    while (bytes--) {
        pending[pending_bytes++] = *byte++;
    }
}

/* context: the model's stack, the counter's address, and where its two readings go. */
NAKED static uint8_t timed(UNUSED void *state, UNUSED const void *sample, UNUSED bench_function_t function,
                           UNUSED const uint32_t *context)
{
    __asm__ volatile("push {r4-r7, lr}\n"
                     "ldmia r3!, {r4, r5, r6}\n"
                     "mov r7, sp\n"
                     "mov sp, r4\n"
                     "ldr r4, [r5]\n"
                     "bench_enter: blx r2\n"
                     "bench_leave: ldr r5, [r5]\n"
                     "mov sp, r7\n"
                     "stmia r6!, {r4, r5}\n"
                     "pop {r4-r7, pc}");
}

NAKED static void nothing(void)
{
    __asm__ volatile("bx lr");
}

/* RULER_INSTRUCTIONS, and the return. */
NAKED static void ruler(void)
{
    __asm__ volatile(".syntax unified\n"
                     "movs r0, #250\n"
                     "1: movs r1, #250\n"
                     "2: subs r1, #1\n"
                     "bne 2b\n"
                     "subs r0, #1\n"
                     "bne 1b\n"
                     "bx lr");
}

static uint32_t *model_stack(void)
{
    return (uint32_t *)((uint32_t)board_stack_top - OWN_STACK_WORDS * sizeof(uint32_t));
}

static uint32_t elapsed(void)
{
    return (ticks[0] - ticks[1]) & TICKS_MASK;
}

uint8_t bench_call(bench_function_t function, void *state, const void *sample)
{
    const uint32_t context[3] = {(uint32_t)model_stack(), (uint32_t)&SYST_CVR, (uint32_t)ticks};
    uint8_t label;

    SYST_CVR = 0;
    in_model = 1;
    label = timed(state, sample, function, context);
    in_model = 0;
    if (board_stack_limit[0] != PAINT) {
        stop(EXIT_OVERFLOW);
    }
    return label;
}

/* Each reading is off by less than a tick, and an instruction lasts four or more: rounding is exact. */
uint32_t bench_time(void)
{
    const int64_t beyond_empty = (int32_t)(elapsed() - empty_ticks);

    return 2u + (uint32_t)((beyond_empty * RULER_INSTRUCTIONS + ruler_ticks / 2) / ruler_ticks);
}

uint32_t bench_stack(void)
{
    const uint32_t *word = board_stack_limit;

    while (word < model_stack() && *word == PAINT) {
        word++;
    }
    return (uint32_t)model_stack() - (uint32_t)word;
}

void bench_start(void)
{
    volatile uint32_t *word;

    input = semihost(SYS_OPEN, (uint32_t) "samples", 1 /* rb */, 7);
    output = semihost(SYS_OPEN, (uint32_t) "records", 5 /* wb */, 7);
    if (input == UINT32_MAX || output == UINT32_MAX) {
        stop(EXIT_FILE);
    }
    for (word = board_stack_limit; word < model_stack(); word++) {
        *word = PAINT;
    }
    SYST_RVR = TICKS_MASK;
    SYST_CSR = 7; /* on, with its interrupt, from the processor's clock */
    bench_call(nothing, 0, 0);
    empty_ticks = elapsed();
    bench_call(ruler, 0, 0);
    ruler_ticks = elapsed() - empty_ticks;
}

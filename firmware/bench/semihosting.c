#include "semihosting.h"

#define OWN_STACK_WORDS 64
#define PAINT 0xC5C5C5C5u

enum { SYS_OPEN = 0x01, SYS_WRITE = 0x05, SYS_READ = 0x06, SYS_EXIT_EXTENDED = 0x20 };

extern uint32_t board_stack_limit[], board_stack_top[];

static uint32_t input, output;
static uint8_t pending[256];
static uint16_t pending_bytes;

static uint32_t semihost(uint32_t operation, uint32_t a, uint32_t b, uint32_t c)
{
    const uint32_t arguments[3] = {a, b, c};

    return semihosting_call(operation, arguments);
}

void semihosting_stop(uint32_t code)
{
    semihost(SYS_EXIT_EXTENDED, 0x20026u /* the application ended */, code, 0);
}

static void write_pending(void)
{
    if (semihost(SYS_WRITE, output, (uint32_t)pending, pending_bytes) != 0) {
        semihosting_stop(EXIT_FILE);
    }
    pending_bytes = 0;
}

void bench_read(void *to, uint16_t bytes)
{
    if (semihost(SYS_READ, input, (uint32_t)to, bytes) != 0) {
        write_pending();
        semihosting_stop(EXIT_DONE);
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

uint32_t *model_stack(void)
{
    return (uint32_t *)((uint32_t)board_stack_top - OWN_STACK_WORDS * sizeof(uint32_t));
}

void check_stack(void)
{
    if (board_stack_limit[0] != PAINT) {
        semihosting_stop(EXIT_OVERFLOW);
    }
}

uint32_t bench_stack(void)
{
    const uint32_t *word = board_stack_limit;

    while (word < model_stack() && *word == PAINT) {
        word++;
    }
    return (uint32_t)model_stack() - (uint32_t)word;
}

void semihosting_start(void)
{
    volatile uint32_t *word;

    input = semihost(SYS_OPEN, (uint32_t) "samples", 1 /* rb */, 7);
    output = semihost(SYS_OPEN, (uint32_t) "records", 5 /* wb */, 7);
    if (input == UINT32_MAX || output == UINT32_MAX) {
        semihosting_stop(EXIT_FILE);
    }
    for (word = board_stack_limit; word < model_stack(); word++) {
        *word = PAINT;
    }
}

/* Runs firmware/bench on simavr's core, and does the work of the functions in firmware/bench/simavr.c.
 * Arguments: MCU READ WRITE TIME STACK ENTER HEAP_START WITH_PATH, the middle six being addresses.
 * Files in the working folder: image.bin and samples in; records and path out. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sim_avr.h"
#include "sim_core.h"

enum { EXIT_DONE = 0, EXIT_CRASHED = 10, EXIT_HUNG = 11, EXIT_OVERFLOW = 12, EXIT_FILE = 13, EXIT_MACHINE = 14 };

#define PATIENCE_CYCLES 50000000u
#define OUT_SPL 0xBE0Du
#define OUT_MASK 0xFE0Fu

static avr_t *avr;
static FILE *records, *path;
static uint32_t write_at, stack_limit, last_time, deepest;

static void quiet(avr_t *unused, const int level, const char *format, va_list arguments)
{
}

static FILE *open_file(const char *name, const char *mode)
{
    FILE *file = fopen(name, mode);

    if (!file) {
        exit(EXIT_FILE);
    }
    return file;
}

static uint16_t pair(int low)
{
    return avr->data[low] | avr->data[low + 1] << 8;
}

static void give(uint32_t result)
{
    for (int i = 0; i < 4; i++) {
        avr->data[22 + i] = result >> 8 * i;
    }
}

static void step(void)
{
    if (avr->pc == write_at) {
        fwrite(avr->data + pair(24), pair(22), 1, records);
    }
    avr->run_cycle_count = 0; /* or the core runs on until its next timer */
    avr->pc = avr_run_one(avr);
    if (avr->state != cpu_Running || avr->pc == 0) {
        exit(EXIT_CRASHED);
    }
}

/* A frame is opened by writing SPH, SREG and SPL in turn. In between, SP can be 256 too low. */
static int stack_pointer_is_torn(void)
{
    const uint8_t *code = avr->flash + avr->pc;

    return ((code[0] | code[1] << 8) & OUT_MASK) == OUT_SPL || ((code[2] | code[3] << 8) & OUT_MASK) == OUT_SPL;
}

static void note(uint32_t address, uint32_t cycles)
{
    const uint32_t entry[2] = {address, cycles};

    if (path) {
        fwrite(entry, sizeof entry, 1, path);
    }
}

/* From the jump into the model's function until it has returned. */
static void run_call(void)
{
    const uint32_t call_cycles = 2u + avr->address_size, top = pair(R_SPL) + avr->address_size;
    uint32_t back = 0;
    avr_cycle_count_t start;

    for (uint32_t at = top - avr->address_size + 1; at <= top; at++) {
        back = back << 8 | avr->data[at];
    }
    note(avr->pc, call_cycles);
    step();
    start = avr->cycle;
    while (avr->pc != back * 2) {
        const uint32_t address = avr->pc, pointer = pair(R_SPL);
        const avr_cycle_count_t before = avr->cycle;

        if (pointer < top - deepest && !stack_pointer_is_torn()) {
            deepest = top - pointer;
            if (pointer + 1 < stack_limit) {
                exit(EXIT_OVERFLOW);
            }
        }
        if (before - start > PATIENCE_CYCLES) {
            exit(EXIT_HUNG);
        }
        step();
        note(address, avr->cycle - before);
    }
    last_time = avr->cycle - start + call_cycles;
}

int main(int count, char **words)
{
    FILE *samples = open_file("samples", "rb");
    uint32_t read_at, time_at, stack_at, enter_at;
    avr_cycle_count_t last_call = 0;

    avr_global_logger_set(quiet);
    if (count != 9 || !(avr = avr_make_mcu_by_name(words[1]))) {
        return EXIT_MACHINE;
    }
    read_at = atol(words[2]), write_at = atol(words[3]), time_at = atol(words[4]);
    stack_at = atol(words[5]), enter_at = atol(words[6]), stack_limit = atol(words[7]);
    records = open_file("records", "wb");
    path = atoi(words[8]) ? open_file("path", "wb") : NULL;
    avr_init(avr);
    /* simavr flags an access beyond the RAM, but still makes it. */
    avr->data = realloc(avr->data, 2 * 0x10000);
    if (!avr->data || fread(avr->flash, 1, avr->flashend + 1, open_file("image.bin", "rb")) == 0) {
        return EXIT_FILE;
    }
    avr->codeend = avr->flashend;
    avr->state = cpu_Running;
    while (avr->cycle - last_call < PATIENCE_CYCLES) {
        if (avr->pc == enter_at) {
            run_call();
            last_call = avr->cycle;
            continue;
        }
        if (avr->pc == read_at && fread(avr->data + pair(24), pair(22), 1, samples) != 1) {
            return fflush(NULL) == 0 && !ferror(records) ? EXIT_DONE : EXIT_FILE;
        } else if (avr->pc == time_at) {
            give(last_time);
        } else if (avr->pc == stack_at) {
            give(deepest);
        }
        step();
    }
    return EXIT_HUNG;
}

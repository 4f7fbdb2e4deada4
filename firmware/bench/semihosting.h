/* What the benches on QEMU share: files through semihosting, and a painted stack for the model. */
#ifndef SEMIHOSTING_H
#define SEMIHOSTING_H

#include "bench.h"

#define NAKED __attribute__((naked, noinline, noclone, used))
#define UNUSED __attribute__((unused))

enum { EXIT_DONE = 0, EXIT_CRASHED = 10, EXIT_HUNG = 11, EXIT_OVERFLOW = 12, EXIT_FILE = 13 };

/* Each processor's own way to call the emulator. */
uint32_t semihosting_call(uint32_t operation, const uint32_t *arguments);

/* Opens the files and paints the stack. */
void semihosting_start(void);
void semihosting_stop(uint32_t code);

/* The top of the model's own stack, which lies below the bench's. */
uint32_t *model_stack(void);
void check_stack(void);

#endif

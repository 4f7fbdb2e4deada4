/* bench.h on simavr. device/direct/simavr_host.c does each function's work when it is entered.
 * They are in assembly so that no optimiser sees that they are empty. */
#include "bench.h"

#define NAKED __attribute__((naked, noinline, noclone, used))
#define UNUSED __attribute__((unused))

NAKED void bench_start(void) { __asm__ volatile("ret"); }
NAKED void bench_read(UNUSED void *to, UNUSED uint16_t bytes) { __asm__ volatile("ret"); }
NAKED void bench_write(UNUSED const void *from, UNUSED uint16_t bytes) { __asm__ volatile("ret"); }
NAKED uint32_t bench_time(void) { __asm__ volatile("ret"); }
NAKED uint32_t bench_stack(void) { __asm__ volatile("ret"); }

NAKED uint8_t bench_call(UNUSED bench_function_t function, UNUSED void *state, UNUSED const void *sample)
{
    __asm__ volatile("movw r30, r24\n"
                     "movw r24, r22\n"
                     "movw r22, r20\n"
                     "bench_enter: ijmp");
}

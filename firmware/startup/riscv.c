/* Start-up code for a 32-bit RISC-V part, to go with bare.ld. It needs no C library. */
#include <stddef.h>

#include "memory.h"

int main(void);

__attribute__((used)) static void start(void)
{
    initialise_memory();
    main();
    for (;;) {
    }
}

__attribute__((naked, section(".vectors"), used)) void Reset_Handler(void)
{
    __asm__ volatile("la sp, board_stack_top\n"
                     "j start");
}

/* The compiler calls these two of its own accord. Volatile, or each loop would become a call of itself. */
void *memset(void *to, int value, size_t count)
{
    while (count--) {
        ((volatile char *)to)[count] = (char)value;
    }
    return to;
}

void *memcpy(void *to, const void *from, size_t count)
{
    while (count--) {
        ((volatile char *)to)[count] = ((const char *)from)[count];
    }
    return to;
}

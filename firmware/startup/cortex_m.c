/* Start-up code for any Cortex-M part, to go with bare.ld.
 * A port takes an interrupt by defining SysTick_Handler, HardFault_Handler or IRQn_Handler (n < 32). */
#include "memory.h"

int main(void);
void Reset_Handler(void);
void Default_Handler(void);

#define EACH_IRQ(X) \
    X(0) X(1) X(2) X(3) X(4) X(5) X(6) X(7) X(8) X(9) X(10) X(11) X(12) X(13) X(14) X(15) X(16) \
    X(17) X(18) X(19) X(20) X(21) X(22) X(23) X(24) X(25) X(26) X(27) X(28) X(29) X(30) X(31)
#define OPTIONAL __attribute__((weak, alias("Default_Handler")))
#define DECLARE_IRQ(n) void IRQ##n##_Handler(void) OPTIONAL;
#define LIST_IRQ(n) IRQ##n##_Handler,

void HardFault_Handler(void) OPTIONAL;
void SysTick_Handler(void) OPTIONAL;
EACH_IRQ(DECLARE_IRQ)

static const struct {
    uint32_t *stack_top;
    void (*exceptions[15])(void);
    void (*interrupts[32])(void);
} vectors __attribute__((section(".vectors"), used)) = {
    board_stack_top,
    {Reset_Handler, Default_Handler, HardFault_Handler, [10] = Default_Handler, [13] = Default_Handler,
     SysTick_Handler},
    {EACH_IRQ(LIST_IRQ)},
};

void Default_Handler(void)
{
    for (;;) {
        __asm__ volatile("wfi");
    }
}

void Reset_Handler(void)
{
#ifdef __ARM_FP
    *(volatile uint32_t *)0xE000ED88u |= 0xFu << 20; /* CPACR: the FPU is off after reset */
    __asm__ volatile("dsb\n\tisb" ::: "memory");
#endif
    initialise_memory();
    main();
    Default_Handler();
}

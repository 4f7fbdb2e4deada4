/* Fills the variables as bare.ld lays them out. */
#include <stdint.h>

extern uint32_t board_data_load[], board_data_start[], board_data_end[];
extern uint32_t board_bss_start[], board_bss_end[], board_stack_top[];

static inline void initialise_memory(void)
{
    /* Volatile, or the loops become memcpy and memset, and a model that needs those gets them for free. */
    volatile uint32_t *to = board_data_start;
    const uint32_t *from = board_data_load;

    while (to < board_data_end) {
        *to++ = *from++;
    }
    for (to = board_bss_start; to < board_bss_end;) {
        *to++ = 0;
    }
}

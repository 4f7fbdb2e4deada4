/* The FIFO example on batches of 25 samples, with one overrun. */
#include "har_fifo.h"
#include "common.h"

void har_fifo_init(har_fifo_t *fifo);
void har_fifo_drain(har_fifo_t *fifo, uint32_t now_us);
void har_fifo_finish(har_fifo_t *fifo);

enum { BATCH = 25, BATCHES = 90, OVERRUN = 40, PERIOD_US = 33333 };
static uint32_t batch;

uint16_t har_fifo_waiting(uint8_t *overrun)
{
    *overrun = batch == OVERRUN;
    return BATCH;
}

void har_fifo_pop(int16_t sample[HAR_CHANNELS])
{
    assert(read_sample(sample, HAR_CHANNELS));
}

void har_fifo_changed(uint8_t label, uint32_t since_us)
{
    printf("label %d since %lu us\n", label, (unsigned long)since_us);
}

int main(void)
{
    har_fifo_t fifo;

    har_fifo_init(&fifo);
    for (batch = 1; batch <= BATCHES; batch++) {
        har_fifo_drain(&fifo, (batch + (batch >= OVERRUN)) * BATCH * PERIOD_US);
    }
    har_fifo_finish(&fifo);
    return 0;
}

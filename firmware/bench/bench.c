/* Runs streams of samples through a model in an emulator, with no serial link in between.
 * In: for each stream a uint32 count, then its samples. Out: records. device/direct/runner.py reads them. */
#include "bench.h"

#include "har.h"

enum { RECORD_CHANNELS, RECORD_INIT, RECORD_STEP, RECORD_FLUSH, RECORD_STACK, RECORD_TRACE };

static har_state_t state;
static int16_t sample[HAR_CHANNELS];

static void record(uint8_t kind, uint8_t byte, uint16_t column, int32_t value)
{
    const struct {
        uint8_t kind, byte;
        uint16_t column;
        int32_t value;
    } fields = {kind, byte, column, value};

    bench_write(&fields, sizeof fields);
}

#ifdef HAR_TRACE
void har_trace(uint8_t stage, uint16_t column, int32_t value)
{
    record(RECORD_TRACE, stage, column, value);
}
#endif

static void call(uint8_t kind, bench_function_t function)
{
    const uint8_t label = bench_call(function, &state, sample);

#ifdef HAR_BUNDLE
    const int32_t time = (int32_t)bench_time();

    record(kind, har_digest(&state, label), 0, time);
#else
    record(kind, label, 0, (int32_t)bench_time());
#endif
}

int main(void)
{
    bench_start();
    record(RECORD_CHANNELS, 0, 0, HAR_CHANNELS);
    for (;;) {
        volatile uint8_t *byte = (volatile uint8_t *)&state;
        uint32_t count;

        bench_read(&count, sizeof count);
        /* Zeros would hide a field that har_init forgets. */
        while (byte < (uint8_t *)(&state + 1)) {
            *byte++ = 0xA5;
        }
        call(RECORD_INIT, (bench_function_t)har_init);
        for (; count; count--) {
            bench_read(sample, sizeof sample);
            call(RECORD_STEP, (bench_function_t)har_step);
        }
        for (count = HAR_DELAY; count; count--) {
            call(RECORD_FLUSH, (bench_function_t)har_flush);
        }
        record(RECORD_STACK, 0, 0, (int32_t)bench_stack());
    }
}

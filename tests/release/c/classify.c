/* Labels a stream, with its events and its trace where the build has them. */
#include "har.h"
#include "common.h"

void har_init(har_state_t *state);
uint8_t har_step(har_state_t *state, const int16_t sample[HAR_CHANNELS]);
uint8_t har_flush(har_state_t *state);

#ifdef HAR_TRACE
static uint32_t checksum;

void har_trace(uint8_t stage, uint16_t column, int32_t value)
{
    checksum += ((uint32_t)value + 1u) * (2048u * stage + 2u * column + 1u);
}
#endif

#ifdef HAR_EVENT_DELAY
uint8_t har_event(har_state_t *state, har_event_t *event);

static void report(har_state_t *state, uint8_t label)
{
    har_event_t event;
    const uint32_t *start = &event.start, *end = &event.end;
    const uint8_t *kind = &event.label, found = har_event(state, &event);

    print_change(label);
    if (found) printf("event %d = %d from %ld to %ld\n", found, *kind, (long)*start, (long)*end);
}
#else
#define report(state, label) print_change(label)
#endif

int main(void)
{
    static const char *const names[HAR_LABEL_COUNT + 1] = HAR_LABEL_NAMES;
    har_state_t state, copy;
    int16_t sample[HAR_CHANNELS];

    for (int i = HAR_NONE; i <= HAR_LABEL_COUNT; i++) printf("name %d: \"%s\"\n", i, names[i]);
    memset(&state, 0xA5, sizeof state);
    har_init(&state);
    while (read_sample(sample, HAR_CHANNELS)) report(&state, har_step(&state, sample));
    copy = state;
    memset(&state, 0xA5, sizeof state);
    for (int i = 0; i < HAR_DELAY; i++) report(&copy, har_flush(&copy));
#ifdef HAR_TRACE
    printf("trace %08lx\n", (unsigned long)checksum);
#endif
    return 0;
}

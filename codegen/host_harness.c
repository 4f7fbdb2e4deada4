/* Runs streams through a generated model, for cffi. Built with the model's har.c, with or without HAR_TRACE. */
#include <stddef.h>
#include <string.h>

#include "har.h"

/* A DLL exports only what is marked. */
#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED
#endif

#ifndef HAR_BUNDLE
#define har_digest(state, label) (label)
#endif

static har_state_t state;
static int64_t *events;
static size_t event_room, event_count;

#ifdef HAR_TRACE
void har_trace(uint8_t stage, uint16_t column, int32_t value)
{
    if (event_count < event_room) {
        events[3 * event_count] = stage;
        events[3 * event_count + 1] = column;
        events[3 * event_count++ + 2] = value;
    }
}
#endif

EXPORTED void host_start(void)
{
    /* har_init must not rely on a clean state. */
    memset(&state, 0xa5, sizeof state);
    har_init(&state);
}

/* Writes `steps + flushes` labels and up to `room` events, and returns the number of events. */
EXPORTED size_t host_run(const int16_t *samples, size_t steps, size_t flushes, uint8_t *labels, int64_t *to, size_t room)
{
    events = to;
    event_room = room;
    event_count = 0;
    for (size_t i = 0; i < steps; i++) *labels++ = har_digest(&state, har_step(&state, samples + i * HAR_CHANNELS));
    for (size_t i = 0; i < flushes; i++) *labels++ = har_digest(&state, har_flush(&state));
    return event_count;
}

#include "history.h"

/* An Arduino with an AVR resets whenever a host opens its port. That must not cost the open epoch or the date of
 * the run, so there the history's state lives in RAM that a reset leaves alone. But RAM also outlasts a flat
 * battery for an unknown time. So the run goes on only if a host speaks at once, which shows that it caused the reset. */
#ifdef __AVR__
#define SURVIVES_RESET 1
#define RETAINED __attribute__((section(".noinit")))
#else
#define SURVIVES_RESET 0
#define RETAINED
#endif
#define HOST_PATIENCE_SAMPLES (5 * HAR_RATE_MILLIHZ / 1000)

#ifdef NODE_HISTORY_IS_PLACED_BY_PORT
static uint8_t has_place;
#define find_place() (has_place = har_port_history_find())
#else
enum { has_place = 1 };
#define find_place() 1
#endif

static const har_history_storage_t storage = {har_port_history_read, har_port_history_write, NODE_HISTORY_PAGES,
                                              NODE_HISTORY_PAGE_BYTES, NODE_HISTORY_UNIT_BYTES};

static har_history_t history RETAINED;
static uint32_t checksum RETAINED; /* of `history`, while the run can go on after a reset */
static uint8_t awaits_host;
static uint8_t is_changed = 1;     /* since the checksum was made */
static uint8_t waiting_labels[HAR_HISTORY_LABELLERS]; /* a stretch of the same labels is added in one call */
static uint32_t waiting_samples;

static uint32_t checksum_of_history(void)
{
    const uint8_t *byte = (const uint8_t *)&history;
    uint16_t sum = (uint16_t)NODE_IMAGE_ID, sum_of_sums = 0;

    while (byte < (const uint8_t *)(&history + 1)) {
        sum = (uint16_t)(sum + *byte++);
        sum_of_sums = (uint16_t)(sum_of_sums + sum);
    }
    return ((uint32_t)sum_of_sums << 16 | sum) ^ NODE_IMAGE_ID >> 1;
}

static void add_waiting(void)
{
    is_changed = 1;
    if (has_place) {
        har_history_labels(&history, waiting_labels, waiting_samples);
    }
    waiting_samples = 0;
}

/* An AVR sleeps by its watchdog, whose oscillator is worse than a sensor's. */
static void keep_clock(void)
{
#ifndef __AVR__
    static uint32_t second_began;

    for (; har_port_ticks() - second_began >= har_port_tick_hz; second_began += har_port_tick_hz) {
        history.clock_s++;
    }
#endif
}

static void start_run(void)
{
    har_history_init(&history, &storage, NODE_HISTORY_EPOCH_S);
    awaits_host = 0;
}

/* After a reset that no host caused. */
static void end_earlier_run(void)
{
    if (SURVIVES_RESET && awaits_host) {
        har_history_close(&history);
        start_run();
    }
}

uint8_t har_node_history_init(void)
{
    const uint32_t expected = SURVIVES_RESET ? checksum_of_history() : 0;

    if (!find_place()) {
        return 0;
    }
    awaits_host = SURVIVES_RESET && (checksum == expected || checksum == ~expected);
    if (!awaits_host) {
        start_run();
    } else if (checksum != expected) { /* a second reset came before any host spoke */
        end_earlier_run();
    }
    har_node_history_poll();
    return 1;
}

void har_node_history_labels(const uint8_t *labels, uint32_t samples)
{
    const uint8_t is_awaiting = SURVIVES_RESET && awaits_host;

    for (uint8_t track = 0; track < HAR_HISTORY_LABELLERS; track++) {
        const uint8_t label = labels && !is_awaiting ? labels[track] : track == 0 ? HAR_HISTORY_GAP : HAR_NONE;

        if (label != waiting_labels[track] && waiting_samples > 0 && !is_awaiting) {
            add_waiting();
        }
        waiting_labels[track] = label;
    }
    waiting_samples += samples;
}

void har_node_history_count(uint8_t counter, uint8_t label, uint16_t added)
{
    end_earlier_run();
    add_waiting();
    if (has_place) {
        har_history_count(&history, counter, label, added);
    }
}

void har_node_history_event(uint8_t label, uint8_t confidence, uint32_t age, uint32_t length)
{
    end_earlier_run();
    add_waiting();
    if (has_place) {
        har_history_event(&history, label, confidence, age, length);
    }
}

void har_node_history_poll(void)
{
    if (SURVIVES_RESET && !is_changed && waiting_samples == 0) {
        return;
    }
    if (waiting_samples > HOST_PATIENCE_SAMPLES) {
        end_earlier_run();
    }
    if (SURVIVES_RESET && awaits_host) {
        checksum = ~checksum_of_history();
        return;
    }
    add_waiting();
    keep_clock();
    if (SURVIVES_RESET) {
        checksum = checksum_of_history();
        is_changed = 0;
    }
}

uint8_t har_node_history_serve(har_link_t *link, uint8_t request)
{
    if (SURVIVES_RESET && awaits_host && request == HAR_HISTORY_CLOCK && link->count >= 5) {
        const uint8_t reset_ds = har_link_request(link)[4]; /* tenths of a second since the host opened the port */

        har_node_history_labels(0, 0);
        waiting_samples = reset_ds * HAR_RATE_MILLIHZ / 10000;
        awaits_host = 0;
        har_node_history_poll();
    }
    is_changed |= request >= HAR_HISTORY_CLOCK;
    return has_place && har_history_serve(&history, link, request);
}

#include "live.h"

#include "flash_tables.h"
#include "har_chip.h"
#include "history.h"
#include "outbox.h"

#if NODE_HAS_MODEL
#include "har.h"
#endif

#define GAP ((const uint8_t *)0)
enum { REPORT_LABELS = 1, REPORT_SAMPLES = 2, USE_OUTBOX = 4 };
enum { VALUES = NODE_GYRO ? 6 : 3, NOT_STARTED = 0xFF, UNIT_GAIN = 16384, RETRY_MS = 1000 };
#define ABANDONED_S 600UL /* as long as a host waits for a radio link to come back */
#define PERIODS_A_SECOND ((NODE_RATE_MILLIHZ + 999) / 1000)

#ifdef NODE_INTERRUPT_PIN
enum { HAS_INTERRUPT = 1 };
#else
enum { HAS_INTERRUPT = 0 };
#define har_port_sensor_calls() 0
#endif

/* For each value: the sensor's count that it comes from, its gain, and its channel in the model. */
static const struct {
    uint8_t count;
    int16_t gain_q14;
    int16_t channel; /* or -1 */
} routes[VALUES] = {NODE_ROUTES};

static har_link_t *link;
static void *model_state;
static har_stream_t stream;
static uint8_t running, reports, health;
static uint8_t model_is_live; /* its state comes from the sensor, and not from a replay */
static uint8_t line_is_stuck; /* it stayed high through a poll that found nothing, so only the timer counts */
static uint32_t ticks_a_ms, period_ticks;
static uint32_t earliest, due; /* for the next poll */
static uint32_t periods;       /* since the stream began, with or without a sample */
static uint32_t counted_until; /* the time that `periods` has reached */
static uint16_t missed;

static void wait_ms(uint8_t ms)
{
    const uint32_t end = har_port_ticks() + ticks_a_ms * ms + ms;

    while ((int32_t)(end - har_port_ticks()) > 0) {
        har_port_sleep_until(end);
    }
}

/* Where no samples came, the node's own clock says how many periods have passed. Returns their number.
 * The history gets them with these labels, or as a GAP. */
static uint32_t count_empty_periods(const uint8_t *labels)
{
    const uint32_t count = (har_port_ticks() - counted_until) / period_ticks;

    periods += count;
    counted_until += count * period_ticks;
    har_node_history_labels(labels, count);
    return count;
}

static void report_health(void)
{
    const uint8_t event[] = {health, stream.sensor.address, stream.sensor.identity, stream.sensor.clone};

    har_outbox_report(link, EVENT_SENSOR, event, sizeof event);
}

#if NODE_HAS_MODEL
#include "live_model.h"
#else
#define restart_model() (void)0
#define classify(values) (void)0
#endif

static void take(const int16_t *counts)
{
    int16_t values[VALUES];

    for (uint8_t index = 0; index < VALUES; index++) {
        const int16_t count = counts[routes[index].count], gain = routes[index].gain_q14;

        values[index] = gain == UNIT_GAIN ? count : har_sensor_scale(count, gain);
    }
    if (reports & REPORT_SAMPLES) {
        uint8_t event[4 + 2 * VALUES], *to = har_link_put(event, periods, 4);

        for (uint8_t index = 0; index < VALUES; index++) {
            to = har_link_put(to, (uint16_t)values[index], 2);
        }
        har_outbox_report(link, EVENT_SAMPLE, event, sizeof event);
    }
    classify(values);
    periods++;
}

/* A timer that sleeps in coarse steps may wake early, and a poll then is cheaper than a second sleep. */
static void schedule(uint32_t now)
{
    const uint32_t wait = ticks_a_ms * (health == HAR_SENSOR_OK ? stream.sleep_ms : RETRY_MS);

    due = now + wait;
    earliest = health == HAR_SENSOR_OK && !HAS_INTERRUPT ? now + wait / 2 : due;
}

static void resume_after_gap(void)
{
    report_health();
    restart_model();
    schedule(har_port_ticks());
}

static void begin(uint8_t wanted_reports)
{
    const uint8_t is_first = health == NOT_STARTED;

    reports = wanted_reports;
    running = 1;
    if (health == HAR_SENSOR_OK) {
        health = har_stream_clear(&stream);
    }
    if (health != HAR_SENSOR_OK) {
        health = har_stream_start(&stream);
    }
    if (!is_first) {
        count_empty_periods(GAP);
    }
    periods = missed = 0;
    counted_until = har_port_ticks();
    resume_after_gap();
}

static void poll_sensor(uint32_t now)
{
    const uint8_t was_dozing = stream.dozing;
    const uint32_t periods_before = periods;

    health = har_stream_poll(&stream);
    line_is_stuck = periods == periods_before && stream.dozing == was_dozing && har_port_sensor_calls();
    if (health == HAR_SENSOR_OVERRUN) {
        uint32_t lost;

        health = har_stream_clear(&stream);
        lost = missed + count_empty_periods(GAP);
        missed = (uint16_t)(lost < UINT16_MAX ? lost : UINT16_MAX);
        resume_after_gap();
        return;
    }
    if (health == HAR_SENSOR_OK && !was_dozing) {
        counted_until = now;
    }
#ifdef HAR_IS_STILL
    if (health == HAR_SENSOR_OK && was_dozing) {
        const uint32_t dozed = count_empty_periods(labels);

        model_since += dozed; /* the model dates its events by the samples that it has had */
        if (dozed > 0) {
            report_labels(periods - 1, 0);
        }
    }
    if (health == HAR_SENSOR_OK && !(reports & REPORT_SAMPLES) && HAR_IS_STILL((har_state_t *)model_state)) {
        health = har_stream_doze(&stream);
    }
#endif
    if (health == HAR_SENSOR_OK) {
        schedule(now);
    } else {
        report_health();
        earliest = due = now; /* many a fault is over at once */
    }
}

static uint8_t is_called(void)
{
    return health == HAR_SENSOR_OK && !line_is_stuck && har_port_sensor_calls();
}

void har_live_init(har_link_t *to_host, void *state)
{
    link = to_host;
    model_state = state;
    ticks_a_ms = har_port_tick_hz / 1000;
    period_ticks = har_port_tick_hz / NODE_RATE_MILLIHZ * 1000 + har_port_tick_hz % NODE_RATE_MILLIHZ * 1000 / NODE_RATE_MILLIHZ;
    stream.sensor.transfer = NODE_TRANSFER;
    stream.sensor.wait_ms = wait_ms;
    stream.chip = &har_chip;
    stream.take = take;
    stream.has_interrupt = HAS_INTERRUPT;
#ifdef NODE_CONFIGURATION
    stream.configuration = NODE_CONFIGURATION;
#endif
    health = NOT_STARTED;
    begin(REPORT_LABELS);
}

void har_live_serve(uint8_t wanted_reports)
{
    static const uint8_t note[] PROGMEM = {NODE_SENSOR_NOTE}; /* its name, mode and axes */
    uint8_t *to = har_link_reply(link), count = 10;

    to[0] = VALUES;
    to[1] = NODE_RANGE_G;
    har_link_put(har_link_put(&to[2], NODE_COUNTS_PER_1000_G, 4), NODE_COUNTS_PER_1000000_DPS, 4);
    for (uint8_t index = 0; index < sizeof note; index++) {
        to[count++] = pgm_read_byte(&note[index]);
    }
    har_link_answer(link, count);
    har_outbox_restart(wanted_reports & USE_OUTBOX);
    begin(wanted_reports);
}

void har_live_stop(void)
{
    running = model_is_live = 0;
    periods = 0;
}

uint8_t har_live_take_over(void)
{
    if (running || periods < ABANDONED_S * PERIODS_A_SECOND) {
        return 0;
    }
    begin(REPORT_LABELS);
    return 1;
}

uint32_t har_live_poll(void)
{
    const uint32_t now = har_port_ticks();

    if (!running) {
        count_empty_periods(GAP);
        return now + har_port_tick_hz;
    }
    if ((int32_t)(now - earliest) < 0 && !is_called()) {
        return due;
    }
    if (health == HAR_SENSOR_OK) {
        poll_sensor(now);
    } else {
        health = har_stream_start(&stream);
        count_empty_periods(GAP);
        resume_after_gap();
    }
    /* The line may have risen while the batch was computed, and then has no edge left to wake on. */
    return is_called() ? now : due;
}

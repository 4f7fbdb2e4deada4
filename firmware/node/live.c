#include "live.h"

#include "har_sensor.h"

#if NODE_HAS_MODEL
#include "har.h"
#endif

enum { EVENT_SENSOR = 0xC2, EVENT_SAMPLE = 0xC3, EVENT_LABEL = 0xC4 };
enum { REPORT_LABELS = 1, REPORT_SAMPLES = 2 };
enum { VALUES = NODE_GYRO ? 6 : 3, NOT_STARTED = 0xFF };
#define PERIODS_A_SECOND ((NODE_RATE_MILLIHZ + 999) / 1000)

/* For each value: the sensor's count that it comes from, its gain, and its channel in the model. */
static const struct {
    uint8_t count;
    int16_t gain_q14;
    int16_t channel; /* or -1 */
} routes[VALUES] = {NODE_ROUTES};

static har_link_t *link;
static void *model_state;
static har_sensor_t sensor;
static uint8_t running, reports, health;
static uint32_t due, period;
static uint32_t period_fraction, owed_fraction; /* in 1 / NODE_RATE_MILLIHZ ticks, so the rate does not drift */
static uint32_t periods;                        /* since the stream began, with or without a sample */
static uint16_t missed;

static void wait_ms(uint8_t ms)
{
    const uint32_t end = port_ticks() + port_tick_hz / 1000 * ms;

    while ((int32_t)(end - port_ticks()) > 0) {
        port_sleep_until(end);
    }
}

static void next_period(void)
{
    periods++;
    due += period;
    owed_fraction += period_fraction;
    if (owed_fraction >= NODE_RATE_MILLIHZ) {
        owed_fraction -= NODE_RATE_MILLIHZ;
        due++;
    }
}

static void report_health(void)
{
    const uint8_t event[] = {health, sensor.address, sensor.identity, sensor.clone};

    har_link_event(link, EVENT_SENSOR, event, sizeof event);
}

#if NODE_HAS_MODEL

static uint8_t label;
static uint32_t label_since;
static uint16_t quiet_periods;

static void restart_model(void)
{
    har_init(model_state);
    label = HAR_NONE;
    label_since = periods;
    quiet_periods = PERIODS_A_SECOND;
}

static void classify(const int16_t *values)
{
    int16_t sample[HAR_CHANNELS] = {0};
    uint8_t event[11], latest, index;

    for (index = 0; index < VALUES; index++) {
        if (routes[index].channel >= 0) {
            sample[routes[index].channel] = values[index];
        }
    }
    latest = har_step(model_state, sample);
    if (latest != label) {
        label = latest;
        label_since = periods;
    } else if (++quiet_periods < PERIODS_A_SECOND) { /* the repeat makes up for a lost report */
        return;
    }
    quiet_periods = 0;
    if (reports & REPORT_LABELS) {
        event[0] = label;
        har_link_put(har_link_put(har_link_put(&event[1], periods, 4), label_since, 4), missed, 2);
        har_link_event(link, EVENT_LABEL, event, sizeof event);
    }
}

#else

#define restart_model() (void)0
#define classify(values) (void)0

#endif

static void take_sample(void)
{
    int16_t counts[VALUES], values[VALUES];
    uint8_t event[4 + 2 * VALUES], index;

    health = NODE_SENSOR_READ(&sensor, counts);
    if (health != HAR_SENSOR_OK) {
        report_health();
        return;
    }
    har_link_put(event, periods, 4);
    for (index = 0; index < VALUES; index++) {
        values[index] = har_sensor_scale(counts[routes[index].count], routes[index].gain_q14);
        har_link_put(&event[4 + 2 * index], (uint16_t)values[index], 2);
    }
    if (reports & REPORT_SAMPLES) {
        har_link_event(link, EVENT_SAMPLE, event, sizeof event);
    }
    classify(values);
}

/* The periods that this takes still count, so the host sees the gap. After a failure, wait a second. */
static void start_sensor(void)
{
    uint32_t resume;

    health = NODE_SENSOR_START(&sensor);
    report_health();
    resume = port_ticks() + (health == HAR_SENSOR_OK ? period : port_tick_hz - period);
    do {
        next_period();
    } while ((int32_t)(resume - due) > 0);
    restart_model();
}

static void begin(uint8_t wanted_reports)
{
    reports = wanted_reports;
    running = 1;
    periods = missed = 0;
    due = port_ticks() + (health == HAR_SENSOR_OK ? period : 0);
    restart_model();
    if (health == HAR_SENSOR_OK) {
        report_health();
    }
}

void live_init(har_link_t *to_host, void *state)
{
    const uint32_t rest = port_tick_hz % NODE_RATE_MILLIHZ * 1000; /* no sensor reaches 4,294 Hz */

    link = to_host;
    model_state = state;
    period = port_tick_hz / NODE_RATE_MILLIHZ * 1000 + rest / NODE_RATE_MILLIHZ;
    period_fraction = rest % NODE_RATE_MILLIHZ;
    sensor.transfer = port_i2c;
    sensor.wait_ms = wait_ms;
    sensor.rate_millihz = NODE_RATE_MILLIHZ;
    sensor.range_g = NODE_RANGE_G;
    sensor.gyro = NODE_GYRO;
    health = NOT_STARTED;
    begin(REPORT_LABELS);
}

void live_serve(uint8_t wanted_reports)
{
    uint8_t *to = har_link_reply(link);

    to[0] = VALUES;
    to[1] = NODE_RANGE_G;
    har_link_put(har_link_put(&to[2], NODE_COUNTS_PER_1000_G, 4), NODE_COUNTS_PER_1000000_DPS, 4);
    har_link_answer(link, 10);
    begin(wanted_reports);
}

void live_stop(void)
{
    running = 0;
}

uint32_t live_poll(void)
{
    const uint32_t now = port_ticks();

    if (!running) {
        return now + port_tick_hz;
    }
    if ((int32_t)(now - due) < 0) {
        return due;
    }
    if (health != HAR_SENSOR_OK) {
        start_sensor();
        return due;
    }
    while (now - due > period) { /* the sensor has already replaced that period's sample */
        next_period();
        if (missed < UINT16_MAX) {
            missed++;
        }
    }
    take_sample();
    next_period();
    return due;
}

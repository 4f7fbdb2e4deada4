/* The node: it classifies its sensor's samples until the host replays a recording through it.
 * Without a model it is a recorder, and without a sensor it only replays. */
#include "flash_tables.h"
#include "history.h"
#include "live.h"
#include "outbox.h"
#include "port.h"
#include "stack.h"

#if NODE_HAS_MODEL
#include "har_replay.h"
#endif

enum { REQUEST_LIVE = 0x06, REQUEST_NAME = 0x07, REQUEST_STACK = 0x08, REQUEST_IMAGE = 0x0F, REQUEST_REWIND = 0x16, REQUEST_OUTPUT = 0x17 };

#if !NODE_HAS_BLUETOOTH
#define har_port_bluetooth_runs() 0
#endif
#define LINK_FEATURES ((NODE_OUTBOX_BYTES ? HAR_LINK_HAS_OUTBOX : 0) | (har_port_bluetooth_runs() ? HAR_LINK_HAS_BLUETOOTH : 0))

static void send(void *context, const uint8_t *bytes, uint8_t count)
{
    (void)context;
    while (count-- > 0) {
        har_port_send(*bytes++);
    }
}

static har_transport_t transport = {send, 0, NODE_BOARD, NODE_BACKLOG_BYTES, har_port_ticks, 0};

#if NODE_HAS_MODEL

static har_replay_t replay;
static har_link_t *const link = &replay.link;

/* Each text ends with 0, and fits a reply. */
static const uint8_t label_names[] PROGMEM = {NODE_LABEL_NAMES}, outputs[] PROGMEM = {NODE_OUTPUTS};

/* `number` counts from 1. */
static void answer_text(const uint8_t *texts, uint16_t size, uint8_t number)
{
    const uint8_t *const end = texts + size;
    uint8_t count = 0;

    while (number > 1 && texts < end) {
        if (pgm_read_byte(texts++) == 0) {
            number--;
        }
    }
    while (number == 1 && texts < end && pgm_read_byte(texts) != 0) {
        har_link_reply(link)[count++] = pgm_read_byte(texts++);
    }
    har_link_answer(link, count);
}

static void answer_stack(uint8_t probing)
{
    const stack_marks_t marks = har_stack_marks();
    uint8_t *to = har_link_reply(link);

    har_link_put(har_link_put(har_link_put(to, marks.used, 4), marks.spare, 4), marks.model, 2);
    har_stack_probe(&replay, probing);
    har_link_answer(link, 10);
}

static void start_services(void)
{
    har_replay_init(&replay, &transport);
#if NODE_HAS_TRACE_BUILD
    har_replay_add_twin(&replay);
#endif
    replay.features |= (NODE_HAS_SENSOR ? HAR_LINK_HAS_SENSOR : 0) | (har_stack_paint() ? HAR_LINK_HAS_STACK : 0);
    replay.features |= (har_node_history_init() ? HAR_LINK_HAS_HISTORY : 0) | LINK_FEATURES;
    har_live_init(link, &replay.state);
}

static void serve(uint8_t request)
{
    const uint8_t argument = link->count > 0 ? *har_link_request(link) : 0;

    if (request == REQUEST_LIVE && NODE_HAS_SENSOR) {
        replay.streaming = 0; /* the two modes share the model's state */
        har_live_serve(argument);
    } else if (request == REQUEST_NAME) {
        answer_text(label_names, sizeof label_names, argument);
    } else if (request == REQUEST_OUTPUT) {
        answer_text(outputs, sizeof outputs, argument);
    } else if (request == REQUEST_STACK && (replay.features & HAR_LINK_HAS_STACK)) {
        answer_stack(argument);
    } else if (!har_node_history_serve(link, request)) {
        if (request == HAR_REPLAY_BEGIN || replay.streaming) {
            har_live_stop();
        }
        if (request == HAR_LINK_HELLO) {
            har_stack_probe(&replay, 0);
        }
        har_replay_serve(&replay, request);
    }
}

#else

static har_link_t recorder;
static har_link_t *const link = &recorder;

static void start_services(void)
{
    har_link_init(link, &transport);
    har_live_init(link, 0);
}

static void serve(uint8_t request)
{
    const har_greeting_t greeting = {0, NODE_RATE_MILLIHZ, 0, 0, HAR_LINK_HAS_SENSOR | LINK_FEATURES};

    if (request == HAR_LINK_HELLO) {
        har_link_greet(link, &greeting);
    } else if (request == REQUEST_LIVE) {
        har_live_serve(link->count > 0 ? *har_link_request(link) : 0);
    } else {
        har_link_refuse(link, HAR_LINK_UNKNOWN_REQUEST);
    }
}

#endif

void har_node_start(void)
{
    har_port_init();
    transport.tick_hz = har_port_tick_hz;
    start_services();
}

void har_node_poll(void)
{
    uint8_t budget = 16; /* so that a chattering line cannot hold up the samples */
    int16_t byte;
    uint32_t due;
    uint8_t is_sending;

    while (budget-- > 0 && (byte = har_port_receive()) >= 0) {
        const uint8_t request = har_link_receive(link, (uint8_t)byte);

        if (request == HAR_LINK_HELLO) { /* what waits there was meant for an earlier host */
            har_outbox_restart(0);
        }
        if (request == REQUEST_REWIND && NODE_OUTBOX_BYTES) {
            har_outbox_rewind(link);
        } else if (request == REQUEST_IMAGE) {
            har_link_put(har_link_reply(link), NODE_IMAGE_ID, 4);
            har_link_answer(link, 4);
        } else if (request != 0) {
            serve(request);
        }
    }
#if NODE_HAS_MODEL
    if (har_live_take_over()) {
        replay.streaming = 0;
    }
#endif
    due = har_live_poll();
    is_sending = har_outbox_poll(link);
    har_node_history_poll();
#ifdef HAR_ENROL_SLOTS
    if (har_enrol_poll(&replay.state) == HAR_ENROL_WRITING) { /* it writes a byte at each call */
        return;
    }
#endif
    if (!is_sending) {
        har_port_sleep_until(due);
    }
}

#if !NODE_IS_SKETCH
int main(void)
{
    har_node_start();
    for (;;) {
        har_node_poll();
    }
}
#endif

/* The replay protocol from hexadecimal bytes on standard input, to a frame a line. With an argument, it is a
 * firmware that calls the link itself, and has a request and an event of its own. */
#include "har_replay.h"
#include "common.h"

void har_replay_init(har_replay_t *replay, const har_transport_t *transport);
void har_replay_feed(har_replay_t *replay, const uint8_t *bytes, size_t count);
void har_replay_serve(har_replay_t *replay, uint8_t request);
void har_replay_add_twin(har_replay_t *replay);

void har_link_init(har_link_t *link, const har_transport_t *transport);
uint8_t har_link_receive(har_link_t *link, uint8_t byte);
const uint8_t *har_link_request(const har_link_t *link);
uint8_t *har_link_reply(har_link_t *link);
void har_link_answer(har_link_t *link, uint8_t count);
void har_link_refuse(har_link_t *link, uint8_t reason);
void har_link_greet(har_link_t *link, const har_greeting_t *greeting);
void har_link_event(har_link_t *link, uint8_t type, const uint8_t *payload, uint8_t count);
uint8_t *har_link_put(uint8_t *to, uint32_t value, uint8_t count);

enum { OWN_REQUEST = 0x3F, OWN_EVENT = 0xFE };
static uint8_t store[HAR_STORE_BYTES];

uint8_t har_store_read(uint16_t address) { return store[address]; }
void har_store_write(uint16_t address, uint8_t value) { store[address] = value; }

static void send(void *context, const uint8_t *bytes, uint8_t count)
{
    fputs((const char *)context, stdout);
    print_bytes(bytes, count);
}

static uint32_t ticks(void) { return 7; }

static void serve(har_replay_t *replay, uint8_t request)
{
    static const har_greeting_t greeting = {HAR_MODEL_HASH, HAR_RATE_MILLIHZ, HAR_DELAY, HAR_CHANNELS, HAR_LINK_HAS_MODEL};
    har_link_t *link = &replay->link;

    if (request == OWN_REQUEST && link->count) {
        har_link_event(link, OWN_EVENT, har_link_request(link), link->count);
        har_link_put(har_link_reply(link), greeting.model_hash, 4);
        har_link_answer(link, 4);
    } else if (request == OWN_REQUEST) {
        har_link_refuse(link, HAR_LINK_BAD_PAYLOAD);
    } else if (request == HAR_LINK_HELLO) {
        har_link_greet(link, &greeting);
    } else if (request) {
        har_replay_serve(replay, request);
    }
}

int main(int count, char **arguments)
{
    /* Firmware sets the fields by position or by name. */
    static har_transport_t transport = {send, "node", "my-board", 64, 0, 0};
    static har_replay_t replay;
    unsigned value;

    (void)arguments;
    assert(transport.send == send && transport.context && transport.board && transport.backlog_bytes == 64);
    transport.ticks = ticks;
    transport.tick_hz = 1000000;
    har_replay_init(&replay, &transport);
    replay.step = har_step;
    replay.flush = har_flush;
    if (count == 1) har_replay_add_twin(&replay);
    while (scanf("%x", &value) == 1) {
        const uint8_t byte = (uint8_t)value;

        if (count == 1) har_replay_feed(&replay, &byte, 1);
        else serve(&replay, har_link_receive(&replay.link, byte));
    }
    return 0;
}

#include "har_link.h"

#include <string.h>

#if HAR_LINK_WINDOW < 1 || HAR_LINK_WINDOW > 8 || (HAR_LINK_WINDOW & (HAR_LINK_WINDOW - 1)) != 0
#error "HAR_LINK_WINDOW must be 1, 2, 4 or 8"
#endif

enum { AT_TYPE = 1, AT_SEQUENCE = 2, AT_PAYLOAD = 3, EMPTY_FRAME_BYTES = 5, BOARD_BYTES = 20 };

/* CRC-16/CCITT-FALSE, a byte at a time without a table. */
static uint16_t crc_of(const uint8_t *bytes, uint8_t count)
{
    uint16_t crc = 0xFFFFu;

    while (count-- > 0) {
        uint8_t x = (uint8_t)((crc >> 8) ^ *bytes++);

        x ^= (uint8_t)(x >> 4);
        crc = (uint16_t)(((unsigned)crc << 8) ^ ((unsigned)x << 12) ^ ((unsigned)x << 5) ^ x);
    }
    return crc;
}

static void send_frame(har_link_t *link, uint8_t type, uint8_t sequence, const uint8_t *payload, uint8_t count)
{
    /* The leading zero ends whatever noise came before. */
    uint8_t wire[1 + EMPTY_FRAME_BYTES + HAR_LINK_REPLY_BYTES + 1];
    const uint8_t end = (uint8_t)(1 + EMPTY_FRAME_BYTES + count);
    uint8_t next_zero = end, at;

    wire[0] = wire[1] = wire[end] = 0;
    wire[2] = type;
    wire[3] = sequence;
    for (at = 0; at < count; at++) {
        wire[4 + at] = payload[at];
    }
    har_link_put(&wire[4 + count], crc_of(&wire[2], (uint8_t)(2 + count)), 2);
    /* COBS in place: each zero becomes the distance to the next. No frame reaches 254 bytes. */
    for (at = (uint8_t)(end - 1); at > 0; at--) {
        if (wire[at] == 0) {
            wire[at] = (uint8_t)(next_zero - at);
            next_zero = at;
        }
    }
    link->transport->send(link->transport->context, wire, (uint8_t)(end + 1));
}

static har_reply_t *kept_reply(har_link_t *link)
{
    return &link->replies[link->frame[AT_SEQUENCE] & (HAR_LINK_WINDOW - 1)];
}

static void send_reply(har_link_t *link, uint8_t type, uint8_t count)
{
    har_reply_t *reply = kept_reply(link);

    reply->type = type;
    reply->sequence = link->frame[AT_SEQUENCE];
    reply->count = count;
    send_frame(link, type, reply->sequence, reply->payload, count);
}

static uint8_t take_frame(har_link_t *link, uint8_t length)
{
    const uint8_t *frame = link->frame;
    const uint8_t type = frame[AT_TYPE], sequence = frame[AT_SEQUENCE];
    const uint16_t crc = crc_of(&frame[AT_TYPE], (uint8_t)(length - 3));
    const har_reply_t *kept = kept_reply(link);

    if (frame[length - 2] != (uint8_t)crc || frame[length - 1] != (uint8_t)(crc >> 8)) {
        return 0;
    }
    if (type == 0 || type > 0x3F) { /* such as the node's own frames, on a line that echoes */
        return 0;
    }
    if (type == HAR_LINK_HELLO) {
        memset(link->replies, 0, sizeof link->replies);
        link->greeted = 1;
    } else if (!link->greeted) {
        har_link_event(link, HAR_LINK_STARTED, 0, 0);
        return 0;
    } else if (sequence != link->expected) {
        if (kept->type != 0 && kept->sequence == sequence) {
            send_frame(link, kept->type, sequence, kept->payload, kept->count);
        }
        return 0;
    }
    link->expected = (uint8_t)(sequence + 1);
    link->count = (uint8_t)(length - EMPTY_FRAME_BYTES);
    return type;
}

void har_link_init(har_link_t *link, const har_transport_t *transport)
{
    memset(link, 0, sizeof *link);
    link->transport = transport;
    har_link_event(link, HAR_LINK_STARTED, 0, 0);
}

uint8_t har_link_receive(har_link_t *link, uint8_t byte)
{
    const uint8_t length = link->length;

    if (byte == 0) {
        const int whole = link->block == 0 && length >= EMPTY_FRAME_BYTES && length <= sizeof link->frame;

        link->length = link->block = 0;
        return whole ? take_frame(link, length) : 0;
    }
    if (link->block == 0) {
        link->block = byte;
        byte = 0;
    }
    link->block--;
    if (length < sizeof link->frame) {
        link->frame[length] = byte;
    }
    if (length <= sizeof link->frame) {
        link->length++;
    }
    return 0;
}

const uint8_t *har_link_request(const har_link_t *link)
{
    return &link->frame[AT_PAYLOAD];
}

uint8_t *har_link_reply(har_link_t *link)
{
    return kept_reply(link)->payload;
}

void har_link_answer(har_link_t *link, uint8_t count)
{
    send_reply(link, (uint8_t)(link->frame[AT_TYPE] | HAR_LINK_REPLY), count);
}

void har_link_refuse(har_link_t *link, uint8_t reason)
{
    *har_link_reply(link) = reason;
    send_reply(link, HAR_LINK_REFUSAL, 1);
}

void har_link_greet(har_link_t *link, const har_greeting_t *greeting)
{
    const har_transport_t *transport = link->transport;
    uint8_t *const start = har_link_reply(link);
    uint8_t *to = start, length = 0;

    *to++ = HAR_LINK_VERSION;
    *to++ = greeting->features;
    *to++ = HAR_LINK_WINDOW;
    *to++ = HAR_LINK_REQUEST_BYTES;
    *to++ = HAR_LINK_REPLY_BYTES;
    *to++ = greeting->channels;
    to = har_link_put(to, transport->backlog_bytes, 2);
    to = har_link_put(to, greeting->delay_samples, 2);
    to = har_link_put(to, greeting->model_hash, 4);
    to = har_link_put(to, greeting->rate_millihz, 4);
    to = har_link_put(to, transport->ticks ? transport->tick_hz : 0, 4);
    while (transport->board && length < BOARD_BYTES && transport->board[length] != '\0') {
        to[1 + length] = (uint8_t)transport->board[length];
        length++;
    }
    *to = length;
    har_link_answer(link, (uint8_t)(to + 1 + length - start));
}

void har_link_event(har_link_t *link, uint8_t type, const uint8_t *payload, uint8_t count)
{
    send_frame(link, type, link->events++, payload, count);
}

uint8_t *har_link_put(uint8_t *to, uint32_t value, uint8_t count)
{
    while (count-- > 0) {
        *to++ = (uint8_t)value;
        value >>= 8;
    }
    return to;
}

#include "har_replay.h"

/* A reply is a checksum of 4 bytes, then for each call its label and 3 bytes of ticks. */
enum { MAX_CALLS = (HAR_LINK_REPLY_BYTES - 4) / 4 };
#define MAX_TICKS UINT32_C(0xFFFFFF)

static uint32_t no_clock(void)
{
    return 0;
}

static void call_model(har_replay_t *replay, uint8_t request)
{
    uint32_t (*const clock)(void) = replay->link.transport->ticks ? replay->link.transport->ticks : no_clock;
    uint8_t *result = har_link_reply(&replay->link) + 4 + 4 * replay->calls;
    const uint32_t start = clock();
    const uint8_t label = request == HAR_REPLAY_STEP ? replay->step(&replay->state, replay->sample)
                                                     : replay->flush(&replay->state);
    const uint32_t ticks = clock() - start;

#ifdef HAR_BUNDLE
    *result = har_digest(&replay->state, label);
#else
    *result = label;
#endif
    har_link_put(result + 1, ticks < MAX_TICKS ? ticks : MAX_TICKS, 3);
    if (replay->twin) {
        replay->twin(replay, request);
    }
#ifdef HAR_ENROL_SLOTS
    while (har_enrol_poll(&replay->state) == HAR_ENROL_WRITING) { /* so that no replayed window is skipped */
    }
#endif
    replay->calls++;
}

static void take_values(har_replay_t *replay, const uint8_t *bytes, uint8_t values)
{
    for (; values > 0; values--, bytes += 2) {
        const int32_t value = (int32_t)(bytes[0] | (unsigned)bytes[1] << 8);

        replay->sample[replay->filled++] = (int16_t)(value < 0x8000L ? value : value - 0x10000L);
        if (replay->filled == HAR_CHANNELS) {
            replay->filled = 0;
            call_model(replay, HAR_REPLAY_STEP);
        }
    }
}

static int is_well_formed(const har_replay_t *replay, uint8_t request)
{
    const uint8_t count = replay->link.count;

    if (request == HAR_REPLAY_STEP) {
        return count % 2 == 0 && replay->filled + count / 2 < (MAX_CALLS + 1) * (int)HAR_CHANNELS;
    }
    return count == 1 && *har_link_request(&replay->link) <= MAX_CALLS && replay->filled == 0;
}

static void run_calls(har_replay_t *replay, uint8_t request)
{
    har_link_t *link = &replay->link;
    const uint8_t *payload = har_link_request(link);

    replay->checksum = 0;
    replay->calls = 0;
    if (request == HAR_REPLAY_STEP) {
        take_values(replay, payload, link->count / 2);
    } else {
        while (replay->calls < *payload) {
            call_model(replay, HAR_REPLAY_FLUSH);
        }
    }
    replay->detailed = 0;
    har_link_put(har_link_reply(link), replay->checksum, 4);
    har_link_answer(link, (uint8_t)(4 + 4 * replay->calls));
}

static void greet(har_replay_t *replay)
{
    har_greeting_t greeting;

    greeting.model_hash = HAR_MODEL_HASH;
    greeting.rate_millihz = HAR_RATE_MILLIHZ;
    greeting.delay_samples = HAR_DELAY;
    greeting.channels = HAR_CHANNELS;
    greeting.features = replay->features;
    har_link_greet(&replay->link, &greeting);
}

#ifdef HAR_ENROL_SLOTS

static void describe_store(har_replay_t *replay)
{
    uint8_t *to = har_link_reply(&replay->link);

    *to++ = HAR_STORE_VERSION;
    *to++ = HAR_ENROL_SLOTS;
    *to++ = HAR_ENROL_INSTANCES;
    *to++ = HAR_LABEL_COUNT;
    to = har_link_put(har_link_put(to, HAR_ENROL_FEATURES, 2), HAR_ENROL_HOP, 2);
    har_link_put(to, har_enrol_hash(&replay->state), 4);
    har_link_answer(&replay->link, 12);
}

static void send_store(har_link_t *link, uint16_t address)
{
    uint8_t count = 0;

    while (count < HAR_LINK_REPLY_BYTES && address < HAR_STORE_BYTES) {
        har_link_reply(link)[count++] = har_store_read(address++);
    }
    har_link_answer(link, count);
}

static uint8_t commit_as(har_state_t *state, const uint8_t *bytes, uint8_t count)
{
    char name[HAR_ENROL_NAME_BYTES + 1];

    name[count] = '\0';
    while (count-- > 0) {
        name[count] = (char)bytes[count];
    }
    return har_enrol_commit(state, name);
}

static void answer_status(har_replay_t *replay, uint8_t status)
{
    har_link_reply(&replay->link)[0] = status;
    har_link_reply(&replay->link)[1] = har_enrol_taken(&replay->state);
    har_link_answer(&replay->link, 2);
}

static void serve_store(har_replay_t *replay, uint8_t request)
{
    const uint8_t *payload = har_link_request(&replay->link), count = replay->link.count;

    if (request == HAR_REPLAY_STORE) {
        describe_store(replay);
    } else if (request == HAR_REPLAY_READ && count >= 2) {
        send_store(&replay->link, (uint16_t)(payload[0] | (unsigned)payload[1] << 8));
    } else if (request == HAR_REPLAY_ENROL && count >= 2) {
        answer_status(replay, har_enrol_begin(&replay->state, payload[0], payload[1]));
    } else if (request == HAR_REPLAY_POLL) {
        answer_status(replay, har_enrol_poll(&replay->state));
    } else if (request == HAR_REPLAY_COMMIT && count <= HAR_ENROL_NAME_BYTES) {
        replay->streaming = 0; /* the trace build sees the change only after a new start */
        answer_status(replay, commit_as(&replay->state, payload, count));
    } else if (request == HAR_REPLAY_FORGET && count >= 1) {
        replay->streaming = 0;
        answer_status(replay, har_enrol_forget(&replay->state, payload[0]));
    } else {
        har_link_refuse(&replay->link, HAR_LINK_BAD_PAYLOAD);
    }
}

#endif

void har_replay_init(har_replay_t *replay, const har_transport_t *transport)
{
    replay->step = har_step;
    replay->flush = har_flush;
    replay->twin = 0;
    replay->checksum = 0;
    replay->features = HAR_LINK_HAS_MODEL;
#ifdef HAR_ENROL_SLOTS
    replay->features |= HAR_LINK_HAS_STORE;
    har_init(&replay->state); /* finds what the store holds */
#endif
    replay->streaming = replay->detailed = 0;
    har_link_init(&replay->link, transport);
}

void har_replay_feed(har_replay_t *replay, const uint8_t *bytes, size_t count)
{
    while (count-- > 0) {
        const uint8_t request = har_link_receive(&replay->link, *bytes++);

        if (request != 0) {
            har_replay_serve(replay, request);
        }
    }
}

void har_replay_serve(har_replay_t *replay, uint8_t request)
{
    har_link_t *link = &replay->link;

#ifdef HAR_ENROL_SLOTS
    if (request >= HAR_REPLAY_STORE && request <= HAR_REPLAY_FORGET) {
        serve_store(replay, request);
        return;
    }
#endif
    switch (request) {
    case HAR_LINK_HELLO:
        replay->streaming = 0;
        greet(replay);
        break;
    case HAR_REPLAY_BEGIN:
        har_init(&replay->state);
        if (replay->twin) {
            replay->twin(replay, request);
        }
        replay->streaming = 1;
        replay->filled = replay->detailed = 0;
        har_link_answer(link, 0);
        break;
    case HAR_REPLAY_DETAIL:
        replay->detailed = 1;
        har_link_answer(link, 0);
        break;
    case HAR_REPLAY_STEP:
    case HAR_REPLAY_FLUSH:
        if (!replay->streaming) {
            har_link_refuse(link, HAR_LINK_NO_STREAM);
        } else if (!is_well_formed(replay, request)) {
            har_link_refuse(link, HAR_LINK_BAD_PAYLOAD);
        } else {
            run_calls(replay, request);
        }
        break;
    default:
        har_link_refuse(link, HAR_LINK_UNKNOWN_REQUEST);
    }
}

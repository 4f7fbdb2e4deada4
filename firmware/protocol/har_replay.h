/* Lets `motegen verify --port` check the model inside any firmware, over any transport.
 *
 *     static const har_transport_t transport = {send, 0, "my-board", 64, 0, 0};
 *     static har_replay_t replay;
 *
 *     har_replay_init(&replay, &transport);
 *     har_replay_feed(&replay, bytes, count);    for all that arrives, in pieces of any size
 */
#ifndef HAR_REPLAY_H
#define HAR_REPLAY_H

#include <stddef.h>

#include "har.h"
#include "har_link.h"

#ifdef __cplusplus
extern "C" {
#endif

enum {
    HAR_REPLAY_BEGIN = 0x02,
    HAR_REPLAY_STEP = 0x03,
    HAR_REPLAY_FLUSH = 0x04,
    HAR_REPLAY_DETAIL = 0x05,
    HAR_REPLAY_STORE = 0x09,
    HAR_REPLAY_READ = 0x0A,
    HAR_REPLAY_ENROL = 0x0B,
    HAR_REPLAY_POLL = 0x0C,
    HAR_REPLAY_COMMIT = 0x0D,
    HAR_REPLAY_FORGET = 0x0E,
    HAR_REPLAY_VALUE = 0xC1
};

typedef struct har_replay {
    har_link_t link;
    /* har_step and har_flush, unless the firmware wraps them to measure something. */
    uint8_t (*step)(har_state_t *state, const int16_t *sample);
    uint8_t (*flush)(har_state_t *state);
    /* Runs the trace build. Null until har_replay_add_twin. */
    void (*twin)(struct har_replay *replay, uint8_t request);
    uint32_t checksum;
    uint8_t features, streaming, detailed;
    uint8_t filled; /* values of `sample` received so far: a sample may span requests */
    uint8_t calls;  /* made for this request */
    int16_t sample[HAR_CHANNELS];
    har_state_t state;
} har_replay_t;

/* `transport` must outlive `replay`. */
void har_replay_init(har_replay_t *replay, const har_transport_t *transport);

/* Runs the model and sends the replies before it returns, so do not call it from an interrupt. */
void har_replay_feed(har_replay_t *replay, const uint8_t *bytes, size_t count);

/* For firmware with requests of its own: it calls har_link_receive, and passes on the others. */
void har_replay_serve(har_replay_t *replay, uint8_t request);

/* Optional, in har_twin.c. Also runs the trace build, a second copy of the model, so that every stage is
 * compared and not only the label. It doubles the model's flash and state, and serves one har_replay_t. */
void har_replay_add_twin(har_replay_t *replay);

#ifdef __cplusplus
}
#endif

#endif

/* The node's use of the history: live mode adds to it, and the host's requests read it. */
#ifndef NODE_HISTORY_H
#define NODE_HISTORY_H

#include "har_link.h"
#include "port.h"

#if NODE_HISTORY_PAGES

#include "har_history.h"

/* Returns 0 if the port has no place for a history. The other functions then do nothing. */
uint8_t har_node_history_init(void);

/* These three take the arguments of har_history_labels, har_history_count and har_history_event.
 * `labels` is null for time without samples. */
void har_node_history_labels(const uint8_t *labels, uint32_t samples);
void har_node_history_count(uint8_t counter, uint8_t label, uint16_t added);
void har_node_history_event(uint8_t label, uint8_t confidence, uint32_t age, uint32_t length);

/* Call it after each batch of samples, and at least once a second. */
void har_node_history_poll(void);

/* Returns 0 if the request is not for the history. */
uint8_t har_node_history_serve(har_link_t *link, uint8_t request);

#else

#define har_node_history_init() 0
#define har_node_history_labels(labels, samples) (void)(labels)
#define har_node_history_count(counter, label, added) (void)(label)
#define har_node_history_event(label, confidence, age, length) (void)0
#define har_node_history_poll() (void)0
#define har_node_history_serve(link, request) 0

#endif

#endif

/* Example: classifying from a sensor's FIFO, so that the processor wakes once for many samples.
 * Copy it into your firmware and supply the three functions at the end. */
#ifndef HAR_FIFO_H
#define HAR_FIFO_H

#include "har.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    har_state_t model;
    uint32_t newest_us; /* when the last sample given to the model was taken */
    uint16_t pending;   /* samples whose label is still due: at most HAR_DELAY */
    uint8_t label;
} har_fifo_t;

void har_fifo_init(har_fifo_t *fifo);

/* Call when the FIFO reaches its watermark, or on a timer. Times may wrap. */
void har_fifo_drain(har_fifo_t *fifo, uint32_t now_us);

/* Reports the labels that are still due, for example before the sensor is turned off. */
void har_fifo_finish(har_fifo_t *fifo);

/* Yours: the samples waiting, and whether older ones were lost since the last call. Run the FIFO in the
 * mode that keeps the newest samples ("stream" or "continuous"). */
uint16_t har_fifo_waiting(uint8_t *overrun);

/* Yours: takes the oldest sample, in the model's channel order and scale. */
void har_fifo_pop(int16_t sample[HAR_CHANNELS]);

/* Yours: the activity from `since_us` on. A gap in the samples is HAR_NONE. */
void har_fifo_changed(uint8_t label, uint32_t since_us);

#ifdef __cplusplus
}
#endif

#endif

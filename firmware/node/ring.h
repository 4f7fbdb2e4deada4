/* A queue of bytes between an interrupt and the main loop. One side puts and the other takes. */
#ifndef RING_H
#define RING_H

#include <stdint.h>

/* `size` is a power of two up to 256, and one byte of it stays empty. */
#define RING(size) volatile struct { uint8_t head, tail, bytes[size]; }

#define RING_NEXT(ring, index) ((uint8_t)(((ring).index + 1u) % sizeof (ring).bytes))
#define RING_IS_EMPTY(ring) ((ring).head == (ring).tail)

/* Evaluates to 0, and drops the byte, when the ring is full. */
#define RING_PUT(ring, byte) ring_put(&(ring).head, RING_NEXT(ring, head), (ring).tail, (ring).bytes, byte)
/* Evaluates to -1 when the ring is empty. */
#define RING_TAKE(ring) ring_take(&(ring).tail, RING_NEXT(ring, tail), (ring).head, (ring).bytes)

/* Inlined, as a call makes an interrupt save every register. */
static inline __attribute__((always_inline)) uint8_t
ring_put(volatile uint8_t *head, uint8_t next, uint8_t tail, volatile uint8_t *bytes, uint8_t byte)
{
    if (next == tail) {
        return 0;
    }
    bytes[next] = byte;
    *head = next;
    return 1;
}

static inline __attribute__((always_inline)) int16_t
ring_take(volatile uint8_t *tail, uint8_t next, uint8_t head, const volatile uint8_t *bytes)
{
    uint8_t byte;

    if (*tail == head) {
        return -1;
    }
    byte = bytes[next];
    *tail = next;
    return byte;
}

#endif

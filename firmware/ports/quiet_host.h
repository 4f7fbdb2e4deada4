/* For a port whose deepest sleep loses the bytes that wake it. It may sleep so only while no host talks. */
#ifndef QUIET_HOST_H
#define QUIET_HOST_H

#include "port.h"

enum { QUIET_S = 5 };

static volatile uint8_t has_heard; /* the port's interrupts set it for each byte from the host */

static uint8_t is_host_quiet(uint32_t now)
{
    static uint32_t heard_at;
    const uint32_t quiet_ticks = QUIET_S * har_port_tick_hz;

    if (has_heard) {
        has_heard = 0;
        heard_at = now;
    } else if (now - heard_at >= quiet_ticks) {
        heard_at = now - quiet_ticks; /* or the difference would wrap */
        return 1;
    }
    return 0;
}

#endif

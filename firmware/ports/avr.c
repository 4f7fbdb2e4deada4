/* ATmega328P and ATmega2560, and their kin: USART0, Timer1 at the CPU's clock, and the TWI. When the host has
 * been quiet for a while, it sleeps in power-down, from which the watchdog or a change on a pin wakes it. */
#include <avr/interrupt.h>
#include <avr/power.h>
#include <avr/sleep.h>
#include <avr/wdt.h>
#include <util/atomic.h>

#include "port.h"
#include "quiet_host.h"
#include "ring.h"

#ifndef USART_RX_vect
#define USART_RX_vect USART0_RX_vect
#define USART_UDRE_vect USART0_UDRE_vect
#define USART_TX_vect USART0_TX_vect
#endif

/* The pin-change interrupt of RXD, which is the first pin of its group. */
#if defined(PCMSK3)
#define WAKE(name, suffix) name##3##suffix
#elif defined(PORTE) && defined(PCMSK2)
#define WAKE(name, suffix) name##1##suffix
#elif defined(PCMSK2)
#define WAKE(name, suffix) name##2##suffix
#endif

#ifdef NODE_INTERRUPT_PIN
#if defined(PORTA) || NODE_INTERRUPT_PIN < 2 || NODE_INTERRUPT_PIN > 7
#error "the sensor's interrupt needs one of the pins 2 to 7 of an ATmega328P"
#endif
#define SENSOR_PIN (1 << NODE_INTERRUPT_PIN)
#else
#define SENSOR_PIN 0
#endif

/* The bridge of a genuine Uno makes 57600 baud as 58824, with the coarser divisor. Arduino's core does the same. */
#define IS_DOUBLE_SPEED !(F_CPU == 16000000UL && NODE_BAUD == 57600UL)
#define UART_CLOCK (F_CPU / (IS_DOUBLE_SPEED ? 8 : 16))
#define UART_DIVISOR ((UART_CLOCK + NODE_BAUD / 2) / NODE_BAUD)
#if UART_DIVISOR < 1 || UART_DIVISOR > 4096 || UART_CLOCK / UART_DIVISOR > NODE_BAUD + NODE_BAUD / 40 || \
    UART_CLOCK / UART_DIVISOR < NODE_BAUD - NODE_BAUD / 40
#error "this clock cannot make this baud rate within 2.5%: choose another with --baud, such as 57600 or 38400"
#endif
#define UART_SPEED (IS_DOUBLE_SPEED ? _BV(U2X0) : 0)
#define UART_ON (_BV(RXCIE0) | _BV(TXCIE0) | _BV(RXEN0) | _BV(TXEN0))

#define WATCHDOG_TICKS (F_CPU / 1000 * 16) /* its shortest step */

const uint32_t har_port_tick_hz = F_CPU;

static RING(NODE_BACKLOG_BYTES + 1) received;
static RING(64) sending; /* holds a whole reply, so the next request is computed while that goes out */
static volatile uint16_t overflows;
static volatile uint8_t is_sending;
static uint32_t ticks_asleep; /* Timer1 stops in power-down */

/* Call it with interrupts off. They are off again when it returns. */
static inline __attribute__((always_inline)) void sleep_now(void)
{
    sei(); /* takes effect after the next instruction, so no wake-up is lost */
    sleep_cpu();
    __asm__ volatile("nop");
    cli();
}

#include "avr_bus.h"
#include "avr_store.h"

ISR(USART_RX_vect)
{
    (void)RING_PUT(received, UDR0);
    has_heard = 1;
}

ISR(USART_UDRE_vect)
{
    const int16_t byte = RING_TAKE(sending);

    if (byte >= 0) {
        UDR0 = (uint8_t)byte;
    } else {
        UCSR0B = UART_ON;
    }
}

ISR(USART_TX_vect)
{
    is_sending = !RING_IS_EMPTY(sending);
}

ISR(TIMER1_OVF_vect)
{
    overflows++;
}

EMPTY_INTERRUPT(TIMER1_COMPA_vect)

void har_port_init(void)
{
    MCUSR = 0; /* a bootloader may leave the watchdog running */
    wdt_disable();
    ACSR = _BV(ACD);
    power_adc_disable();
    power_spi_disable();
    power_timer0_disable();
    power_timer2_disable();
    UCSR0A = UART_SPEED;
    UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
    UBRR0H = (uint8_t)((UART_DIVISOR - 1) >> 8);
    UBRR0L = (uint8_t)(UART_DIVISOR - 1);
    UCSR0B = UART_ON;
#ifdef PORTE
    PORTE |= 1; /* RXD's pull-up, so that it rests without a host */
#else
    PORTD |= 1;
#endif
    TCCR1A = 0;
    TCCR1B = _BV(CS10);
    TIMSK1 = _BV(TOIE1);
#if NODE_HAS_SENSOR && defined(WAKE)
    WAKE(PCMSK, ) = SENSOR_PIN;
    PCICR = _BV(WAKE(PCIE, ));
#endif
    start_bus();
    set_sleep_mode(SLEEP_MODE_IDLE); /* the deepest in which the UART receives */
    sleep_enable();
    has_heard = 1;
    sei();
}

int16_t har_port_receive(void)
{
    return RING_TAKE(received);
}

void har_port_send(uint8_t byte)
{
    while (!RING_PUT(sending, byte)) {
    }
    is_sending = 1;
    UCSR0B = UART_ON | _BV(UDRIE0);
}

uint32_t har_port_ticks(void)
{
    uint16_t low, high;

    ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
        low = TCNT1;
        high = overflows;
        if ((TIFR1 & _BV(TOV1)) && low < 0x8000u) { /* it has wrapped, and the interrupt is still to come */
            high++;
        }
    }
    return ((uint32_t)high << 16 | low) + ticks_asleep;
}

uint8_t har_port_sensor_calls(void)
{
    return (PIND & SENSOR_PIN) != 0;
}

#if NODE_HAS_SENSOR && defined(WAKE)

enum { BY_OTHER, BY_PIN, BY_WATCHDOG };
static volatile uint8_t woken;

ISR(WAKE(PCINT, _vect))
{
    woken = BY_PIN;
}

ISR(WDT_vect)
{
    woken = BY_WATCHDOG;
}

/* For the longest step of the watchdog that fits. Returns 0 if it is not the time for that. */
static uint8_t power_down(uint32_t now, int32_t ahead)
{
    uint32_t length = WATCHDOG_TICKS;
    uint8_t step = 0, control;

    if (!is_host_quiet(now) || ahead < (int32_t)length) {
        return 0;
    }
    if (is_sending) {
        while (is_sending && !has_heard) {
            sleep_now();
        }
        return 1;
    }
    for (; step < WDTO_1S && 2 * length <= (uint32_t)ahead; step++) {
        length *= 2;
    }
    control = _BV(WDIF) | _BV(WDIE) | step;
    woken = BY_OTHER;
    TIMSK1 = 0;
    WAKE(PCMSK, ) = SENSOR_PIN | 1;
    wdt_reset();
    WDTCSR = _BV(WDCE) | _BV(WDE);
    WDTCSR = control;
    set_sleep_mode(SLEEP_MODE_PWR_DOWN);
#ifdef BODS
    sleep_bod_disable();
#endif
    sleep_now();
    set_sleep_mode(SLEEP_MODE_IDLE);
    wdt_disable();
    WAKE(PCMSK, ) = SENSOR_PIN;
    if (woken == BY_PIN) { /* how long it slept is then unknown */
        length /= 2;
        has_heard = !har_port_sensor_calls();
    } else if (woken == BY_OTHER) { /* which was pending already */
        length = 0;
    }
    TIFR1 = _BV(TOV1); /* the next line makes up for any overflow since `now` */
    ticks_asleep += now + length - har_port_ticks();
    return 1;
}

#else
#define power_down(now, ahead) 0
#endif

void har_port_sleep_until(uint32_t ticks)
{
    uint32_t now;
    int32_t ahead;

    cli();
    now = har_port_ticks();
    ahead = (int32_t)(ticks - now);
    /* Any nearer than this, and the match could pass while it is set. */
    if (RING_IS_EMPTY(received) && ahead > 250 && !power_down(now, ahead)) {
        if (ahead <= 0x10000L) { /* else an overflow wakes it first */
            OCR1A = (uint16_t)(ticks - ticks_asleep);
            TIMSK1 = _BV(TOIE1) | _BV(OCIE1A);
        }
        sleep_now();
    }
    TIMSK1 = _BV(TOIE1);
    sei();
}

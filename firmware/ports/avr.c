/* ATmega328P and ATmega2560, and their kin: USART0, Timer1 at the CPU's clock, and the TWI. */
#include <avr/eeprom.h>
#include <avr/interrupt.h>
#include <avr/power.h>
#include <avr/sleep.h>
#include <avr/wdt.h>
#include <util/atomic.h>
#include <util/delay.h>
#include <util/twi.h>

#include "har_sensor.h"
#include "port.h"
#include "ring.h"

#ifndef USART_RX_vect
#define USART_RX_vect USART0_RX_vect
#define USART_UDRE_vect USART0_UDRE_vect
#endif

#if defined(PORTE) && defined(PORTA) /* the Mega and the ATmega128 family */
#define BUS(register) register##D
enum { SCL_PIN = 1 << 0, SDA_PIN = 1 << 1 };
#elif defined(PORTA) /* ATmega644 and 1284 */
#define BUS(register) register##C
enum { SCL_PIN = 1 << 0, SDA_PIN = 1 << 1 };
#else
#define BUS(register) register##C
enum { SCL_PIN = 1 << 5, SDA_PIN = 1 << 4 };
#endif

#define UART_DIVISOR ((F_CPU + 4UL * NODE_BAUD) / (8UL * NODE_BAUD))
#if UART_DIVISOR < 1 || UART_DIVISOR > 4096 || F_CPU / 8 / UART_DIVISOR > NODE_BAUD + NODE_BAUD / 25 || \
    F_CPU / 8 / UART_DIVISOR < NODE_BAUD - NODE_BAUD / 25
#error "this clock cannot make this baud rate within 4%: choose another rate"
#endif

/* 100 kHz works with a module's weak pull-ups and long wires. It is too slow only for the highest rates. */
#define BUS_HZ (NODE_RATE_MILLIHZ > 210000 ? 400000UL : 100000UL)
#define BUS_PATIENCE_TICKS (F_CPU / 500) /* 2 ms, some twenty times a byte */

const uint32_t port_tick_hz = F_CPU;

static RING(NODE_BACKLOG_BYTES + 1) received;
static RING(64) sending; /* holds a whole reply, so the next request is computed while that goes out */
static volatile uint16_t overflows;

ISR(USART_RX_vect)
{
    (void)RING_PUT(received, UDR0);
}

ISR(USART_UDRE_vect)
{
    const int16_t byte = RING_TAKE(sending);

    if (byte >= 0) {
        UDR0 = (uint8_t)byte;
    } else {
        UCSR0B = _BV(RXCIE0) | _BV(RXEN0) | _BV(TXEN0);
    }
}

ISR(TIMER1_OVF_vect)
{
    overflows++;
}

EMPTY_INTERRUPT(TIMER1_COMPA_vect)

void port_init(void)
{
    MCUSR = 0; /* a bootloader may leave the watchdog running */
    wdt_disable();
    ACSR = _BV(ACD);
    power_adc_disable();
    power_spi_disable();
    power_timer0_disable();
    power_timer2_disable();
    UCSR0A = _BV(U2X0);
    UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
    UBRR0H = (uint8_t)((UART_DIVISOR - 1) >> 8);
    UBRR0L = (uint8_t)(UART_DIVISOR - 1);
    UCSR0B = _BV(RXCIE0) | _BV(RXEN0) | _BV(TXEN0);
    TCCR1A = 0;
    TCCR1B = _BV(CS10);
    TIMSK1 = _BV(TOIE1);
    BUS(PORT) |= SCL_PIN | SDA_PIN; /* pull-ups, so that a missing sensor reads as absent and not as stuck */
    TWBR = F_CPU / BUS_HZ > 16 ? (F_CPU / BUS_HZ - 16) / 2 : 0;
    set_sleep_mode(SLEEP_MODE_IDLE); /* the deepest in which the UART receives */
    sei();
}

int16_t port_receive(void)
{
    return RING_TAKE(received);
}

void port_send(uint8_t byte)
{
    while (!RING_PUT(sending, byte)) {
    }
    UCSR0B = _BV(RXCIE0) | _BV(RXEN0) | _BV(TXEN0) | _BV(UDRIE0);
}

uint32_t port_ticks(void)
{
    uint16_t low, high;

    ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
        low = TCNT1;
        high = overflows;
        if ((TIFR1 & _BV(TOV1)) && low < 0x8000u) { /* it has wrapped, and the interrupt is still to come */
            high++;
        }
    }
    return (uint32_t)high << 16 | low;
}

void port_sleep_until(uint32_t ticks)
{
    int32_t ahead;

    cli();
    ahead = (int32_t)(ticks - port_ticks());
    if (RING_IS_EMPTY(received) && ahead > 100) { /* any nearer, and the match could pass while it is set */
        if (ahead <= 0x10000L) {                  /* else an overflow wakes it first */
            OCR1A = (uint16_t)ticks;
            TIMSK1 = _BV(TOIE1) | _BV(OCIE1A);
        }
        sleep_enable();
        sei(); /* takes effect after the next instruction, so no wake-up is lost */
        sleep_cpu();
        sleep_disable();
        TIMSK1 = _BV(TOIE1);
    }
    sei();
}

#if NODE_HAS_MODEL
#include "har.h"
#endif

#ifdef HAR_STORE_BYTES
#if HAR_STORE_BYTES > E2END + 1
#error "the enrolment store is larger than this chip's EEPROM: train with a lower --enrol, or --select auto"
#endif

uint8_t har_store_read(uint16_t address)
{
    return eeprom_read_byte((const uint8_t *)address);
}

void har_store_write(uint16_t address, uint8_t value)
{
    eeprom_write_byte((uint8_t *)address, value);
}
#endif

/* Waits for the bits of TWCR under `mask` to equal `wanted`. */
static uint8_t bus_settles(uint8_t mask, uint8_t wanted)
{
    const uint32_t start = port_ticks();

    while ((TWCR & mask) != wanted) {
        if (port_ticks() - start > BUS_PATIENCE_TICKS) {
            return 0;
        }
    }
    return 1;
}

static uint8_t bus_step(uint8_t command, uint8_t expected)
{
    TWCR = (uint8_t)(_BV(TWINT) | _BV(TWEN) | command);
    if (!bus_settles(_BV(TWINT), _BV(TWINT)) || TW_STATUS == TW_BUS_ERROR || TW_STATUS == TW_MT_ARB_LOST) {
        return HAR_SENSOR_STUCK;
    }
    return TW_STATUS == expected ? HAR_SENSOR_OK : HAR_SENSOR_ABSENT;
}

static uint8_t bus_write(uint8_t byte, uint8_t expected)
{
    TWDR = byte;
    return bus_step(0, expected);
}

static void pulse_low(uint8_t pin)
{
    BUS(PORT) &= (uint8_t)~pin;
    BUS(DDR) |= pin;
    _delay_us(5);
    BUS(DDR) &= (uint8_t)~pin;
    BUS(PORT) |= pin;
    _delay_us(5);
}

/* A sensor that was cut off in mid-byte, by our reset for one, holds SDA low until it gets its clocks. */
static void free_bus(void)
{
    uint8_t pulses;

    TWCR = 0;
    for (pulses = 0; pulses < 9; pulses++) {
        pulse_low(SCL_PIN);
    }
    pulse_low(SDA_PIN); /* a start and a stop */
}

uint8_t port_i2c(uint8_t address, const uint8_t *out, uint8_t out_count, uint8_t *in, uint8_t in_count)
{
    uint8_t status = bus_step(_BV(TWSTA), TW_START);

    if (status == HAR_SENSOR_OK) {
        status = bus_write((uint8_t)(address << 1 | TW_WRITE), TW_MT_SLA_ACK);
    }
    while (status == HAR_SENSOR_OK && out_count-- > 0) {
        status = bus_write(*out++, TW_MT_DATA_ACK);
    }
    if (status == HAR_SENSOR_OK && in_count > 0 && (status = bus_step(_BV(TWSTA), TW_REP_START)) == HAR_SENSOR_OK) {
        status = bus_write((uint8_t)(address << 1 | TW_READ), TW_MR_SLA_ACK);
    }
    while (status == HAR_SENSOR_OK && in_count-- > 0) {
        status = in_count > 0 ? bus_step(_BV(TWEA), TW_MR_DATA_ACK) : bus_step(0, TW_MR_DATA_NACK);
        *in++ = TWDR;
    }
    if (status != HAR_SENSOR_STUCK) {
        TWCR = _BV(TWINT) | _BV(TWEN) | _BV(TWSTO);
        if (bus_settles(_BV(TWSTO), 0)) {
            return status;
        }
    }
    free_bus();
    return HAR_SENSOR_STUCK;
}

/* nRF51822 as the micro:bit wires it: UART0 to the USB interface chip, TIMER0 at 16 MHz, and TWI0. */
#include "har_sensor.h"
#include "port.h"
#include "ring.h"

#ifndef NODE_TX_PIN
#define NODE_TX_PIN 24
#define NODE_RX_PIN 25
#endif
#ifndef NODE_SCL_PIN
#define NODE_SCL_PIN 0
#define NODE_SDA_PIN 30
#endif

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define HFCLK_START REGISTER(0x40000000u)
#define NVIC_ENABLE REGISTER(0xE000E100u)
#define UART(offset) REGISTER(0x40002000u + (offset))
#define TWI(offset) REGISTER(0x40003000u + (offset))
#define TIMER(offset) REGISTER(0x40008000u + (offset))
#define GPIO(offset) REGISTER(0x50000000u + (offset))

/* Offsets. Those that two peripherals share have one name. */
enum {
    START_RX = 0x000, START_TX = 0x008, TWI_STOP = 0x014, TWI_RESUME = 0x020,
    TWI_STOPPED = 0x104, RX_READY = 0x108, TX_DONE = 0x11C, TWI_ERROR = 0x124,
    SHORTS = 0x200, INTERRUPT_SET = 0x304, TWI_ERROR_SOURCE = 0x4C4, ENABLE = 0x500,
    TWI_SCL = 0x508, TWI_SDA = 0x50C, UART_TX = 0x50C, UART_RX = 0x514,
    RXD = 0x518, TXD = 0x51C, BIT_RATE = 0x524, TWI_ADDRESS = 0x588,
    TIMER_START = 0x000, CAPTURE_0 = 0x040, COMPARED_1 = 0x144, BIT_MODE = 0x508, PRESCALER = 0x510,
    CC_0 = 0x540, CC_1 = 0x544,
    OUT_SET = 0x508, OUT_CLEAR = 0x50C, PIN_CONFIG = 0x700
};
enum { PIN_OUTPUT = 1, PIN_PULL_UP = 3 << 2, PIN_OPEN_DRAIN = 6 << 8 };
enum { SUSPEND_AFTER_BYTE = 1, STOP_AFTER_BYTE = 2, UART_IRQ = 2, TIMER_IRQ = 8 };
enum { TICKS_A_US = 16, BUS_PATIENCE_TICKS = 2000 * TICKS_A_US };

const uint32_t port_tick_hz = 16000000;

static RING(NODE_BACKLOG_BYTES + 1) received;
static RING(64) sending;
static volatile uint8_t is_sending;

static void send_next(void)
{
    const int16_t byte = RING_TAKE(sending);

    is_sending = byte >= 0;
    if (byte >= 0) {
        UART(TXD) = (uint32_t)byte;
    }
}

void IRQ2_Handler(void)
{
    while (UART(RX_READY)) {
        UART(RX_READY) = 0; /* before the read, which raises it again if more has come */
        (void)RING_PUT(received, (uint8_t)UART(RXD));
    }
    if (UART(TX_DONE)) {
        UART(TX_DONE) = 0;
        send_next();
    }
}

void IRQ8_Handler(void)
{
    TIMER(COMPARED_1) = 0;
}

static void configure_bus_pins(uint32_t direction)
{
    GPIO(OUT_SET) = 1u << NODE_SCL_PIN | 1u << NODE_SDA_PIN;
    GPIO(PIN_CONFIG + 4 * NODE_SCL_PIN) = direction | PIN_PULL_UP | PIN_OPEN_DRAIN;
    GPIO(PIN_CONFIG + 4 * NODE_SDA_PIN) = direction | PIN_PULL_UP | PIN_OPEN_DRAIN;
}

static void start_bus(void)
{
    configure_bus_pins(0);
    TWI(TWI_SCL) = NODE_SCL_PIN;
    TWI(TWI_SDA) = NODE_SDA_PIN;
    TWI(BIT_RATE) = NODE_RATE_MILLIHZ > 210000 ? 0x06680000u : 0x01980000u; /* 400 or 100 kHz */
    TWI(ENABLE) = 5;
}

void port_init(void)
{
    HFCLK_START = 1; /* the crystal, as the RC oscillator is too loose for a UART */
    GPIO(OUT_SET) = 1u << NODE_TX_PIN;
    GPIO(PIN_CONFIG + 4 * NODE_TX_PIN) = PIN_OUTPUT;
    GPIO(PIN_CONFIG + 4 * NODE_RX_PIN) = PIN_PULL_UP;
    UART(UART_TX) = NODE_TX_PIN;
    UART(UART_RX) = NODE_RX_PIN;
    UART(BIT_RATE) = (uint32_t)((((uint64_t)NODE_BAUD << 32) / 16000000 + 0x800) & 0xFFFFF000u);
    UART(ENABLE) = 4;
    UART(INTERRUPT_SET) = 1u << 2 | 1u << 7;
    UART(START_RX) = 1;
    UART(START_TX) = 1;
    TIMER(BIT_MODE) = 3;
    TIMER(PRESCALER) = 0;
    TIMER(INTERRUPT_SET) = 1u << 17;
    TIMER(TIMER_START) = 1;
    start_bus();
    NVIC_ENABLE = 1u << UART_IRQ | 1u << TIMER_IRQ;
}

int16_t port_receive(void)
{
    return RING_TAKE(received);
}

void port_send(uint8_t byte)
{
    while (!RING_PUT(sending, byte)) {
    }
    __asm__ volatile("cpsid i" ::: "memory");
    if (!is_sending) {
        send_next();
    }
    __asm__ volatile("cpsie i" ::: "memory");
}

uint32_t port_ticks(void)
{
    TIMER(CAPTURE_0) = 1;
    return TIMER(CC_0);
}

void port_sleep_until(uint32_t ticks)
{
    __asm__ volatile("cpsid i" ::: "memory"); /* a pending interrupt still ends the wait */
    if (RING_IS_EMPTY(received)) {
        TIMER(CC_1) = ticks;
        if ((int32_t)(ticks - port_ticks()) > 0) {
            __asm__ volatile("wfi");
        }
    }
    __asm__ volatile("cpsie i" ::: "memory");
}

static uint8_t await_bus(uint32_t event)
{
    const uint32_t start = port_ticks();

    while (!TWI(event)) {
        if (event != TWI_STOPPED && TWI(TWI_ERROR)) {
            return HAR_SENSOR_ABSENT;
        }
        if (port_ticks() - start > BUS_PATIENCE_TICKS) {
            return HAR_SENSOR_STUCK;
        }
    }
    TWI(event) = 0;
    return HAR_SENSOR_OK;
}

static void hold_for_us(uint32_t us)
{
    const uint32_t start = port_ticks();

    while (port_ticks() - start < us * TICKS_A_US) {
    }
}

/* Nine clocks let a sensor finish the byte that it was cut off in; then a start and a stop. */
static void free_bus(void)
{
    uint8_t pulse;

    TWI(ENABLE) = 0;
    configure_bus_pins(PIN_OUTPUT);
    for (pulse = 0; pulse < 10; pulse++) {
        const uint32_t pin = pulse < 9 ? 1u << NODE_SCL_PIN : 1u << NODE_SDA_PIN;

        GPIO(OUT_CLEAR) = pin;
        hold_for_us(5);
        GPIO(OUT_SET) = pin;
        hold_for_us(5);
    }
    start_bus();
}

static uint8_t read_bus(uint8_t *in, uint8_t count)
{
    uint8_t status;

    TWI(SHORTS) = count > 1 ? SUSPEND_AFTER_BYTE : STOP_AFTER_BYTE;
    TWI(START_RX) = 1;
    while ((status = await_bus(RX_READY)) == HAR_SENSOR_OK) {
        *in++ = (uint8_t)TWI(RXD);
        if (--count == 0) {
            break;
        }
        if (count == 1) {
            TWI(SHORTS) = STOP_AFTER_BYTE;
        }
        hold_for_us(20); /* early silicon locks up if it is resumed within two bus clocks */
        TWI(TWI_RESUME) = 1;
    }
    return status;
}

uint8_t port_i2c(uint8_t address, const uint8_t *out, uint8_t out_count, uint8_t *in, uint8_t in_count)
{
    uint8_t status = HAR_SENSOR_OK;

    TWI(TWI_ADDRESS) = address;
    TWI(SHORTS) = 0;
    TWI(TWI_ERROR) = 0;
    TWI(TWI_STOPPED) = 0;
    TWI(TWI_ERROR_SOURCE) = 7;
    TWI(START_TX) = 1;
    while (status == HAR_SENSOR_OK && out_count-- > 0) {
        TWI(TXD) = *out++;
        status = await_bus(TX_DONE);
    }
    if (status == HAR_SENSOR_OK && in_count > 0) {
        status = read_bus(in, in_count);
    }
    if (status != HAR_SENSOR_OK || in_count == 0) {
        TWI(TWI_STOP) = 1;
    }
    if (status == HAR_SENSOR_STUCK || await_bus(TWI_STOPPED) != HAR_SENSOR_OK) {
        free_bus();
        return HAR_SENSOR_STUCK;
    }
    return TWI(TWI_ERROR) ? HAR_SENSOR_ABSENT : status; /* a refused byte still counts as sent */
}

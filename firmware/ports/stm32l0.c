/* STM32L0 as a Nucleo wires it, on HSI16: USART2 on PA2 and PA3, I2C1 on PB8 and PB9, and LPTIM1 on the 32 kHz
 * crystal. When the host has been quiet for a while, it sleeps in Stop, from which the timer, a received byte or
 * the sensor's line on port A wakes it. */
#include "har_sensor.h"
#include "port.h"
#include "quiet_host.h"
#include "ring.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define USART(offset) REGISTER(0x40004400u + (offset))
#define I2C(offset) REGISTER(0x40005400u + (offset))
#define LPTIM(offset) REGISTER(0x40007C00u + (offset))
#define EXTI(offset) REGISTER(0x40010400u + (offset))
#define DMA(offset) REGISTER(0x40020000u + (offset))
#define RCC(offset) REGISTER(0x40021000u + (offset))
#define GPIO(port, offset) REGISTER(0x50000000u + 0x400u * (port) + (offset))
#define PWR_CR REGISTER(0x40007000u)
#define FLASH_ACR REGISTER(0x40022000u)
#define NVIC_ENABLE REGISTER(0xE000E100u)
#define SYSTEM_CONTROL REGISTER(0xE000ED10u)
#define MASK() __asm__ volatile("cpsid i" ::: "memory") /* a pending interrupt still ends a wait */
#define UNMASK() __asm__ volatile("cpsie i" ::: "memory")
#define BIT(number) (1u << (number))

/* Offsets and bits, by their names in RM0367. */
enum { RCC_CR = 0x00, CFGR = 0x0C, IOPENR = 0x2C, AHBENR = 0x30, APB1ENR = 0x38, CCIPR = 0x4C, CSR = 0x50 };
enum { MODER = 0x00, OTYPER = 0x04, PUPDR = 0x0C, IDR = 0x10, BSRR = 0x18, AFRL = 0x20 };
enum { CR1 = 0x00, CR2 = 0x04, CR3 = 0x08, BRR = 0x0C, USART_ISR = 0x1C, RDR = 0x24, TDR = 0x28 };
enum { TIMINGR = 0x10, I2C_ISR = 0x18, I2C_ICR = 0x1C, RXDR = 0x24, TXDR = 0x28 };
enum { LPTIM_ISR = 0x00, LPTIM_ICR = 0x04, IER = 0x08, LPTIM_CR = 0x10, CMP = 0x14, ARR = 0x18, CNT = 0x1C };
enum { CHANNEL_2 = 0x1C, CHANNEL_3 = 0x30, CCR = 0x00, CNDTR = 0x04, CPAR = 0x08, CMAR = 0x0C, CSELR = 0xA8 };
enum { IMR = 0x00, RTSR = 0x08, PR = 0x14 };
enum { RXNE = BIT(5), TC = BIT(6), TXE = BIT(7), USART_BUSY = BIT(16), CMPM = BIT(0), CMPOK = BIT(3) };
enum { TXIS = BIT(1), NACKF = BIT(4), STOPF = BIT(5), BUS_FAULTS = BIT(8) | BIT(9) };
enum { RD_WRN = BIT(10), START = BIT(13), AUTOEND = BIT(25), SLEEPDEEP = BIT(2) };
enum { PE = BIT(0), I2C_RXDMAEN = BIT(15), I2C_ON = PE | I2C_RXDMAEN, DMAEN = BIT(0), EN = BIT(0), MINC = BIT(7) };
enum { LPSDSR = BIT(0), DBP = BIT(8), ULP = BIT(9), FWU = BIT(10) };
enum { PORT_A, PORT_B };
enum { INPUT, OUTPUT, ALTERNATE };
enum { AF_I2C1 = 4, AF_USART2 = 4 };
enum { PULL_UP = 1, PULL_DOWN = 2, SCL_PIN = 8, SDA_PIN = 9, BUS_PATIENCE_TICKS = 328 /* 10 ms */ };

#if defined(NODE_INTERRUPT_PIN) && (NODE_INTERRUPT_PIN > 1 || NODE_INTERRUPT_PIN < 0)
#error "the sensor's interrupt needs pin 0 or 1, which are PA0 and PA1"
#endif

const uint32_t har_port_tick_hz = 32768;

static RING(NODE_BACKLOG_BYTES + 1) received;
static volatile uint8_t alarm_rang;
static uint32_t bus_deadline;

void IRQ5_Handler(void)
{
    EXTI(PR) = BIT(0) | BIT(1);
}

void IRQ13_Handler(void)
{
    LPTIM(LPTIM_ICR) = CMPM;
    alarm_rang = 1;
}

void IRQ23_Handler(void)
{
    I2C(CR1) = I2C_ON; /* without its interrupts */
}

void IRQ28_Handler(void)
{
    while (USART(USART_ISR) & RXNE) {
        (void)RING_PUT(received, (uint8_t)USART(RDR));
        has_heard = 1;
    }
}

static void set_field(volatile uint32_t *first, uint8_t place, uint8_t bits, uint32_t value)
{
    volatile uint32_t *word = first + place * bits / 32;
    const uint8_t shift = place * bits % 32;

    *word = (*word & ~((BIT(bits) - 1) << shift)) | value << shift;
}

static void configure(uint8_t port, uint8_t pin, uint8_t mode, uint8_t function, uint8_t pull)
{
    set_field(&GPIO(port, AFRL), pin, 4, function);
    set_field(&GPIO(port, PUPDR), pin, 2, pull);
    set_field(&GPIO(port, MODER), pin, 2, mode);
}

static void start_bus(void)
{
    GPIO(PORT_B, OTYPER) |= BIT(SCL_PIN) | BIT(SDA_PIN);
    configure(PORT_B, SCL_PIN, ALTERNATE, AF_I2C1, PULL_UP);
    configure(PORT_B, SDA_PIN, ALTERNATE, AF_I2C1, PULL_UP);
    I2C(TIMINGR) = 0x10320309u; /* 400 kHz of 16 MHz */
    I2C(CR1) = I2C_ON;
    DMA(CSELR) = 6u << 8; /* channel 3 serves I2C1's receiver */
    DMA(CHANNEL_3 + CPAR) = 0x40005400u + RXDR;
}

/* Waking from Stop is too slow for more than about 46,000 baud, so the byte that wakes the chip may be garbled.
 * The host then asks again, and finds it in Sleep. The low-power regulator is not allowed in Sleep at 16 MHz. */
static void wait_for_interrupt(uint8_t in_stop)
{
    if (in_stop) {
        PWR_CR |= LPSDSR;
        SYSTEM_CONTROL = SLEEPDEEP;
    }
    __asm__ volatile("wfi");
    if (in_stop) {
        SYSTEM_CONTROL = 0;
        PWR_CR &= ~LPSDSR;
    }
}

#ifdef NODE_HAS_SPI
#include "stm32l0_spi.h"
#endif

static void start_clocks(void)
{
    FLASH_ACR |= 1; /* a wait state, for 16 MHz in voltage range 2 */
    RCC(RCC_CR) |= BIT(0);
    while (!(RCC(RCC_CR) & BIT(2))) {
    }
    RCC(CFGR) = BIT(15) | 1; /* HSI16, also after Stop */
    RCC(IOPENR) |= BIT(PORT_A) | BIT(PORT_B);
    RCC(AHBENR) |= DMAEN;
    RCC(APB1ENR) |= BIT(31) | BIT(28) | BIT(21) | BIT(17); /* LPTIM1, PWR, I2C1, USART2 */
    PWR_CR |= FWU | ULP | DBP; /* the least current in Stop, and access to the crystal */
    RCC(CSR) |= BIT(8);
    while (!(RCC(CSR) & BIT(9))) {
    }
    RCC(CCIPR) = 3u << 18 | 2u << 2; /* the crystal for LPTIM1, HSI16 for USART2 */
}

void har_port_init(void)
{
    start_clocks();
    configure(PORT_A, 2, ALTERNATE, AF_USART2, 0);
    configure(PORT_A, 3, ALTERNATE, AF_USART2, PULL_UP);
    USART(BRR) = (F_CPU + NODE_BAUD / 2) / NODE_BAUD;
    USART(CR3) = BIT(12); /* an overrun does not stop it */
    USART(CR1) = RXNE | 0x0F; /* on, both ways, also in Stop */
    LPTIM(IER) = CMPM;
    LPTIM(LPTIM_CR) = 1;
    LPTIM(ARR) = 0xFFFF;
    LPTIM(CMP) = 0x8000;
    LPTIM(LPTIM_CR) = BIT(2) | 1;
#ifdef NODE_HAS_SPI
    start_spi();
#else
    start_bus();
#endif
    EXTI(IMR) |= BIT(29) | BIT(26) | BIT(23);
#ifdef NODE_INTERRUPT_PIN
    configure(PORT_A, NODE_INTERRUPT_PIN, INPUT, 0, PULL_DOWN);
    EXTI(RTSR) |= BIT(NODE_INTERRUPT_PIN);
    EXTI(IMR) |= BIT(NODE_INTERRUPT_PIN);
#endif
    NVIC_ENABLE = BIT(5) | BIT(13) | BIT(23) | BIT(28);
}

int16_t har_port_receive(void)
{
    return RING_TAKE(received);
}

void har_port_send(uint8_t byte)
{
    while (!(USART(USART_ISR) & TXE)) {
    }
    USART(TDR) = byte;
}

/* The counter has 16 bits and a clock of its own, so only two like readings can be trusted. */
uint32_t har_port_ticks(void)
{
    static uint32_t ticks;
    uint32_t count;

    do {
        count = LPTIM(CNT);
    } while (count != LPTIM(CNT));
    ticks += (count - ticks) & 0xFFFF;
    return ticks;
}

#ifdef NODE_INTERRUPT_PIN
uint8_t har_port_sensor_calls(void)
{
    return GPIO(PORT_A, IDR) >> NODE_INTERRUPT_PIN & 1;
}
#endif

/* A value takes two ticks to arrive, and must not be replaced before.
 * The timer matches on CNT >= CMP, so an alarm beyond the counter's wrap also rings at once. */
static void set_alarm(uint32_t ticks)
{
    while (!(LPTIM(LPTIM_ISR) & CMPOK)) {
    }
    LPTIM(LPTIM_ICR) = CMPOK | CMPM;
    LPTIM(CMP) = (ticks & 0xFFFF) == 0xFFFF ? 0xFFFE : ticks & 0xFFFF;
    alarm_rang = 0;
}

void har_port_sleep_until(uint32_t ticks)
{
    if (!RING_IS_EMPTY(received) || (int32_t)(ticks - har_port_ticks()) < 8) {
        return;
    }
    set_alarm(ticks);
    while (!(USART(USART_ISR) & TC)) {
    }
    MASK();
    if (RING_IS_EMPTY(received) && (int32_t)(ticks - har_port_ticks()) > 3) {
        wait_for_interrupt(is_host_quiet(har_port_ticks()) && !(USART(USART_ISR) & USART_BUSY));
    }
    UNMASK();
}

static uint8_t bus_has_timed_out(void)
{
    if (alarm_rang && (int32_t)(bus_deadline - har_port_ticks()) > 2) { /* it rang early */
        alarm_rang = 0;
    }
    return alarm_rang;
}

/* In Sleep. A flag's interrupt has the same bit in CR1. */
static uint8_t await_bus(uint32_t flag)
{
    for (;;) {
        const uint32_t flags = I2C(I2C_ISR);

        if (flags & flag) {
            return HAR_SENSOR_OK;
        }
        if ((flags & NACKF) && flag != STOPF) {
            return HAR_SENSOR_ABSENT;
        }
        MASK();
        if (bus_has_timed_out() || (flags & BUS_FAULTS)) {
            UNMASK();
            return HAR_SENSOR_STUCK;
        }
        I2C(CR1) = flag | NACKF | I2C_ON;
        wait_for_interrupt(0);
        UNMASK();
    }
}

/* Nine clocks let a sensor finish the byte that it was cut off in; then a start and a stop. */
static void free_bus(void)
{
    I2C(CR1) = 0;
    GPIO(PORT_B, BSRR) = BIT(SCL_PIN) | BIT(SDA_PIN);
    configure(PORT_B, SCL_PIN, OUTPUT, 0, PULL_UP);
    configure(PORT_B, SDA_PIN, OUTPUT, 0, PULL_UP);
    for (uint8_t edge = 0; edge < 20; edge++) {
        const uint32_t start = har_port_ticks();

        GPIO(PORT_B, BSRR) = BIT(edge < 18 ? SCL_PIN : SDA_PIN) << (edge % 2 ? 0 : 16);
        while (har_port_ticks() - start < 2) {
        }
    }
    start_bus();
}

uint8_t har_port_i2c(uint8_t address, const uint8_t *out, uint8_t out_count, uint8_t *in, uint8_t in_count)
{
    uint8_t status = HAR_SENSOR_OK, has_stopped;

    bus_deadline = har_port_ticks() + BUS_PATIENCE_TICKS;
    set_alarm(bus_deadline);
    I2C(I2C_ICR) = NACKF | STOPF;
    I2C(CR2) = (uint32_t)out_count << 16 | address << 1 | START | (in_count ? 0 : AUTOEND);
    while (out_count-- > 0 && (status = await_bus(TXIS)) == HAR_SENSOR_OK) {
        I2C(TXDR) = *out++;
    }
    if (status == HAR_SENSOR_OK && in_count > 0 && (status = await_bus(TC)) == HAR_SENSOR_OK) {
        /* DMA takes the bytes, and the processor sleeps until the stop. */
        DMA(CHANNEL_3 + CMAR) = (uint32_t)(uintptr_t)in;
        DMA(CHANNEL_3 + CNDTR) = in_count;
        DMA(CHANNEL_3 + CCR) = MINC | EN;
        I2C(CR2) = (uint32_t)in_count << 16 | address << 1 | RD_WRN | START | AUTOEND;
    }
    /* After a refusal the peripheral sends the stop by itself. */
    has_stopped = status != HAR_SENSOR_STUCK && await_bus(STOPF) == HAR_SENSOR_OK;
    DMA(CHANNEL_3 + CCR) = 0;
    if (!has_stopped) {
        free_bus();
        return status == HAR_SENSOR_ABSENT ? status : HAR_SENSOR_STUCK;
    }
    return I2C(I2C_ISR) & NACKF ? HAR_SENSOR_ABSENT : status;
}

/* An STM32L0 whose I2C takes its time and feeds DMA channel 3, and whose LPTIM1 matches on CNT >= CMP. It prints what it counted. */
#include "chip.h"
#include "port_under_test.c"

#define TIMER_COUNT 0x40007C1Cu
#define TIMER_COMPARE 0x40007C14u
#define BUS_CONTROL 0x40005400u
#define BUS_TRANSFER 0x40005404u
#define CHANNEL_3 0x40020030u

static uint32_t now_us, bus_ready_us, bytes_received;
static int is_masked, timer_matches, timer_is_pending, bus_is_stuck;
static int wake_ups, stops, low_power_sleeps, full_power_stops;

static int is_receiving(void)
{
    return *cell(BUS_TRANSFER) >> 10 & 1 && bytes_received < (*cell(BUS_TRANSFER) >> 16 & 0xFF); /* RD_WRN, NBYTES */
}

static int bus_is_ready(void)
{
    return !bus_is_stuck && now_us >= bus_ready_us && !is_receiving();
}

/* The sensor sends 1, 2, 3 and so on. If the DMA does not take a byte, the I2C holds the clock low. */
static void receive_by_dma(void)
{
    const int is_routed = *cell(0x40021030u) & 1 && (*cell(0x400200A8u) >> 8 & 15) == 6; /* RCC_AHBENR, DMA_CSELR */
    const int is_armed = *cell(CHANNEL_3) == 0x81 && *cell(CHANNEL_3 + 4) > 0 && *cell(CHANNEL_3 + 8) == 0x40005424u;

    if (is_receiving() && now_us >= bus_ready_us && *cell(BUS_CONTROL) >> 15 & 1 && is_routed && is_armed) {
        ((uint8_t *)(uintptr_t)*cell(CHANNEL_3 + 12))[bytes_received] = (uint8_t)(bytes_received + 1);
        bytes_received++;
        --*cell(CHANNEL_3 + 4);
        bus_ready_us = now_us + 23;
    }
}

static void pass_a_microsecond(void)
{
    const uint32_t count = (uint32_t)(++now_us * 32768ull / 1000000) & 0xFFFF;
    const int matches = count >= *cell(TIMER_COMPARE) && count != 0xFFFF;

    *cell(TIMER_COUNT) = count;
    timer_is_pending |= matches && !timer_matches;
    timer_matches = matches;
    receive_by_dma();
}

static int bus_is_pending(void)
{
    return *cell(BUS_CONTROL) & 0xFE && bus_is_ready();
}

static void take_interrupts(void)
{
    if (is_masked) {
        return;
    }
    is_masked = 1;
    if (timer_is_pending) {
        timer_is_pending = 0;
        IRQ13_Handler();
    }
    if (bus_is_pending()) {
        IRQ23_Handler();
    }
    is_masked = 0;
}

static volatile uint32_t *chip_register(uint32_t address)
{
    pass_a_microsecond();
    take_interrupts();
    *cell(0x40021000u) |= 1u << 2;                       /* RCC_CR: HSI16RDYF */
    *cell(0x40021050u) |= 1u << 9;                       /* RCC_CSR: LSERDY */
    *cell(0x40007C00u) = 1u << 3;                        /* LPTIM_ISR: CMPOK */
    *cell(0x40005418u) = bus_is_ready() ? 0x62 : 0;      /* I2C_ISR: TC, STOPF, TXIS */
    *cell(0x4000441Cu) = *cell(0x4000441Cu) | 3u << 6;   /* USART_ISR: TXE, TC */
    if (address == 0x40004424u) {                        /* USART_RDR clears RXNE */
        *cell(0x4000441Cu) &= ~(1u << 5);
    }
    if (address == BUS_TRANSFER || address == 0x40005428u) { /* I2C_TXDR */
        bytes_received = 0;
        bus_ready_us = now_us + 23;
    }
    return cell(address);
}

static void instruction(const char *text)
{
    if (strstr(text, "wfi")) {
        const int is_stop = *cell(0xE000ED10u) >> 2 & 1, is_low_power = *cell(0x40007000u) & 1;

        wake_ups++;
        stops += is_stop;
        low_power_sleeps += !is_stop && is_low_power;
        full_power_stops += is_stop && !is_low_power;
        while (!timer_is_pending && !bus_is_pending()) {
            pass_a_microsecond();
        }
    } else {
        is_masked = strstr(text, "cpsid") != NULL;
        take_interrupts();
    }
}

static void sleep_for_ticks(uint32_t ticks)
{
    const uint32_t end = har_port_ticks() + ticks;

    while ((int32_t)(end - har_port_ticks()) > 0) {
        har_port_sleep_until(end);
    }
}

int main(void)
{
    static uint8_t out = 0x28, in[48]; /* at an address of 32 bits */
    uint32_t began_us;
    int false_faults = 0;

    har_port_init();
    *cell(0x4000441Cu) |= 1u << 5; /* a byte from the host */
    IRQ28_Handler();
    har_port_receive();
    sleep_for_ticks(32768);
    printf("stops_while_the_host_talks %d\n", stops);
    for (int second = 0; second < 5; second++) {
        sleep_for_ticks(32768);
    }
    printf("stops_when_it_is_quiet %d\n", stops);
    for (uint32_t ahead = 300; ahead > 0; ahead -= 100) {
        while ((har_port_ticks() & 0xFFFF) < 0x8000) {
            sleep_for_ticks(0x2000);
        }
        set_alarm(0xFFFE); /* leaves the timer unmatched, as a sleep does that the sensor's line ends */
        while ((har_port_ticks() & 0xFFFF) < 0x10000 - ahead) {
        }
        false_faults += har_port_i2c(0x19, &out, 1, in, sizeof in) != HAR_SENSOR_OK;
        sleep_for_ticks(400);
    }
    printf("false_faults %d\n", false_faults);
    memset(in, 0, sizeof in);
    wake_ups = 0;
    har_port_i2c(0x19, &out, 1, in, sizeof in - 1);
    printf("wake_ups_in_a_read %d\nbytes_read %d\nlast_byte %d\n", wake_ups, (int)strlen((char *)in), in[46]);
    bus_is_stuck = 1;
    while ((har_port_ticks() & 0xFFFF) < 0x10000 - 100) {
    }
    began_us = now_us;
    printf("stuck_status %d\n", har_port_i2c(0x19, (const uint8_t *)"", 1, NULL, 0));
    printf("stuck_ms %u\n", (now_us - began_us) / 1000);
    printf("low_power_sleeps %d\nfull_power_stops %d\n", low_power_sleeps, full_power_stops);
    return 0;
}

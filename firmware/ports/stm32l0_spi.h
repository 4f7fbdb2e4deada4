/* SPI1 at 8 MHz, for stm32l0.c: SCK on PB3, MISO on PB4, MOSI on PB5 and the select line on PB6. The usual SCK,
 * PA5, would light the Nucleo's LED. DMA channels 2 and 3 move the bytes of a read while the processor sleeps. */

#define SPI(offset) REGISTER(0x40013000u + (offset))

enum { APB2ENR = 0x34, SPI1EN = BIT(12) };
enum { SPI_SR = 0x08, SPI_DR = 0x0C, SPI_RXNE = BIT(0), RXDMAEN = BIT(0), TXDMAEN = BIT(1) };
enum { CPHA = BIT(0), CPOL = BIT(1), MSTR = BIT(2), SPE = BIT(6), SSI = BIT(8), SSM = BIT(9) };
enum { DMA_ISR = 0x00, IFCR = 0x04, TCIF2 = BIT(5), CGIF2 = BIT(4), CGIF3 = BIT(8), DMA_IRQ = 10 };
enum { RX_CHANNEL = CHANNEL_2, TX_CHANNEL = CHANNEL_3, TCIE = BIT(1), DIR = BIT(4) };
enum { SCK_PIN = 3, MISO_PIN = 4, MOSI_PIN = 5, SELECT_PIN = 6, OSPEEDR = 0x08, HIGH_SPEED = 2 };
enum { SHORTEST_DMA_BYTES = 5 }; /* fewer take less time than setting the channels up */

static volatile uint8_t has_received;

void IRQ10_Handler(void)
{
    DMA(IFCR) = CGIF2 | CGIF3;
    has_received = 1;
}

static void start_spi(void)
{
    RCC(APB2ENR) |= SPI1EN;
    GPIO(PORT_B, BSRR) = BIT(SELECT_PIN);
    configure(PORT_B, SELECT_PIN, OUTPUT, 0, 0);
    configure(PORT_B, SCK_PIN, ALTERNATE, 0, 0);
    configure(PORT_B, MOSI_PIN, ALTERNATE, 0, 0);
    configure(PORT_B, MISO_PIN, ALTERNATE, 0, PULL_UP); /* a pull-down would draw on the pull-up of ST's SDO */
    set_field(&GPIO(PORT_B, OSPEEDR), SCK_PIN, 2, HIGH_SPEED);
    set_field(&GPIO(PORT_B, OSPEEDR), MOSI_PIN, 2, HIGH_SPEED);
    SPI(CR1) = SSM | SSI | MSTR | (NODE_SPI_MODE == 3 ? CPOL | CPHA : 0);
    SPI(CR1) |= SPE;
    DMA(CSELR) = 1u << 4 | 1u << 8; /* both channels serve SPI1 */
    DMA(RX_CHANNEL + CPAR) = DMA(TX_CHANNEL + CPAR) = 0x40013000u + SPI_DR;
    NVIC_ENABLE = BIT(DMA_IRQ);
}

static uint8_t exchange(uint8_t byte)
{
    SPI(SPI_DR) = byte;
    while (!(SPI(SPI_SR) & SPI_RXNE)) {
    }
    return (uint8_t)SPI(SPI_DR);
}

/* In the order that RM0367 gives. The sensor ignores what is sent meanwhile, so the buffer serves for both. */
static void read_by_dma(uint8_t *in, uint8_t count)
{
    has_received = 0;
    DMA(RX_CHANNEL + CMAR) = DMA(TX_CHANNEL + CMAR) = (uint32_t)(uintptr_t)in;
    DMA(RX_CHANNEL + CNDTR) = DMA(TX_CHANNEL + CNDTR) = count;
    MASK();
    SPI(CR2) = RXDMAEN;
    DMA(RX_CHANNEL + CCR) = MINC | TCIE | EN;
    DMA(TX_CHANNEL + CCR) = MINC | DIR | EN;
    SPI(CR2) = RXDMAEN | TXDMAEN;
    while (!has_received) {
        wait_for_interrupt(0);
        UNMASK();
        MASK();
    }
    UNMASK();
    DMA(RX_CHANNEL + CCR) = DMA(TX_CHANNEL + CCR) = 0;
    SPI(CR2) = 0;
}

uint8_t har_port_spi(uint8_t address, const uint8_t *out, uint8_t out_count, uint8_t *in, uint8_t in_count)
{
    (void)address;
    GPIO(PORT_B, BSRR) = BIT(SELECT_PIN) << 16;
    while (out_count-- > 0) {
        exchange(*out++);
    }
    if (in_count >= SHORTEST_DMA_BYTES) {
        read_by_dma(in, in_count);
    } else {
        while (in_count-- > 0) {
            *in++ = exchange(0);
        }
    }
    GPIO(PORT_B, BSRR) = BIT(SELECT_PIN);
    return HAR_SENSOR_OK;
}

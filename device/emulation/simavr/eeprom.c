/* Watches the EEPROM, so that the power can fail in the middle of any one write. */
#include <stdio.h>
#include <string.h>

#include "avr_eeprom.h"
#include "board.h"
#include "sim_io.h"

enum { EECR = 0x3f, EEARL = 0x41, EEARH = 0x42, WRITE_BITS = 0x06, MOST_BYTES = 4096 };

static avr_t *avr;
static uint8_t *cells, kept[MOST_BYTES];
static unsigned size, writes, last_write, spoiled_bits;

/* simavr has stored the byte by now. */
static void on_control(avr_irq_t *irq, uint32_t value, void *unused)
{
    (void)irq, (void)unused;
    if ((value & WRITE_BITS) == WRITE_BITS && ++writes == last_write) {
        cells[(unsigned)(avr->data[EEARH] << 8 | avr->data[EEARL]) % size] ^= (uint8_t)spoiled_bits;
        board_lose_power();
    }
}

void eeprom_create(avr_t *chip)
{
    avr_eeprom_desc_t whole = {NULL, 0, 1};

    avr = chip;
    avr_ioctl(avr, AVR_IOCTL_EEPROM_GET, &whole);
    cells = whole.ee;
    size = avr->e2end < MOST_BYTES ? avr->e2end + 1 : MOST_BYTES;
    if (cells) {
        avr_irq_register_notify(avr_iomem_getirq(avr, EECR, NULL, AVR_IOMEM_IRQ_ALL), on_control, NULL);
    }
}

int eeprom_obey(const char *line)
{
    unsigned ahead;

    if (!cells) {
        return 0;
    }
    if (sscanf(line, "eeprom cut %u %u", &ahead, &spoiled_bits) == 2) {
        last_write = writes + ahead;
    } else if (strcmp(line, "eeprom keep") == 0) {
        memcpy(kept, cells, size);
    } else if (strcmp(line, "eeprom restore") == 0) {
        memcpy(cells, kept, size);
    } else if (strcmp(line, "eeprom writes") != 0) {
        return 0;
    }
    printf("%u\n", writes);
    return 1;
}

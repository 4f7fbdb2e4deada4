/* The emulated chip's side of I2C and SPI. */
#include "chip.h"
#include "sensor.h"

uint8_t pointer;
int burst_bytes;
double transfer_s;

static int expects_pointer;
static enum { NOT_OPENED, READING, WRITING } spi_access;
static long bus_bytes;

static void begin_transfer(double now_s)
{
    catch_up(now_s);
    transfer_s = now_s;
    burst_bytes = 0;
}

int sensor_select(int address, int reading, double now_s)
{
    bus_bytes++;
    if (!chip || address != chip_address) {
        return 0;
    }
    begin_transfer(now_s);
    expects_pointer = !reading;
    return 1;
}

void sensor_write(int byte, double now_s)
{
    const uint8_t address = pointer & 0x7F;

    bus_bytes++;
    if (expects_pointer) {
        pointer = (uint8_t)byte;
        expects_pointer = 0;
        return;
    }
    registers[address] = (uint8_t)byte;
    pointer++;
    chip->write(address, (uint8_t)byte);
    apply_settings(now_s);
}

int sensor_read(void)
{
    bus_bytes++;
    burst_bytes++;
    if ((pointer & 0x7F) == chip->identity_register) {
        pointer++;
        return chip_identity;
    }
    return chip->read();
}

void sensor_select_spi(double now_s)
{
    begin_transfer(now_s);
    spi_access = NOT_OPENED;
}

/* The ADXL362's FIFO has a command of its own. Here it stands at 0x7F, an address that no register has. */
static void open_spi_access(int byte)
{
    if (chip->spi == COMMAND_SPI) {
        spi_access = byte == 0x0A ? WRITING : READING;
        expects_pointer = byte != 0x0D;
        pointer = 0x7F;
    } else {
        spi_access = byte & 0x80 ? READING : WRITING;
        expects_pointer = 0;
        pointer = (uint8_t)(chip->spi == READ_BIT_SPI ? byte & 0x7F : (byte & 0x3F) | (byte & 0x40) << 1);
    }
}

int sensor_exchange(int byte, double now_s)
{
    if (!chip || chip->spi == NO_SPI) {
        return 0;
    }
    if (spi_access == NOT_OPENED) {
        bus_bytes++;
        open_spi_access(byte);
    } else if (expects_pointer || spi_access == WRITING) {
        sensor_write(byte, now_s);
    } else {
        return sensor_read();
    }
    return 0;
}

long sensor_bus_bytes(void)
{
    return bus_bytes;
}

/* One more byte into the CRC-32 of zlib, which starts as all ones and is inverted at the end. */
static uint32_t mg_crc32(uint32_t crc, uint8_t byte)
{
    crc ^= byte;
    for (uint8_t left = 8; left; left--) crc = crc & 1u ? crc >> 1 ^ 0xedb88320u : crc >> 1;
    return crc;
}

MG_INLINE void mg_clear(void *start, const void *end)
{
    uint8_t *byte = (uint8_t *)start;

    do *byte++ = 0; while (byte != (const uint8_t *)end);
}

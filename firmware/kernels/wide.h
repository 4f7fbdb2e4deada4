/* 32 bits in two cells of an array of 16-bit ones, so that one pointer walks sums of both widths.
 * An AVR needs no alignment, and its compiler would join the halves by shifting. */
#if defined(__AVR__) && defined(__GNUC__) && !defined(MG_PORTABLE)
typedef uint32_t __attribute__((may_alias)) mg_wide_t;
#define mg_wide(cells) (*(const mg_wide_t *)(cells))
#define mg_set_wide(cells, value) (*(mg_wide_t *)(cells) = (value))
#else
MG_INLINE uint32_t mg_wide(const int16_t *cells)
{
    return (uint32_t)(uint16_t)cells[1] << 16 | (uint16_t)cells[0];
}

MG_INLINE void mg_set_wide(int16_t *cells, uint32_t value)
{
    cells[0] = (int16_t)(uint16_t)value;
    cells[1] = (int16_t)(uint16_t)(value >> 16);
}
#endif

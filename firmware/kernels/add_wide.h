/* Modulo 2^32. */
MG_INLINE void mg_add_wide(int16_t *cells, uint32_t term)
{
    mg_set_wide(cells, mg_wide(cells) + term);
}

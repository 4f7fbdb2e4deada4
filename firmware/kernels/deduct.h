/* Takes mean * other off a wide sum, modulo 2^32. `other` is the two's complement of a number of 24 bits. */
static MG_APART void mg_deduct(uint32_t other, int16_t mean, int16_t *sum)
{
    MG_BASE(sum);
    mg_set_wide(sum, mg_add_product(mg_wide(sum), (int16_t)-mean, other));
}

/* value / 2^(divisor_log / 1024), which must be below 2^15. The logarithm is taken modulo 2^16. */
static MG_APART int16_t mg_ratio(int32_t value, uint16_t divisor_log)
{
    int16_t size;

    if (!value) return 0;
    size = (int16_t)mg_exp2((int16_t)(uint16_t)(mg_log2(value < 0 ? -(uint32_t)value : (uint32_t)value) - divisor_log));
    return value < 0 ? (int16_t)-size : size;
}

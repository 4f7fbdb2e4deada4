/* value / 2^(divisor_log / 1024), which must be below 2^15. The logarithm is taken modulo 2^16. */
static MG_APART int16_t mg_ratio(int32_t value, uint16_t divisor_log)
{
    uint32_t magnitude = (uint32_t)value;
    uint8_t top = (uint8_t)(magnitude >> 24);
    int16_t size;

    if (!value) return 0;
    MG_PIN(top);
    if (top & 128) magnitude = -magnitude;
    size = (int16_t)mg_exp2((int16_t)(uint16_t)(mg_log2(magnitude) - divisor_log));
    return top & 128 ? (int16_t)-size : size;
}

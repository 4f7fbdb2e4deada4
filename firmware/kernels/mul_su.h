MG_INLINE int32_t mg_mul_su(int16_t a, uint16_t b)
{
    return (int32_t)a * (int32_t)b;
}

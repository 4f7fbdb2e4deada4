/* The largest axis and 5/16 of the other two, for axes of up to 15 bits. */
static inline uint16_t mg_rough_magnitude(int16_t x, int16_t y, int16_t z)
{
    uint16_t largest = mg_abs(x), b = mg_abs(y), c = mg_abs(z), quarter = (uint16_t)(largest + b + c);

    if (b > largest) largest = b;
    if (c > largest) largest = c;
    quarter = (uint16_t)((uint16_t)(quarter - largest) >> 2);
    return (uint16_t)(largest + quarter + (quarter >> 2));
}

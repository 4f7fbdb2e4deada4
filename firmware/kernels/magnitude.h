static uint16_t mg_magnitude(int16_t x, int16_t y, int16_t z)
{
    return mg_root(mg_add_square(mg_add_square(mg_add_square(0, x), y), z));
}

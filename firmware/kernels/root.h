/* The square root, rounded down. */
static uint16_t mg_root(uint32_t value)
{
    uint32_t root = 0;

    for (uint32_t bit = 1UL << 30; bit; bit >>= 2) {
        uint32_t trial = root | bit;

        root >>= 1;
        if (value >= trial) {
            value -= trial;
            root |= bit;
        }
    }
    return (uint16_t)root;
}

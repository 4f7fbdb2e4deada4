/* 1 for a rise, -1 for a fall, else 0. */
MG_INLINE int8_t mg_direction(int16_t before, int16_t now)
{
    int8_t direction = 0;

    if (now != before) direction = (int8_t)(now < before ? -1 : 1);
    MG_PIN(direction);
    return direction;
}

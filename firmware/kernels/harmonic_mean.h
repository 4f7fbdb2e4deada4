/* Of abs(x), with the sign of sum(x); 0 if a sample is 0. Reciprocals are scaled so that the largest is 2^14. */
static int16_t mg_harmonic_mean(const int16_t *x, uint16_t n)
{
    uint16_t least = 16384, one_log;
    int32_t sum = 0;
    uint32_t reciprocals = 0;
    int16_t mean;

    for (uint16_t i = 0; i < n; i++) {
        if (mg_abs(x[i]) < least) least = mg_abs(x[i]);
        sum += x[i];
    }
    if (!least) return 0;
    one_log = (uint16_t)(mg_log2(least) + 14 * 1024u);
    for (uint16_t i = 0; i < n; i++) reciprocals += mg_exp2((int16_t)(one_log - mg_log2(mg_abs(x[i]))));
    mean = (int16_t)mg_exp2((int16_t)(uint16_t)(one_log + mg_log2(n) - mg_log2(reciprocals)));
    return sum < 0 ? (int16_t)-mean : mean;
}

/* What the features of a window share. A window has 2 to 1,024 samples of 15 bits. */
typedef struct {
    const int16_t *x;
    uint16_t n;
    int16_t low;
    uint16_t range;
    uint16_t gain;        /* the power of two that stretches the range to 15 bits */
    uint16_t centre;      /* the mean of (x - low) * gain */
    uint16_t spread_log;  /* of sum(centred^2) / 256 */
    int16_t variance_log; /* in the samples' own counts */
} mg_window_t;

/* A stored instance, and its squared distance: below 2^26 for up to 1024 features. */
typedef struct {
    uint32_t square;
    uint16_t index;
} mg_neighbour_t;

/* Input and output for the programs here. They declare each function again, so a changed type is an error. */
#include <assert.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

/* Standard input has six counts a line, which serve any number of channels in turn. */
static inline int read_sample(int16_t *sample, int channels)
{
    int row[6];

    if (scanf("%d,%d,%d,%d,%d,%d", row, row + 1, row + 2, row + 3, row + 4, row + 5) != 6) return 0;
    for (int i = 0; i < channels; i++) sample[i] = (int16_t)row[i % 6];
    return 1;
}

/* Call it with each label in turn. It prints the changes. */
static inline void print_change(uint8_t label)
{
    static int call, last = -1;

    if (label != last) printf("call %d: label %d\n", call, label);
    last = label;
    call++;
}

static inline void print_bytes(const uint8_t *bytes, size_t count)
{
    while (count--) printf(" %02x", *bytes++);
    putchar('\n');
}

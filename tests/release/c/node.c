/* A node of a body network. It prints each step's number and its message in a UART frame. */
#include "har_node.h"
#include "har_uart.h"
#include "common.h"

void har_node_init(har_node_state_t *state);
uint8_t har_node_step(har_node_state_t *state, const int16_t sample[HAR_NODE_CHANNELS],
    uint8_t message[HAR_MESSAGE_BYTES]);
uint8_t har_node_flush(har_node_state_t *state, uint8_t message[HAR_MESSAGE_BYTES]);
void har_uart_send(const uint8_t *message, uint8_t count, void (*put)(uint8_t byte));

static void put(uint8_t byte) { printf("%02x", byte); }

static void send(const uint8_t *message, uint8_t count)
{
    static int step;

    if (count) {
        printf("%d ", step);
        har_uart_send(message, count, put);
        putchar('\n');
    }
    step++;
}

int main(void)
{
    har_node_state_t node;
    int16_t row[6];
    uint8_t message[HAR_MESSAGE_BYTES];

    har_node_init(&node);
    while (read_sample(row, 6)) send(message, har_node_step(&node, row + 3 * HAR_NODE_ID, message));
    for (int i = 0; i < HAR_NODE_DELAY; i++) send(message, har_node_flush(&node, message));
    return 0;
}

/* The hub of a body network. Its arguments are files of what node.c printed. */
#include "har_hub.h"
#include "har_uart.h"
#include "common.h"

void har_hub_init(har_hub_state_t *hub);
uint8_t har_hub_receive(har_hub_state_t *hub, const uint8_t *message, size_t count);
uint8_t har_hub_flush(har_hub_state_t *hub);
uint8_t har_hub_node_status(const har_hub_state_t *hub, uint8_t node);
uint8_t har_uart_receive(har_uart_t *uart, uint8_t byte);

#if HAR_HUB_IS_NODE
uint8_t har_hub_step(har_hub_state_t *hub, const int16_t sample[HAR_NODE_CHANNELS]);
#define STEP(hub, row) har_hub_step(hub, (row) + 3 * HAR_NODE_ID)
#else
uint8_t har_hub_step(har_hub_state_t *hub);
#define STEP(hub, row) har_hub_step(hub)
#endif

static har_hub_state_t hub;
static struct {
    FILE *file;
    har_uart_t uart;
    int due;
    char frame[128];
} lines[HAR_NODE_COUNT];

static void receive(int step)
{
    for (int n = 0; n < HAR_NODE_COUNT && lines[n].file; n++) {
        unsigned byte;

        if (!lines[n].frame[0] && fscanf(lines[n].file, "%d %127s", &lines[n].due, lines[n].frame) != 2) continue;
        if (lines[n].due != step) continue;
        for (const char *digits = lines[n].frame; sscanf(digits, "%2x", &byte) == 1; digits += 2) {
            const uint8_t count = har_uart_receive(&lines[n].uart, (uint8_t)byte);

            if (count) assert(har_hub_receive(&hub, lines[n].uart.message, count) == HAR_MESSAGE_TAKEN);
        }
        lines[n].frame[0] = 0;
    }
}

int main(int count, char **arguments)
{
    static const char *const names[] = HAR_LABEL_NAMES;
    int16_t row[6];
    int step = 0;

    for (int n = 1; n < count; n++) lines[n - 1].file = fopen(arguments[n], "r");
    printf("name 1: \"%s\"\n", names[1]);
    har_hub_init(&hub);
    assert(har_hub_node_status(&hub, HAR_NODE_ID_THIGH) == HAR_NODE_UNHEARD);
    while (read_sample(row, 6)) {
        receive(step++);
        print_change(STEP(&hub, row));
    }
    assert(har_hub_node_status(&hub, HAR_NODE_ID_THIGH) == HAR_NODE_OK);
    for (int i = 0; i < HAR_HUB_DELAY; i++) {
        receive(step++);
        print_change(har_hub_flush(&hub));
    }
    return 0;
}

/* The replay protocol between standard input and output, in pieces of changing size. */
#include <stdio.h>
#include <stdlib.h>

#include "har_replay.h"

static void send(void *context, const uint8_t *bytes, uint8_t count)
{
    fwrite(bytes, 1, count, (FILE *)context);
}

int main(void)
{
    har_transport_t transport = {send, 0, "a name of more than twenty bytes", 255, 0, 0};
    har_replay_t *replay = (har_replay_t *)malloc(sizeof *replay);
    uint8_t bytes[97];
    size_t count, wanted = 1;

    transport.context = stdout;
    har_replay_init(replay, &transport);
    har_replay_add_twin(replay);
    while ((count = fread(bytes, 1, wanted, stdin)) > 0) {
        har_replay_feed(replay, bytes, count);
        wanted = wanted % sizeof bytes + 1;
    }
    free(replay);
    return 0;
}

/* har_history.c over an imitated memory, driven from Python. A power cut can interrupt the write of any byte. */
#include <setjmp.h>
#include <string.h>

#include "har_history.h"

uint8_t memory[1 << 17];
uint32_t steps, cut_at, erasures[1024];
uint8_t is_flash, spoiled_bits, misused;
uint8_t sent[4096];
uint32_t sent_bytes;

static har_history_storage_t storage;
static har_history_t history;
static har_link_t link;
static jmp_buf power_cut;

/* Flash can only clear bits in a write, and only set them in an erase. */
void change(uint32_t address, uint8_t value, int is_erase)
{
    const int is_cut = ++steps == cut_at;

    value ^= is_cut ? spoiled_bits : 0;
    memory[address] = !is_flash ? value : is_erase ? memory[address] | value : memory[address] & value;
    if (is_cut) {
        longjmp(power_cut, 1);
    }
}

#ifdef WITH_DRIVER /* one of firmware/storage, over an imitation of its chip */
#include "port.h"
#define read_memory har_port_history_read
#define write_memory har_port_history_write
#else

static void check(uint32_t address, uint8_t count, uint8_t unit)
{
    misused |= address % unit || count % unit || address % storage.page_bytes + count > storage.page_bytes ||
               address / storage.page_bytes >= storage.pages;
}

static void read_memory(uint32_t address, uint8_t *bytes, uint8_t count)
{
    check(address, count, 1);
    memcpy(bytes, memory + address, count);
}

static void write_memory(uint32_t address, const uint8_t *bytes, uint8_t count)
{
    check(address, count, storage.unit_bytes);
    if (address % storage.page_bytes == 0) {
        erasures[address / storage.page_bytes]++;
        for (uint32_t at = storage.page_bytes; is_flash && at > 0; at--) { /* the header is the last to go */
            change(address + at - 1, 0xFF, 1);
        }
    }
    while (count-- > 0) {
        change(address++, *bytes++, 0);
    }
}

#endif

static void send(void *context, const uint8_t *bytes, uint8_t count)
{
    (void)context;
    memcpy(sent + sent_bytes, bytes, count);
    sent_bytes += count;
}

void power_on(int pages, int page_bytes, int unit_bytes, int epoch_s)
{
    static const har_transport_t transport = {send, 0, "test", 64, 0, 0};
    const har_history_storage_t chosen = {read_memory, write_memory, pages, page_bytes, unit_bytes};

    storage = chosen;
    sent_bytes = 0;
    har_link_init(&link, &transport);
    har_history_init(&history, &storage, epoch_s);
}

/* Each of these returns 0 if the power was cut. */
#define POWERED(call) if (setjmp(power_cut)) return 0; call; return 1

int label(int number, uint32_t samples) { POWERED(har_history_label(&history, number, samples)); }
int labels(const uint8_t *numbers, uint32_t samples) { POWERED(har_history_labels(&history, numbers, samples)); }
int count(int counter, int label, int added) { POWERED(har_history_count(&history, counter, label, added)); }
int event(int number, int confidence, int age, int length) { POWERED(har_history_event(&history, number, confidence, age, length)); }

static void serve(uint8_t request)
{
    const har_greeting_t greeting = {HAR_MODEL_HASH, HAR_RATE_MILLIHZ, HAR_DELAY, 3, HAR_LINK_HAS_MODEL | HAR_LINK_HAS_HISTORY};

    if (request == HAR_LINK_HELLO) {
        har_link_greet(&link, &greeting);
    } else if (request != 0 && !har_history_serve(&history, &link, request)) {
        har_link_refuse(&link, HAR_LINK_UNKNOWN_REQUEST);
    }
}

int receive(int byte) { POWERED(serve(har_link_receive(&link, byte))); }

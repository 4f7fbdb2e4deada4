/* Without an argument, enrols two activities and prints the store. With a store's file, uses that store. */
#include "har.h"
#include "common.h"

uint8_t har_enrol_begin(har_state_t *state, uint8_t label, uint8_t every);
uint8_t har_enrol_poll(har_state_t *state);
uint8_t har_enrol_taken(const har_state_t *state);
uint8_t har_enrol_commit(har_state_t *state, const char *name);
uint8_t har_enrol_forget(har_state_t *state, uint8_t label);
uint8_t har_enrol_name(const har_state_t *state, uint8_t label, char name[HAR_ENROL_NAME_BYTES + 1]);
uint32_t har_enrol_hash(const har_state_t *state);
void har_enrol_ignore(har_state_t *state);

static uint8_t store[HAR_STORE_BYTES];
static har_state_t state;
static int16_t sample[HAR_CHANNELS];

uint8_t har_store_read(uint16_t address) { return store[address]; }
void har_store_write(uint16_t address, uint8_t value) { store[address] = value; }

static void enrol(uint8_t label, const char *name)
{
    assert(har_enrol_begin(&state, label, 2) == HAR_ENROL_WAITING);
    assert(har_enrol_commit(&state, name) == HAR_ENROL_NOT_READY);
    while (har_enrol_poll(&state) != HAR_ENROL_READY) {
        assert(read_sample(sample, HAR_CHANNELS));
        har_step(&state, sample);
        while (har_enrol_poll(&state) == HAR_ENROL_WRITING) continue;
    }
    assert(har_enrol_taken(&state) == HAR_ENROL_INSTANCES);
    assert(har_enrol_commit(&state, name) == HAR_ENROL_OK);
}

static void write_store(void)
{
    memset(store, 0xFF, sizeof store);
    har_init(&state);
    assert(har_enrol_hash(&state) == 0);
    assert(har_enrol_begin(&state, HAR_LABEL_COUNT + HAR_ENROL_SLOTS + 1, 1) == HAR_ENROL_BAD_LABEL);
    enrol(HAR_LABEL_SIT, NULL);
    for (int i = 0; i < 600; i++) assert(read_sample(sample, HAR_CHANNELS));
    enrol(HAR_LABEL_COUNT + 1, "rowing");
    assert(har_enrol_begin(&state, HAR_LABEL_WALK, 1) == HAR_ENROL_FULL);
    for (size_t i = 0; i < sizeof store; i += 32) print_bytes(store + i, sizeof store - i < 32 ? sizeof store - i : 32);
}

static void use_store(FILE *file)
{
    char name[HAR_ENROL_NAME_BYTES + 1];
    unsigned byte;

    for (size_t i = 0; i < sizeof store && fscanf(file, "%x", &byte) == 1; i++) store[i] = (uint8_t)byte;
    har_init(&state);
    printf("store %08lx\n", (unsigned long)har_enrol_hash(&state));
    for (uint8_t label = 1; label <= HAR_LABEL_COUNT + HAR_ENROL_SLOTS; label++) {
        if (har_enrol_name(&state, label, name)) printf("enrolled %d: \"%s\"\n", label, name);
    }
    for (int i = 0; read_sample(sample, HAR_CHANNELS); i++) {
        if (i == 1200) har_enrol_ignore(&state);
        print_change(har_step(&state, sample));
    }
    assert(har_enrol_forget(&state, HAR_LABEL_SIT) == HAR_ENROL_OK);
    printf("store %08lx without sit\n", (unsigned long)har_enrol_hash(&state));
    assert(har_enrol_forget(&state, HAR_NONE) == HAR_ENROL_OK && har_enrol_hash(&state) == 0);
}

int main(int count, char **arguments)
{
    if (count > 1) use_store(fopen(arguments[1], "r"));
    else write_store();
    return 0;
}

/* A record is a byte with its kind and length, then its numbers, then a CRC. Each page begins with a START record.
 * The CRC of the other records starts from the page's sequence number. So the records that an earlier lap left in
 * an EEPROM are invalid without being erased, and so is a record that a power cut interrupted. */
#include "har_history.h"

#include <stddef.h>

enum { START = 0x00, EPOCH = 0x40, EVENT = 0x80, KIND_MASK = 0xC0, LENGTH_MASK = 0x3F };
enum { FORMAT = 1, START_BYTES = 32, RECORD_BYTES = 48, CRC_BYTES = 2 }; /* the sizes are multiples of every unit */
#define FIRST_RECORD_SEED 0xFFFFu

/* A tally belongs to a track. The labellers' tracks come first, and the counters' follow. A bundle has at most 8.
 * Track 0 also has the time without a label and the gaps, so its tallies add up to the epoch's length. */
enum { TRACK_BITS = 3, TRACK_MASK = 7 };
#define MOST_IN_A_TALLY 0x3FFFFUL /* with its track, it takes three bytes in a record */

/* In place of memset, so that the module needs no C library. */
static void clear(void *start, size_t count)
{
    uint8_t *byte = (uint8_t *)start;

    while (count-- > 0) {
        *byte++ = 0;
    }
}

/* CRC-16/CCITT. */
static uint16_t crc_of(const uint8_t *bytes, uint8_t count, uint16_t crc)
{
    while (count-- > 0) {
        uint8_t x = (uint8_t)((crc >> 8) ^ *bytes++);

        x = (uint8_t)(x ^ x >> 4);
        crc = (uint16_t)(((unsigned)crc << 8) ^ ((unsigned)x << 12) ^ ((unsigned)x << 5) ^ x);
    }
    return crc;
}

/* Seven bits in each byte, the lowest first. The top bit says that more follow. */
static uint8_t *put_number(uint8_t *to, uint32_t value)
{
    for (; value > 0x7F; value >>= 7) {
        *to++ = (uint8_t)(value | 0x80);
    }
    *to++ = (uint8_t)value;
    return to;
}

static uint16_t get_u16(const uint8_t *from)
{
    return (uint16_t)(from[0] | (unsigned)from[1] << 8);
}

static uint32_t get_u32(const uint8_t *from)
{
    return get_u16(from) | (uint32_t)get_u16(from + 2) << 16;
}

static uint8_t padded(const har_history_t *history, uint8_t length)
{
    const uint8_t spare = (uint8_t)(history->storage->unit_bytes - 1);

    return (uint8_t)((length + spare) & ~spare);
}

static uint32_t address_of(const har_history_t *history, uint16_t page, uint16_t offset)
{
    return (uint32_t)page * history->storage->page_bytes + offset;
}

/* Returns the room that the record takes, or 0 if there is no valid one. */
static uint8_t read_record(const har_history_t *history, uint16_t page, uint16_t offset, uint8_t *record)
{
    const uint16_t room = (uint16_t)(history->storage->page_bytes - offset);
    const uint16_t seed = offset == 0 ? FIRST_RECORD_SEED : history->sequence;
    uint8_t length;

    if (room == 0) {
        return 0;
    }
    history->storage->read(address_of(history, page, offset), record, (uint8_t)(room < RECORD_BYTES ? room : (uint16_t)RECORD_BYTES));
    length = *record & LENGTH_MASK;
    if (length <= CRC_BYTES || length > RECORD_BYTES || length > room || (offset == 0 && (*record & KIND_MASK) != START)) {
        return 0;
    }
    length = (uint8_t)(length - CRC_BYTES);
    return crc_of(record, length, seed) == get_u16(record + length) ? padded(history, (uint8_t)(length + CRC_BYTES)) : 0;
}

/* `end` is where the CRC goes. Returns 0, and gives up the page, if the record does not fit or reads back wrongly.
 * The second happens on flash after an interrupted write. */
static uint8_t write_record(har_history_t *history, uint8_t kind, uint8_t *record, uint8_t *end)
{
    const har_history_storage_t *storage = history->storage;
    const uint16_t offset = history->offset;
    const uint32_t address = address_of(history, history->page, offset);
    const uint8_t length = (uint8_t)(end - record + CRC_BYTES), size = padded(history, length);

    history->offset = storage->page_bytes;
    if (size > storage->page_bytes - offset) {
        return 0;
    }
    *record = kind | length;
    har_link_put(end, crc_of(record, (uint8_t)(length - CRC_BYTES), offset == 0 ? FIRST_RECORD_SEED : history->sequence), CRC_BYTES);
    clear(record + length, (size_t)(size - length));
    storage->write(address, record, size);
    for (uint8_t at = 0, stored; at < length; at++) {
        storage->read(address + at, &stored, 1);
        if (stored != record[at]) {
            return 0;
        }
    }
    history->offset = (uint16_t)(offset + size);
    return 1;
}

static uint8_t write_start(har_history_t *history)
{
    uint8_t record[START_BYTES], *to = har_link_put(record + 1, history->sequence, 2);

    to = har_link_put(har_link_put(to, history->run, 2), HAR_MODEL_HASH, 4);
    to = put_number(har_link_put(to, history->dated_at, 4), history->dated_sample);
    to = put_number(put_number(to, history->epoch_start), HAR_RATE_MILLIHZ);
    *to++ = HAR_HISTORY_LABELLERS;
    return history->is_introduced = write_record(history, START, record, to);
}

static uint8_t open_page(har_history_t *history)
{
    if (++history->page == history->storage->pages) {
        history->page = 0;
    }
    history->sequence++;
    history->offset = 0;
    return write_start(history);
}

static void append(har_history_t *history, uint8_t kind, uint8_t *record, uint8_t *end)
{
    if ((history->is_introduced || write_start(history)) && write_record(history, kind, record, end)) {
        return;
    }
    if (open_page(history)) {
        (void)write_record(history, kind, record, end);
    }
}

/* At most 44 bytes, which fits a reply. */
static uint8_t *put_epoch(const har_history_t *history, uint8_t *to)
{
    for (uint8_t index = 0; index < history->tally_count; index++) {
        *to++ = history->labels[index];
        to = put_number(to, history->tallies[index]);
    }
    return to;
}

/* Finds or starts a tally. Returns null if the epoch has no room for another. */
static uint32_t *tally_of(har_history_t *history, uint8_t track, uint8_t label)
{
    uint8_t index = 0;

    for (; index < history->tally_count; index++) {
        if (history->labels[index] == label && (history->tallies[index] & TRACK_MASK) == track) {
            return &history->tallies[index];
        }
    }
    if (index == HAR_HISTORY_TALLIES) {
        return NULL;
    }
    history->tally_count++;
    history->labels[index] = label;
    history->tallies[index] = track;
    return &history->tallies[index];
}

/* Returns 0, and adds nothing, if one of the labels finds no room. */
static uint8_t add_samples(har_history_t *history, const uint8_t *labels, uint32_t samples)
{
    uint32_t *tallies[HAR_HISTORY_LABELLERS];
    uint8_t count = 0;

    for (uint8_t track = 0; track < HAR_HISTORY_LABELLERS; track++) {
        if ((track == 0 || labels[track] != 0) && !(tallies[count++] = tally_of(history, track, labels[track]))) {
            return 0;
        }
    }
    while (count-- > 0) {
        *tallies[count] += samples << TRACK_BITS;
    }
    history->filled += samples;
    return 1;
}

void har_history_init(har_history_t *history, const har_history_storage_t *storage, uint16_t epoch_s)
{
    uint8_t record[RECORD_BYTES], size;

    clear(history, sizeof *history);
    history->storage = storage;
    history->epoch_samples = epoch_s * (HAR_RATE_MILLIHZ / 1000) + epoch_s * (HAR_RATE_MILLIHZ % 1000) / 1000;
    if (history->epoch_samples > MOST_IN_A_TALLY) {
        history->epoch_samples = MOST_IN_A_TALLY;
    }
    history->page = (uint16_t)(storage->pages - 1);
    history->offset = storage->page_bytes; /* an empty log counts as a full last page */
    for (uint16_t page = 0; page < storage->pages; page++) {
        if (read_record(history, page, 0, record) &&
            (history->offset != 0 || (uint16_t)(get_u16(record + 1) - history->sequence) < 0x8000u)) {
            history->page = page;
            history->sequence = get_u16(record + 1);
            history->offset = 0;
        }
    }
    while ((size = read_record(history, history->page, history->offset, record)) != 0) {
        if ((*record & KIND_MASK) == START) {
            history->run = get_u16(record + 3);
        }
        history->offset = (uint16_t)(history->offset + size);
    }
    history->run++;
}

void har_history_close(har_history_t *history)
{
    uint8_t record[RECORD_BYTES];

    if (history->tally_count > 0) {
        append(history, EPOCH, record, put_epoch(history, record + 1));
        history->epoch_start += history->filled;
        history->filled = history->tally_count = 0;
    }
}

void har_history_labels(har_history_t *history, const uint8_t labels[HAR_HISTORY_LABELLERS], uint32_t samples)
{
    uint32_t due;

    history->samples += samples;
    /* The first HAR_DELAY labels of a run stand for no sample, and make this difference negative. */
    while (due = history->samples - HAR_DELAY - history->epoch_start - history->filled, due - 1 < 0x7FFFFFFFUL) {
        const uint32_t room = history->epoch_samples - history->filled;

        if (!add_samples(history, labels, due < room ? due : room) || due >= room) {
            har_history_close(history);
        }
    }
}

void har_history_count(har_history_t *history, uint8_t counter, uint8_t label, uint16_t added)
{
    const uint32_t increase = (uint32_t)added << TRACK_BITS;
    uint32_t *tally;

    while (!(tally = tally_of(history, (uint8_t)(HAR_HISTORY_LABELLERS + counter), label)) ||
           *tally + increase > (MOST_IN_A_TALLY << TRACK_BITS | TRACK_MASK)) {
        har_history_close(history);
    }
    *tally += increase;
}

void har_history_event(har_history_t *history, uint8_t label, uint8_t confidence, uint32_t age, uint32_t length)
{
    uint8_t record[START_BYTES], *to = put_number(put_number(record + 1, label), confidence);

    append(history, EVENT, record, put_number(put_number(to, history->samples - age), length));
}

void har_history_date(har_history_t *history, uint32_t unix_time)
{
    if (history->dated_at == 0) { /* the first date goes out with the next record, a later one with the next page */
        history->is_introduced = 0;
    }
    history->dated_at = unix_time;
    history->dated_sample = history->samples;
}

static uint8_t *put_status(const har_history_t *history, uint8_t *to)
{
    *to++ = FORMAT;
    *to++ = history->storage->unit_bytes;
    to = har_link_put(har_link_put(to, history->storage->pages, 2), history->storage->page_bytes, 2);
    to = har_link_put(har_link_put(to, history->page, 2), history->sequence, 2);
    to = har_link_put(har_link_put(to, history->offset, 2), history->run, 2);
    to = har_link_put(har_link_put(to, history->epoch_samples, 4), history->epoch_start, 4);
    to = har_link_put(har_link_put(to, history->samples, 4), history->clock_s, 4);
    *to++ = HAR_HISTORY_LABELLERS;
    return to;
}

/* The sequence number guards against a page that was reused after the host read it. The newest page always stays,
 * so that no sequence number is used twice. */
static void forget_page(har_history_t *history, uint16_t page, uint16_t sequence)
{
    uint8_t record[RECORD_BYTES];

    if (page != history->page && read_record(history, page, 0, record) && get_u16(record + 1) == sequence) {
        clear(record, sizeof record);
        history->storage->write(address_of(history, page, 0), record, history->storage->unit_bytes);
    }
}

uint8_t har_history_serve(har_history_t *history, har_link_t *link, uint8_t request)
{
    const uint8_t *payload = har_link_request(link);
    const uint16_t page = get_u16(payload), argument = get_u16(payload + 2);
    const uint8_t names_page = link->count >= 4 && page < history->storage->pages;
    uint8_t *reply, *to;

    if (request < HAR_HISTORY_STATUS || request > HAR_HISTORY_FORGET) {
        return 0;
    }
    reply = to = har_link_reply(link);
    if (request == HAR_HISTORY_STATUS) {
        to = put_status(history, to);
    } else if (request == HAR_HISTORY_READ && names_page && argument < history->storage->page_bytes) {
        const uint16_t rest = (uint16_t)(history->storage->page_bytes - argument);

        to += rest < HAR_LINK_REPLY_BYTES ? rest : HAR_LINK_REPLY_BYTES;
        history->storage->read(address_of(history, page, argument), reply, (uint8_t)(to - reply));
    } else if (request == HAR_HISTORY_OPEN_EPOCH) {
        to = put_epoch(history, to);
    } else if (request == HAR_HISTORY_CLOCK && link->count >= 4) {
        har_history_date(history, get_u32(payload));
    } else if (request == HAR_HISTORY_SEAL) {
        har_history_close(history);
        (void)open_page(history);
        to = put_status(history, to);
    } else if (request == HAR_HISTORY_FORGET && names_page) {
        forget_page(history, page, argument);
    } else {
        har_link_refuse(link, HAR_LINK_BAD_PAYLOAD);
        return 1;
    }
    har_link_answer(link, (uint8_t)(to - reply));
    return 1;
}

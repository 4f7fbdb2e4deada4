/* A log of what the model saw, in flash or EEPROM: the time in each activity and the count for each epoch, and
 * each event. The pages form a ring, so they wear evenly and the oldest is overwritten first. A power cut at any
 * moment loses at most the epoch that is still open.
 *
 *     static const har_history_storage_t storage = {read_flash, write_flash, 8, 4096, 4};
 *     static har_history_t history;
 *
 *     har_history_init(&history, &storage, 60);
 *     har_history_label(&history, har_step(&state, sample), 1);    for each sample
 *
 * Any call may write to the storage, so make none from an interrupt. */
#ifndef HAR_HISTORY_H
#define HAR_HISTORY_H

#include <stdint.h>

#include "har.h"
#include "har_link.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The label for time without samples. */
#define HAR_HISTORY_GAP 255

/* An epoch holds a tally for each label that occurs in it, and for each count. One more ends the epoch early. */
#if HAR_LABEL_COUNT > 7 || defined(HAR_ENROL_SLOTS) || defined(HAR_BUNDLE)
#define HAR_HISTORY_TALLIES 11
#else
#define HAR_HISTORY_TALLIES (HAR_LABEL_COUNT + 4) /* with no label, unknown, the gap and a count */
#endif

/* The labels of each sample. A bundle has one for each of its activity models. */
#ifdef HAR_BUNDLE
#define HAR_HISTORY_LABELLERS HAR_LABELLERS
#else
#define HAR_HISTORY_LABELLERS 1
#endif

enum {
    HAR_HISTORY_STATUS = 0x10,
    HAR_HISTORY_READ = 0x11,
    HAR_HISTORY_OPEN_EPOCH = 0x12,
    HAR_HISTORY_CLOCK = 0x13,
    HAR_HISTORY_SEAL = 0x14,
    HAR_HISTORY_FORGET = 0x15
};

/* Addresses count from 0, the start of the first page. */
typedef struct {
    void (*read)(uint32_t address, uint8_t *bytes, uint8_t count);
    /* On flash, it must first erase the page if `address` is the start of one. No write crosses a page's end. */
    void (*write)(uint32_t address, const uint8_t *bytes, uint8_t count);
    uint16_t pages;      /* at least 2 */
    uint16_t page_bytes; /* at least 128 */
    uint8_t unit_bytes;  /* 1, 2, 4, 8 or 16. The address and the count of each write are multiples of it. */
} har_history_storage_t;

/* A run is the time from one har_history_init to the next. Times are in samples from the start of the run. */
typedef struct {
    const har_history_storage_t *storage;
    uint32_t clock_s; /* Optional: keep your own clock's seconds in this run here, to correct the sensor's drift. */
    uint32_t epoch_samples;
    uint32_t samples;                /* so far; the labels lag HAR_DELAY behind */
    uint32_t epoch_start, filled;    /* the open epoch's first sample, and its length so far */
    uint32_t dated_sample, dated_at; /* a sample and its Unix time, or 0 while no host has given the time */
    uint32_t tallies[HAR_HISTORY_TALLIES]; /* 8 times the samples or the count, plus the track: see har_history.c */
    uint16_t run;
    uint16_t page, sequence, offset; /* the newest page, its number in the order of writing, and its first free byte */
    uint8_t labels[HAR_HISTORY_TALLIES], tally_count;
    uint8_t is_introduced; /* whether the newest page already says which run the next record belongs to */
} har_history_t;

/* Finds the end of the log and starts a new run. It writes nothing. An epoch has at most 262,143 samples. */
void har_history_init(har_history_t *history, const har_history_storage_t *storage, uint16_t epoch_s);

/* Adds `samples` with these labels: for a bundle, what har_label_at gives for each labeller. */
void har_history_labels(har_history_t *history, const uint8_t labels[HAR_HISTORY_LABELLERS], uint32_t samples);

/* Adds `samples` of the label that har_step returned, or of HAR_HISTORY_GAP. */
static inline void har_history_label(har_history_t *history, uint8_t label, uint32_t samples)
{
    const uint8_t labels[HAR_HISTORY_LABELLERS] = {label};

    har_history_labels(history, labels, samples);
}

/* Adds steps or repetitions to the open epoch. `counter` is 0, or as for a bundle's har_count_at.
 * `label` is the activity in which they were made, or 0 if counts are not split by activity. */
void har_history_count(har_history_t *history, uint8_t counter, uint8_t label, uint16_t added);

/* Writes an event at once. It began `age` samples before the end of those added so far, and lasted `length`. */
void har_history_event(har_history_t *history, uint8_t label, uint8_t confidence, uint32_t age, uint32_t length);

/* Writes the open epoch now, for example before the power is switched off. */
void har_history_close(har_history_t *history);

/* Dates this run. `motegen history` does that, and so can firmware that knows the time. */
void har_history_date(har_history_t *history, uint32_t unix_time);

/* For `motegen history --port`: answers a request from har_link_receive, or returns 0 if it is not for the history.
 * Set HAR_LINK_HAS_HISTORY among the features of the greeting. */
uint8_t har_history_serve(har_history_t *history, har_link_t *link, uint8_t request);

#ifdef __cplusplus
}
#endif

#endif

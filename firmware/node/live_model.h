/* For live.c: runs the model on each sample, and gives its results to the host and the history.
 * A lone model is treated as a bundle of one member. */

#ifdef HAR_BUNDLE
enum { LABELLERS = HAR_LABELLERS };
#define COUNTERS HAR_COUNTERS
#define label_at(labeller, returned) ((labeller) ? har_label_at(model_state, labeller) : (returned))
#define count_at(counter) har_count_at(model_state, counter)
#elif defined(HAR_COUNTS)
enum { LABELLERS = 1 };
#define COUNTERS 1
#define label_at(labeller, returned) ((void)(returned), HAR_NONE) /* its step returns what it has newly counted */
#define count_at(counter) har_count(model_state)
#else
enum { LABELLERS = 1 };
#define COUNTERS 0
#define label_at(labeller, returned) (returned)
#endif

static uint8_t labels[LABELLERS];
static uint32_t labels_since[LABELLERS], reported_at, model_since;

#if COUNTERS
static uint32_t counts[COUNTERS]; /* as the history has them */

static void keep_counts(void)
{
#ifdef HAR_SPLITTER
    const uint8_t label = labels[HAR_SPLITTER] <= HAR_LABEL_COUNT ? labels[HAR_SPLITTER] : HAR_NONE;
#else
    const uint8_t label = HAR_NONE;
#endif

    for (uint8_t counter = 0; counter < COUNTERS; counter++) {
        const uint16_t added = (uint16_t)(count_at(counter) - counts[counter]);

        if (added > 0) {
            counts[counter] += added;
            har_node_history_count(counter, label, added);
        }
    }
}
#else
#define keep_counts() (void)0
#endif

static void restart_model(void)
{
    if (model_is_live) {
        har_resume(model_state); /* keeps what it has learned of the wearer */
        keep_counts();           /* those that were still waiting for their label */
    } else {
        har_init(model_state);
#if COUNTERS
        for (uint8_t counter = 0; counter < COUNTERS; counter++) {
            counts[counter] = 0;
        }
#endif
    }
    model_is_live = 1;
    for (uint8_t labeller = 0; labeller < LABELLERS; labeller++) {
        labels[labeller] = HAR_NONE;
        labels_since[labeller] = periods;
    }
    model_since = periods;
    reported_at = periods - PERIODS_A_SECOND;
}

/* At each change, and once a second to make up for a lost report. */
static void report_labels(uint32_t period, uint8_t has_changed)
{
    uint8_t event[16 + 5 * (LABELLERS - 1) + 4 * COUNTERS], *end;

    if (!has_changed && period - reported_at < PERIODS_A_SECOND) {
        return;
    }
    reported_at = period;
    if (!(reports & REPORT_LABELS)) {
        return;
    }
    event[0] = labels[0];
    end = har_link_put(har_link_put(har_link_put(&event[1], period, 4), labels_since[0], 4), missed, 2);
    if (LABELLERS > 1 || COUNTERS > 0) {
        *end++ = (LABELLERS - 1) << 4 | COUNTERS;
    }
    for (uint8_t labeller = 1; labeller < LABELLERS; labeller++) {
        *end = labels[labeller];
        end = har_link_put(end + 1, labels_since[labeller], 4);
    }
#if COUNTERS
    for (uint8_t counter = 0; counter < COUNTERS; counter++) {
        end = har_link_put(end, counts[counter], 4);
    }
#ifndef HAR_BUNDLE
    end = har_link_put(har_link_put(end, har_run_count(model_state), 2), har_cadence(model_state), 2);
#endif
#endif
    har_outbox_report(link, EVENT_LABEL, event, (uint8_t)(end - event));
}

#ifdef HAR_EVENT_DELAY
static void report_event(const har_event_t *found)
{
    uint8_t event[10] = {0};

    event[0] = found->label;
    har_link_put(har_link_put(&event[1], model_since + found->start, 4), model_since + found->end, 4);
#ifdef HAR_EVENT_THRESHOLD
    event[9] = found->confidence;
#endif
    if (reports & REPORT_LABELS) {
        har_outbox_report(link, EVENT_MOVEMENT, event, sizeof event);
    }
    har_node_history_event(found->label, event[9], periods + 1 - model_since - found->start, found->end - found->start);
}
#endif

static void classify(const int16_t *values)
{
    int16_t sample[HAR_CHANNELS] = {0};
    uint8_t returned, has_changed = 0;

    for (uint8_t index = 0; index < VALUES; index++) {
        if (routes[index].channel >= 0) {
            sample[routes[index].channel] = values[index];
        }
    }
    returned = har_step(model_state, sample);
    for (uint8_t labeller = 0; labeller < LABELLERS; labeller++) {
        const uint8_t label = label_at(labeller, returned);

        if (label != labels[labeller]) {
            labels[labeller] = label;
            labels_since[labeller] = periods;
            has_changed = 1;
        }
    }
    /* In this order, what is counted between two reports belongs to the labels of the earlier one. */
    report_labels(periods, has_changed);
    keep_counts();
    har_node_history_labels(labels, 1);
#ifdef HAR_EVENT_DELAY
    for (har_event_t found; har_event(model_state, &found);) {
        report_event(&found);
    }
#endif
}

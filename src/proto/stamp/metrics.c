/* The metrics of links and probes. Both have the same families, under their own prefix and label. */
#include <inttypes.h>

#include "srv6d/node/metric_text.h"
#include "state.h"

struct subject {
    const char *name;
    const struct stamp_totals *totals;
    struct stamp_summary recent;
    bool is_in_trouble;
};

struct family_set {
    const char *prefix, *label;
    const char *trouble, *trouble_help;
    VECTOR(struct subject) subjects;
};

enum family_id {
    SENT,
    LOST,
    LOST_THERE,
    LOST_BACK,
    RECENT_LOSS,
    RECENT_JITTER,
    TROUBLE,
    FAMILY_COUNT
};

static double seconds_of(nanos time)
{
    return (double)time / SECOND;
}

/* Negative where there is no value. */
static double value_of(const struct subject *subject, enum family_id id)
{
    const struct stamp_summary *recent = &subject->recent;
    const struct stamp_totals *totals = subject->totals;
    const double values[FAMILY_COUNT] = {
        [SENT] = (double)totals->sent,
        [LOST] = (double)totals->lost,
        [LOST_THERE] = (double)totals->lost_there,
        [LOST_BACK] = (double)totals->lost_back,
        [RECENT_LOSS] = recent->sent ? (double)recent->lost / (double)recent->sent : -1,
        [RECENT_JITTER] = recent->sent > recent->lost ? seconds_of(recent->jitter) : -1,
        [TROUBLE] = subject->is_in_trouble,
    };
    return values[id];
}

/* Up to the end of the first label. */
static void print_start(FILE *out, const struct family_set *set, const char *name,
                        const struct subject *subject)
{
    fprintf(out, "srv6d_%s_%s{", set->prefix, name);
    metric_print_label(out, set->label, subject->name, "");
}

static void print_histogram(FILE *out, const struct family_set *set)
{
    fprintf(out,
            "# HELP srv6d_%s_round_trip_seconds Round trips of STAMP requests.\n"
            "# TYPE srv6d_%s_round_trip_seconds histogram\n",
            set->prefix, set->prefix);
    VECTOR_EACH(subject, &set->subjects) {
        const struct stamp_totals *totals = subject->totals;
        for (size_t i = 0; i < TOTAL_BUCKETS; i++) {
            print_start(out, set, "round_trip_seconds_bucket", subject);
            fprintf(out, ",le=\"%g\"} %" PRIu64 "\n", seconds_of(stamp_bucket_bounds[i]), totals->buckets[i]);
        }
        print_start(out, set, "round_trip_seconds_bucket", subject);
        fprintf(out, ",le=\"+Inf\"} %" PRIu64 "\n", totals->sent - totals->lost);
        print_start(out, set, "round_trip_seconds_sum", subject);
        fprintf(out, "} %.9f\n", seconds_of(totals->round_trips));
        print_start(out, set, "round_trip_seconds_count", subject);
        fprintf(out, "} %" PRIu64 "\n", totals->sent - totals->lost);
    }
}

/* Frees the subjects. */
static void print_set(FILE *out, struct family_set *set)
{
    const char *const families[FAMILY_COUNT][2] = {
        [SENT] = {"sent_total", "STAMP requests that were answered or lost"},
        [LOST] = {"lost_total", "STAMP requests that got no answer in time"},
        [LOST_THERE] = {"lost_there_total", "STAMP requests known not to have reached the reflector"},
        [LOST_BACK] = {"lost_back_total", "STAMP requests whose answer is known to have been lost"},
        [RECENT_LOSS] = {"loss_ratio", "The share of the recent STAMP requests that was lost"},
        [RECENT_JITTER] = {"jitter_seconds",
                           "The mean difference between one recent round trip and the next"},
        [TROUBLE] = {set->trouble, set->trouble_help},
    };
    if (!set->subjects.count)
        return;
    for (unsigned id = 0; id < FAMILY_COUNT; id++) {
        char name[64];
        snprintf(name, sizeof(name), "%s_%s", set->prefix, families[id][0]);
        metric_print_head(out, name, families[id][1]);
        VECTOR_EACH(subject, &set->subjects) {
            if (value_of(subject, id) < 0)
                continue;
            print_start(out, set, families[id][0], subject);
            fprintf(out, "} %.15g\n", value_of(subject, id));
        }
    }
    print_histogram(out, set);
    VECTOR_FREE(&set->subjects);
}

void metrics_print_stamp(FILE *out, const void *instance, const struct router *router __attribute__((unused)))
{
    const struct stamp *stamp = instance;
    struct family_set links = {
        "link", "port", "penalized", "Whether loss has given the link the highest metric", {0}};
    struct family_set probes = {"probe", "probe", "failing", "Whether the probe loses too much", {0}};
    STAMP_EACH_LINK(link, stamp)
        if (link->settings.measure || link->is_lossy)
            VECTOR_PUSH(&links.subjects,
                        (struct subject){link->port_name, &link->totals, stamp_window_summary(&link->window),
                                         stamp_link_is_penalized(link)});
    VECTOR_EACH(each, &stamp->probes) {
        const struct stamp_probe *probe = *each;
        VECTOR_PUSH(&probes.subjects, (struct subject){probe->config->name, &probe->totals,
                                                       stamp_periods_summary(&probe->periods, PERIOD_MINUTE,
                                                                             node_now(stamp->node)),
                                                       probe->is_failing});
    }
    print_set(out, &links);
    print_set(out, &probes);
}

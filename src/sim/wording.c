/* Words an answer: a sentence, and then its pairs in groups, the largest first. */
#include "wording.h"

#include "sim.h"
#include "srv6d/command/field.h"
#include "srv6d/lib/text.h"

enum {
    GROUPS_MAX = 15,
    GROUPS_OF_ONE_CAUSE_MAX = 3,
    FAILURES_MAX = 12,
    GROUPS_OF_FAILURE_MAX = 3,
    ALARMS_MAX = 5,
    UNMODELLED_MAX = 20,
    UNMODELLED_WIDTH_MAX = 240,
    SERVICE_WIDTH_MAX = 20,
    SAFE_SIZE = 8192
};

#define ADD(lines, kind, ...) VECTOR_PUSH(lines, (struct answer_line){kind, NULL, sim_text(__VA_ARGS__)})

static const char *plural(size_t count)
{
    return count == 1 ? "" : "s";
}

static const char *verb(size_t count)
{
    return count == 1 ? "is" : "are";
}

static size_t count_of(const json_t *object, const char *list)
{
    return json_array_size(json_object_get(object, list));
}

static double real_of(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static bool is_set(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

struct ranked {
    json_t *item;
    size_t weight, place;
};

static int compare_ranks(const void *left, const void *right)
{
    const struct ranked *one = left, *other = right;
    return one->weight != other->weight ? (one->weight < other->weight ? 1 : -1)
           : one->place < other->place  ? -1
                                        : 1;
}

/* The heaviest first, and equals as they were. Takes the list over. */
static json_t *ranked_by(json_t *list, size_t (*weigh)(const json_t *item))
{
    size_t count = json_array_size(list);
    struct ranked *ranks = memory_new((count + 1) * sizeof(*ranks));
    json_t *sorted = json_array();
    for (size_t i = 0; i < count; i++)
        ranks[i] = (struct ranked){json_array_get(list, i), weigh(json_array_get(list, i)), i};
    qsort(ranks, count, sizeof(*ranks), compare_ranks);
    for (size_t i = 0; i < count; i++)
        json_array_append(sorted, ranks[i].item);
    free(ranks);
    json_decref(list);
    return sorted;
}

/* A pair that is cut off now is worse than one that would be, and a finding with no pair comes between. */
static size_t weigh_group(const json_t *group)
{
    const json_t *first = json_array_get(group, 0);
    size_t class = json_object_get(first, "event") ? 0 : json_object_get(first, "from") ? 2 : 1;
    return class << 32 | json_array_size(group);
}

/* A gained pair's summary names the target, which must be the same for all of its group. For free(). */
static char *key_of(const json_t *item)
{
    bool names_change = json_object_get(item, "one_way") && json_object_get(item, "node_name");
    int direction = !is_set(item, "one_way")                                               ? 0
                    : strcmp(field_get_text(item, "sender"), field_get_text(item, "site")) ? 1
                                                                                           : 2;
    return sim_text("%s\n%s\n%s\n%s\n%s\n%s\n%d", field_get_text(item, "service"),
                    field_get_text(item, "cause"), field_get_text(item, "site"),
                    field_get_text(item, "event"), field_get_text(item, "path"),
                    names_change ? field_get_text(item, "summary") : "", direction);
}

/* Lists of the items that have the same service, cause and site. */
static json_t *group(const json_t *items)
{
    json_t *groups = json_array(), *by_key = json_object(), *item;
    size_t index;
    json_array_foreach(items, index, item) {
        if (is_set(item, "own"))
            continue;
        char *key = json_object_get(item, "site") ? key_of(item) : sim_text("%zu", index);
        if (!json_object_get(by_key, key)) {
            json_object_set_new(by_key, key, json_array());
            json_array_append(groups, json_object_get(by_key, key));
        }
        json_array_append(json_object_get(by_key, key), item);
        free(key);
    }
    json_decref(by_key);
    return groups;
}

/* Where a cause hits many sites of a service, their groups become one. Takes the list over. */
static json_t *merge_alike(json_t *groups)
{
    json_t *by_cause = json_object(), *merged = json_array(), *members, *alike;
    size_t index;
    const char *key;
    json_array_foreach(groups, index, members) {
        const json_t *first = json_array_get(members, 0);
        char *cause = json_object_get(first, "site")
                          ? sim_text("%s\n%s\n%s", field_get_text(first, "service"),
                                     field_get_text(first, "cause"), field_get_text(first, "event"))
                          : sim_text("%zu", index);
        field_append(by_cause, cause, json_incref(members));
        free(cause);
    }
    json_object_foreach(by_cause, key, alike) {
        if (json_array_size(alike) <= GROUPS_OF_ONE_CAUSE_MAX) {
            json_array_extend(merged, alike);
            continue;
        }
        json_t *all = json_array();
        json_array_foreach(alike, index, members)
            json_array_extend(all, members);
        json_array_append_new(merged, all);
    }
    json_decref(by_cause);
    json_decref(groups);
    return merged;
}

static size_t count_sites(const json_t *pairs)
{
    json_t *sites = json_object(), *pair;
    size_t index;
    json_array_foreach(pairs, index, pair) {
        json_object_set_new(sites, field_get_text(pair, "from"), json_true());
        json_object_set_new(sites, field_get_text(pair, "to"), json_true());
    }
    size_t count = json_object_size(sites);
    json_decref(sites);
    return count;
}

static void add_group(answer_lines *lines, enum line_kind kind, const json_t *members)
{
    const json_t *first = json_array_get(members, 0);
    const char *site = field_get_text(first, "site"), *from = field_get_text(first, "from"),
               *summary = field_get_text(first, "summary"),
               *partner = strcmp(site, from) ? from : field_get_text(first, "to");
    const char *link = !is_set(first, "one_way")                       ? "with"
                       : strcmp(field_get_text(first, "sender"), site) ? "one way from"
                                                                       : "one way to";
    size_t count = json_array_size(members);
    /* `why` speaks as the router that was asked. */
    const char *asked = field_get_text(first, "asked");
    char *words = *asked ? sim_text("%s (asked at %.*s)", summary, (int)strcspn(asked, ":"), asked)
                         : memory_copy_text(summary);
    if (!*site)
        ADD(lines, kind, "%s", summary);
    else if (strcmp(site, field_get_text(json_array_get(members, count - 1), "site")) != 0)
        ADD(lines, kind, "%zu pairs among %zu sites, such as %s %s %s: %s", count, count_sites(members), site,
            link, partner, words);
    else if (count == 1)
        ADD(lines, kind, "%s %s %s: %s", site, link, partner, words);
    else
        ADD(lines, kind, "%s %s %zu other sites: %s", site, link, count, words);
    free(words);
    if (json_object_get(first, "service"))
        lines->items[lines->count - 1].service = memory_copy_text(field_get_text(first, "service"));
}

static void add_groups(answer_lines *lines, enum line_kind kind, const json_t *items, size_t most)
{
    json_t *groups = ranked_by(merge_alike(group(items)), weigh_group), *members;
    size_t index, left_out = 0;
    json_array_foreach(groups, index, members) {
        if (index < most)
            add_group(lines, kind, members);
        else
            left_out += json_array_size(members);
    }
    if (left_out)
        ADD(lines, kind, "and %zu more, which --json lists", left_out);
    json_decref(groups);
}

static void add_moved(answer_lines *lines, const json_t *moved)
{
    const json_t *worst = json_array_get(moved, 0), *pair;
    size_t index, count = json_array_size(moved);
    json_array_foreach(moved, index, pair)
        if (real_of(pair, "delay_ms") - real_of(pair, "delay_ms_before") >
            real_of(worst, "delay_ms") - real_of(worst, "delay_ms_before"))
            worst = pair;
    if (!worst)
        return;
    char *others =
        count > 1 ? sim_text("%zu pairs take other paths. At worst, ", count) : memory_copy_text("");
    ADD(lines, LINE_MOVED, "%s%s with %s%s %g ms there and back, and %g before", others,
        field_get_text(worst, "from"), field_get_text(worst, "to"),
        count > 1 ? " takes" : " takes other paths:", real_of(worst, "delay_ms"),
        real_of(worst, "delay_ms_before"));
    if (count == 1)
        lines->items[lines->count - 1].service = memory_copy_text(field_get_text(worst, "service"));
    free(others);
}

static void word_check(answer_lines *lines, const json_t *answer)
{
    size_t findings = count_of(answer, "findings"), pairs = count_of(answer, "pairs"),
           sites = count_of(answer, "sites");
    char *count = findings ? sim_text("%zu", findings) : memory_copy_text("no");
    ADD(lines, LINE_HEADLINE, "There %s %s finding%s, and %zu pair%s of the %zu site%s %s reachable.",
        verb(findings ? findings : 1), count, findings ? plural(findings) : "", pairs, plural(pairs), sites,
        plural(sites), verb(pairs));
    add_groups(lines, LINE_FINDING, json_object_get(answer, "findings"), 2 * GROUPS_MAX);
    free(count);
}

/* No answer says that nothing is lost where that cannot be known. */
static bool add_doubt(answer_lines *lines, const json_t *answer)
{
    if (!is_set(answer, "settled"))
        ADD(lines, LINE_HEADLINE, "The network never settles, so what follows holds only for one moment.");
    else if (!field_get_number(answer, "working_pairs") && !count_of(answer, "gained"))
        ADD(lines, LINE_HEADLINE,
            "No pair is reachable to begin with, so nothing can be said of what would be lost.");
    return lines->count;
}

static void add_baseline_notes(answer_lines *lines, const json_t *answer)
{
    size_t broken = (size_t)field_get_number(answer, "unreachable_pairs");
    if (!is_set(answer, "settled"))
        ADD(lines, LINE_NOTE, "%s", field_get_text(answer, "unsettled"));
    if (broken)
        ADD(lines, LINE_NOTE, "%zu pair%s of a service %s not reachable to begin with; 'check' says why.",
            broken, plural(broken), verb(broken));
}

/* That a link or node which fails raises alarms is no news. */
static size_t count_telling_alarms(const json_t *answer)
{
    size_t index;
    const json_t *event;
    json_array_foreach(json_object_get(answer, "events"), index, event)
        if (!strncmp(json_string_value(event), "config ", strlen("config ")) ||
            !strncmp(json_string_value(event), "ctl ", strlen("ctl ")))
            return count_of(answer, "alarms");
    return 0;
}

static size_t count_holes(const json_t *answer)
{
    size_t index, count = 0;
    const json_t *finding;
    json_array_foreach(json_object_get(answer, "findings"), index, finding)
        count += !strcmp(field_get_text(finding, "kind"), "mtu");
    return count;
}

/* The first that has changed is in the headline, unless that has worse to tell. */
static void add_changed_limits(answer_lines *lines, const json_t *answer)
{
    static const struct {
        const char *list, *noun, *untried;
    } limits[] = {{"changed_acls", "ACLs", "other traffic"}, {"changed_rates", "rate limits", "load"}};
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        const json_t *ports = json_object_get(answer, limits[i].list);
        bool leads = !lines->count;
        if (json_array_size(ports))
            ADD(lines, leads ? LINE_HEADLINE : LINE_NOTE, "%s %s of %s%s change, and %s was not tried.",
                leads ? "Ping loses and gains no pair, but the" : "The", limits[i].noun,
                json_string_value(json_array_get(ports, 0)), json_array_size(ports) > 1 ? " and others" : "",
                limits[i].untried);
    }
}

static void add_what_if_headline(answer_lines *lines, const json_t *answer)
{
    size_t lost = count_of(answer, "lost"), gained = count_of(answer, "gained"), holes = count_holes(answer),
           working = (size_t)field_get_number(answer, "working_pairs"), alarms = count_telling_alarms(answer);
    char *losses =
        lost    ? sim_text("%zu of %zu pair%s %s lost", lost, working, plural(working), verb(lost))
        : holes ? sim_text("%zu of %zu pair%s lose%s full-size packets", holes, working, plural(working),
                           holes == 1 ? "s" : "")
                : sim_text("No pair is lost, of the %zu that work%s now", working, working == 1 ? "s" : "");
    const char *joint = lost || holes ? "and" : "but";
    if (gained)
        ADD(lines, LINE_HEADLINE, "%s, %s %zu %s gained.", losses, joint, gained, verb(gained));
    else if (count_of(answer, "findings") > holes)
        ADD(lines, LINE_HEADLINE, "%s, %s a segment is split.", losses, joint);
    else if (!lost && !holes && alarms)
        ADD(lines, LINE_HEADLINE, "%s, and none is gained, but %zu alarm%s %s new.", losses, alarms,
            plural(alarms), verb(alarms));
    else if (lost || holes || !(count_of(answer, "changed_acls") + count_of(answer, "changed_rates")))
        ADD(lines, LINE_HEADLINE, "%s, and none is gained.", losses);
    free(losses);
}

static void add_alarms(answer_lines *lines, const json_t *answer)
{
    size_t count = count_telling_alarms(answer);
    for (size_t i = 0; i < count && i < ALARMS_MAX; i++)
        ADD(lines, LINE_NOTE, "New alarm: %s",
            field_get_text(json_array_get(json_object_get(answer, "alarms"), i), "summary"));
    if (count > ALARMS_MAX)
        ADD(lines, LINE_NOTE, "--json lists all %zu new alarms.", count);
}

static void word_what_if(answer_lines *lines, const json_t *answer)
{
    if (!add_doubt(lines, answer))
        add_what_if_headline(lines, answer);
    bool limits_lead = !lines->count;
    if (limits_lead)
        add_changed_limits(lines, answer);
    add_groups(lines, LINE_LOST, json_object_get(answer, "lost"), GROUPS_MAX);
    add_groups(lines, LINE_GAINED, json_object_get(answer, "gained"), GROUPS_MAX);
    add_groups(lines, LINE_FINDING, json_object_get(answer, "findings"), GROUPS_MAX);
    add_moved(lines, json_object_get(answer, "moved"));
    if (!limits_lead)
        add_changed_limits(lines, answer);
    add_alarms(lines, answer);
    const json_t *slowest = json_object_get(answer, "gap_pair");
    if (real_of(answer, "gap_ms") > 0)
        ADD(lines, LINE_NOTE, "The longest outage of a pair that comes back is %.10g ms, for %s with %s.",
            real_of(answer, "gap_ms"), field_get_text(slowest, "from"), field_get_text(slowest, "to"));
    add_baseline_notes(lines, answer);
}

size_t failure_harm(const json_t *failure)
{
    size_t index, count = 0;
    const json_t *pair;
    json_array_foreach(json_object_get(failure, "lost"), index, pair)
        count += !is_set(pair, "own");
    return count;
}

json_t *failures_that_hurt(const json_t *answer)
{
    json_t *hurting = json_array(), *failure;
    size_t index;
    json_array_foreach(json_object_get(answer, "failures"), index, failure)
        if (failure_harm(failure) || !is_set(failure, "settled"))
            json_array_append(hurting, failure);
    return ranked_by(hurting, failure_harm);
}

static void add_failure(answer_lines *lines, const json_t *failure)
{
    size_t harm = failure_harm(failure);
    const char *event = field_get_text(failure, "event");
    if (is_set(failure, "settled"))
        ADD(lines, LINE_FAILURE, "%s cuts %zu pair%s", event, harm, plural(harm));
    else
        ADD(lines, LINE_FAILURE, "%s: %s", event, field_get_text(failure, "unsettled"));
    add_groups(lines, LINE_LOST, json_object_get(failure, "lost"), GROUPS_OF_FAILURE_MAX);
}

static void add_failure_notes(answer_lines *lines, const json_t *failures)
{
    const json_t *failure, *slowest = NULL;
    size_t index, own = 0;
    json_array_foreach(failures, index, failure) {
        own += count_of(failure, "lost") && !failure_harm(failure);
        slowest = real_of(failure, "gap_ms") > real_of(slowest, "gap_ms") ? failure : slowest;
    }
    if (own)
        ADD(lines, LINE_NOTE, "%zu failure%s cut%s only the sites on the node or link that has failed.", own,
            plural(own), own == 1 ? "s" : "");
    if (slowest)
        ADD(lines, LINE_NOTE, "The longest outage of a pair that comes back is %.10g ms, with '%s'.",
            real_of(slowest, "gap_ms"), field_get_text(slowest, "event"));
}

static void word_failures(answer_lines *lines, const json_t *answer)
{
    json_t *hurting = failures_that_hurt(answer);
    size_t count = json_array_size(hurting), all = count_of(answer, "failures");
    if (!add_doubt(lines, answer) && count)
        ADD(lines, LINE_HEADLINE, "%zu of %zu failures cut%s pairs that have no site on what has failed.",
            count, all, count == 1 ? "s" : "");
    else if (!lines->count)
        ADD(lines, LINE_HEADLINE, "None of %zu failures cuts a pair that has no site on what has failed.",
            all);
    for (size_t i = 0; i < count && i < FAILURES_MAX; i++)
        add_failure(lines, json_array_get(hurting, i));
    if (count > FAILURES_MAX)
        ADD(lines, LINE_NOTE, "%zu more such failure%s %s in what --json prints.", count - FAILURES_MAX,
            plural(count - FAILURES_MAX), verb(count - FAILURES_MAX));
    add_failure_notes(lines, json_object_get(answer, "failures"));
    if (is_set(answer, "has_tight_mtus"))
        ADD(lines, LINE_NOTE,
            "Only small packets were sent; 'check' tries full-size ones on the repair and standby paths.");
    add_baseline_notes(lines, answer);
    json_decref(hurting);
}

/* There is a sentence for each stand-in host, and these become one. */
static void add_unmodelled(answer_lines *lines, const json_t *sentences)
{
    size_t index, hosts = 0, others = 0;
    const json_t *sentence;
    json_array_foreach(sentences, index, sentence) {
        const char *text = json_string_value(sentence);
        if (strstr(text, " has a stand-in host"))
            hosts++;
        else if (others++ < UNMODELLED_MAX)
            ADD(lines, LINE_UNMODELLED, "%.*s%s", UNMODELLED_WIDTH_MAX, text,
                strlen(text) > UNMODELLED_WIDTH_MAX ? "..." : "");
    }
    if (hosts)
        ADD(lines, LINE_UNMODELLED, "%zu site%s a stand-in host", hosts, hosts == 1 ? " has" : "s have");
    if (others > UNMODELLED_MAX)
        ADD(lines, LINE_UNMODELLED, "%zu more things, which --json lists", others - UNMODELLED_MAX);
}

answer_lines wording_of(enum question_kind kind, const json_t *answer)
{
    answer_lines lines = {0};
    (kind == QUESTION_CHECK     ? word_check
     : kind == QUESTION_WHAT_IF ? word_what_if
                                : word_failures)(&lines, answer);
    add_unmodelled(&lines, json_object_get(answer, "unmodelled"));
    return lines;
}

void wording_free(answer_lines *lines)
{
    VECTOR_EACH(line, lines) {
        free(line->service);
        free(line->text);
    }
    VECTOR_FREE(lines);
}

const char *wording_label(enum line_kind kind)
{
    static const char *const labels[LINE_UNMODELLED + 1] = {
        [LINE_LOST] = "LOST", [LINE_GAINED] = "GAINED", [LINE_FINDING] = "FINDING", [LINE_MOVED] = "MOVED"};
    return labels[kind] ? labels[kind] : "";
}

void wording_print(FILE *out, const answer_lines *lines)
{
    int width = 0;
    VECTOR_EACH(line, lines)
        if (line->service && (int)strlen(line->service) > width && strlen(line->service) <= SERVICE_WIDTH_MAX)
            width = (int)strlen(line->service);
    VECTOR_EACH(line, lines) {
        char text[SAFE_SIZE], service[SAFE_SIZE];
        text_escape(text, sizeof(text), line->text);
        text_escape(service, sizeof(service), line->service ? line->service : "");
        if (*wording_label(line->kind))
            fprintf(out, "  %-7s %-*s%s%s\n", wording_label(line->kind), width, service,
                    width || *service ? "  " : "", text);
        else
            fprintf(out, "%s%s\n", line->kind == LINE_UNMODELLED ? "unmodelled: " : "", text);
    }
}

/* Turns changes of the database into events. */
#include "news.h"

#include "srv6d/node/events.h"
#include "srv6d/packet/address_text.h"

#define LEARNING_TIME (10 * SECOND)
#define RENAMING_MEMORY (60 * SECOND)

enum {
    RENAMINGS_MAX = 64,
    RENAMINGS_OF_AN_OPERATOR_MAX = 4
};

/* All of one router's links to one neighbor. */
struct bundle {
    isis_id neighbor;
    /* By level and topology, since one link may be listed in each. */
    uint32_t counts[2 * ISIS_LEVEL_COUNT];
    uint32_t metric; /* the lowest */
};

/* What all the fragments of one router say. */
struct isis_claims {
    isis_id id;
    bool exists, overload;
    char name[64];
    VECTOR(struct bundle) bundles;     /* by neighbor */
    VECTOR(struct ip_prefix) locators; /* in order */
};

struct telling {
    struct isis_news *news;
    const struct isis *isis;
    struct node *node;
};

/* For all that starts with an id. */
static int compare_ids(const void *a, const void *b)
{
    return (*(const isis_id *)a > *(const isis_id *)b) - (*(const isis_id *)a < *(const isis_id *)b);
}

static int compare_prefixes(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct ip_prefix));
}

#define SORT(vector, compare) \
    ((vector)->count ? qsort((vector)->items, (vector)->count, VECTOR_ITEM_SIZE(vector), compare) : (void)0)
#define FIND(vector, key, compare)                                                                       \
    ((vector)->count ? bsearch(key, (vector)->items, (vector)->count, VECTOR_ITEM_SIZE(vector), compare) \
                     : NULL)

static void add_fragment(struct isis_claims *claims, const struct isis_lsp *lsp, unsigned level)
{
    if (lsp->id == claims->id) {
        claims->exists = true;
        claims->overload =
            isis_lsp_is_overloaded(lsp, ISIS_MT_STANDARD) || isis_lsp_is_overloaded(lsp, ISIS_MT_IP6);
    }
    if (lsp->content.name && !*claims->name)
        snprintf(claims->name, sizeof(claims->name), "%s", lsp->content.name);
    VECTOR_EACH(link, &lsp->content.links) {
        struct bundle bundle = {link->neighbor, .metric = link->metric};
        bundle.counts[2 * (level - 1) + (link->topology != ISIS_MT_STANDARD)] = 1;
        VECTOR_PUSH(&claims->bundles, bundle);
    }
    VECTOR_EACH(locator, &lsp->content.locators)
        if (!locator->readvertised)
            VECTOR_PUSH(&claims->locators, locator->prefix);
}

static void merge_bundles(struct isis_claims *claims)
{
    size_t kept = 0;
    SORT(&claims->bundles, compare_ids);
    VECTOR_EACH(bundle, &claims->bundles) {
        if (!kept || claims->bundles.items[kept - 1].neighbor != bundle->neighbor) {
            claims->bundles.items[kept++] = *bundle;
            continue;
        }
        struct bundle *whole = &claims->bundles.items[kept - 1];
        for (size_t i = 0; i < COUNT_OF(whole->counts); i++)
            whole->counts[i] += bundle->counts[i];
        whole->metric = bundle->metric < whole->metric ? bundle->metric : whole->metric;
    }
    claims->bundles.count = kept;
}

/* A locator may be listed once for each topology. */
static void merge_locators(struct isis_claims *claims)
{
    size_t kept = 0;
    SORT(&claims->locators, compare_prefixes);
    VECTOR_EACH(prefix, &claims->locators)
        if (!kept || compare_prefixes(prefix, &claims->locators.items[kept - 1]))
            claims->locators.items[kept++] = *prefix;
    claims->locators.count = kept;
}

/* With `old` in the place of `replaced`, if that is given. */
static struct isis_claims read_claims(const struct isis *isis, isis_id id, const struct isis_lsp *replaced,
                                      const struct isis_lsp *old)
{
    struct isis_claims claims = {.id = id};
    ISIS_EACH_LEVEL(level, isis) {
        const struct isis_database *database = &level->database;
        for (size_t i = isis_database_place(database, id);
             i < database->lsps.count && isis_id_node(database->lsps.items[i]->id) == id; i++) {
            const struct isis_lsp *lsp = database->lsps.items[i] == replaced ? old : database->lsps.items[i];
            if (lsp && !lsp->purged)
                add_fragment(&claims, lsp, level->number);
        }
    }
    merge_bundles(&claims);
    merge_locators(&claims);
    return claims;
}

static void free_claims(struct isis_claims *claims)
{
    VECTOR_FREE(&claims->bundles);
    VECTOR_FREE(&claims->locators);
}

bool isis_renaming_is_contest(const struct isis_renaming *renaming, nanos now)
{
    return renaming->count > RENAMINGS_OF_AN_OPERATOR_MAX && now < renaming->last + RENAMING_MEMORY;
}

static void note_renaming(struct isis_news *news, isis_id id, const char *one, const char *other, nanos now)
{
    struct isis_renaming renaming = {.id = id, .count = 1, .last = now};
    for (size_t i = news->renamings.count; i--;) {
        const struct isis_renaming *known = &news->renamings.items[i];
        bool is_recent = now < known->last + RENAMING_MEMORY;
        if (is_recent && known->id == id)
            renaming.count += known->count;
        if (!is_recent || known->id == id)
            VECTOR_REMOVE(&news->renamings, i);
    }
    bool is_in_order = strcmp(one, other) < 0;
    snprintf(renaming.names[!is_in_order], sizeof(renaming.names[0]), "%s", one);
    snprintf(renaming.names[is_in_order], sizeof(renaming.names[0]), "%s", other);
    if (news->renamings.count < RENAMINGS_MAX)
        VECTOR_PUSH(&news->renamings, renaming);
}

void isis_news_note(struct isis_news *news, const struct isis *isis, const struct isis_lsp *old,
                    const struct isis_lsp *lsp, nanos now)
{
    isis_id id = isis_id_node(lsp->id);
    if (id == isis->id)
        return;
    if (old && old->content.name && lsp->content.name && strcmp(old->content.name, lsp->content.name) != 0)
        note_renaming(news, id, old->content.name, lsp->content.name, now);
    size_t place = 0;
    for (size_t end = news->before.count; place < end;) {
        size_t middle = (place + end) / 2;
        if (news->before.items[middle].id < id)
            place = middle + 1;
        else
            end = middle;
    }
    if (place == news->before.count || news->before.items[place].id != id)
        *VECTOR_INSERT(&news->before, place) = read_claims(isis, id, lsp, old);
}

/* A purged LSP has lost its name. */
static json_t *name_of(const struct telling *telling, isis_id id)
{
    const struct isis_claims *before = FIND(&telling->news->before, &id, compare_ids);
    const char *name = isis_name(telling->isis, id);
    return string_json(name ? name : before && *before->name ? before->name : isis_node_text(id).text);
}

/* Once trouble has been told of, its end must be too. */
static bool is_worth_telling(const struct telling *telling, enum trouble trouble)
{
    nanos now = node_now(telling->node);
    if (trouble == TROUBLE_BEGINS)
        telling->news->learned_at = time_earlier(telling->news->learned_at, now);
    return now >= telling->news->learned_at;
}

static json_t *router_event(const struct telling *telling, const char *kind, isis_id id, const char *state)
{
    json_t *event = event_new(telling->node, kind);
    field_set(event, "router", name_of(telling, id));
    field_text(event, "system_id", isis_node_text(id).text);
    field_text(event, "state", state);
    return event;
}

static unsigned links_in(const struct bundle *bundle)
{
    unsigned most = 0;
    for (size_t i = 0; bundle && i < COUNT_OF(bundle->counts); i++)
        most = bundle->counts[i] > most ? bundle->counts[i] : most;
    return most;
}

static unsigned links_to(const struct isis_claims *claims, isis_id neighbor)
{
    return claims->exists ? links_in(FIND(&claims->bundles, &neighbor, compare_ids)) : 0;
}

/* As SPF has it, a link works while both ends announce it. */
static unsigned links_between(const struct isis_claims *a, const struct isis_claims *b)
{
    unsigned there = links_to(a, b->id), back = links_to(b, a->id);
    return there < back ? there : back;
}

static json_t *link_event(const struct telling *telling, isis_id from, isis_id to, const char *state,
                          struct problem *subject)
{
    json_t *event = event_new(telling->node, "isis-link");
    field_set(event, "from", name_of(telling, from));
    field_set(event, "to", name_of(telling, to));
    field_text(event, "state", state);
    problem_set(subject, "%s - %s", field_get_text(event, from < to ? "from" : "to"),
                field_get_text(event, from < to ? "to" : "from"));
    return event;
}

static void tell_of_links(const struct telling *telling, isis_id from, isis_id to, unsigned had, unsigned has)
{
    enum trouble trouble = has < had ? TROUBLE_BEGINS : TROUBLE_ENDS;
    if (!is_worth_telling(telling, trouble))
        return;
    struct problem subject, rest = {""};
    json_t *event = link_event(telling, from, to, has < had ? "down" : "up", &subject);
    field_number(event, "links", has);
    if (had && has)
        problem_set(&rest, "; they now have %u", has);
    event_record(telling->node, event, (struct event_summary){subject.text, trouble, LOGGED_AS_DETAIL},
                 "IS-IS: %s link between %s and %s is %s%s", had && has ? "a" : "the",
                 field_get_text(event, "from"), field_get_text(event, "to"), field_get_text(event, "state"),
                 rest.text);
}

static void tell_of_metric(const struct telling *telling, isis_id from, const struct bundle *before,
                           const struct bundle *after)
{
    struct problem subject;
    json_t *event = link_event(telling, from, after->neighbor, "metric", &subject);
    field_number(event, "metric", after->metric);
    event_record(telling->node, event, (struct event_summary){subject.text, TROUBLE_NONE, LOGGED_AS_DETAIL},
                 "IS-IS: the metric from %s to %s has changed from %u to %u", field_get_text(event, "from"),
                 field_get_text(event, "to"), before->metric, after->metric);
}

/* This router's own links have the events of their adjacencies. */
static void compare_link(const struct telling *telling, const struct isis_claims *before,
                         const struct isis_claims *after, isis_id neighbor)
{
    if (links_to(before, neighbor) == links_to(after, neighbor) || neighbor == telling->isis->id)
        return;
    struct isis_claims far_after = read_claims(telling->isis, neighbor, NULL, NULL);
    const struct isis_claims *far_before = FIND(&telling->news->before, &neighbor, compare_ids);
    if (!far_before)
        far_before = &far_after;
    /* Where both ends have changed, the one with the lower id tells. */
    bool is_told = neighbor < after->id && links_to(far_before, after->id) != links_to(&far_after, after->id);
    unsigned had = links_between(before, far_before), has = links_between(after, &far_after);
    if (had != has && !is_told)
        tell_of_links(telling, after->id, neighbor, had, has);
    free_claims(&far_after);
}

static void compare_links(const struct telling *telling, const struct isis_claims *before,
                          const struct isis_claims *after)
{
    VECTOR_EACH(old, &before->bundles) {
        const struct bundle *bundle = FIND(&after->bundles, &old->neighbor, compare_ids);
        compare_link(telling, before, after, old->neighbor);
        if (links_in(bundle) == links_in(old) && bundle && bundle->metric != old->metric)
            tell_of_metric(telling, after->id, old, bundle);
    }
    if (!is_worth_telling(telling, TROUBLE_ENDS))
        return;
    VECTOR_EACH(bundle, &after->bundles)
        if (!FIND(&before->bundles, &bundle->neighbor, compare_ids))
            compare_link(telling, before, after, bundle->neighbor);
}

/* Of each that `claims` has and `other` lacks. */
static void tell_of_locators(const struct telling *telling, const struct isis_claims *claims,
                             const struct isis_claims *other, bool is_lost)
{
    enum trouble trouble = is_lost ? TROUBLE_BEGINS : TROUBLE_ENDS;
    VECTOR_EACH(prefix, &claims->locators) {
        if (FIND(&other->locators, prefix, compare_prefixes) || !is_worth_telling(telling, trouble))
            continue;
        json_t *event = router_event(telling, "locator", claims->id, is_lost ? "withdrawn" : "announced");
        field_text(event, "prefix", prefix_text(prefix).text);
        event_record(telling->node, event,
                     (struct event_summary){field_get_text(event, "prefix"), trouble, LOGGED_AS_DETAIL},
                     "IS-IS: %s %s announces the locator %s", field_get_text(event, "router"),
                     is_lost ? "no longer" : "now", field_get_text(event, "prefix"));
    }
}

static void tell_of_overload(const struct telling *telling, const struct isis_claims *claims)
{
    enum trouble trouble = claims->overload ? TROUBLE_BEGINS : TROUBLE_ENDS;
    if (!is_worth_telling(telling, trouble))
        return;
    json_t *event = router_event(telling, "overload", claims->id, claims->overload ? "set" : "cleared");
    const char *name = field_get_text(event, "router");
    event_record(telling->node, event, (struct event_summary){name, trouble, LOGGED_AS_DETAIL},
                 "IS-IS: %s %s", name,
                 claims->overload ? "has set its overload bit, so no path leads through it"
                                  : "has cleared its overload bit");
}

static void compare_router(const struct telling *telling, const struct isis_claims *before)
{
    struct isis_claims after = read_claims(telling->isis, before->id, NULL, NULL);
    compare_links(telling, before, &after);
    if (after.exists && before->overload != after.overload)
        tell_of_overload(telling, &after);
    /* A router that comes or goes as a whole has one event, which lists its locators. */
    if (before->exists && after.exists) {
        tell_of_locators(telling, before, &after, true);
        tell_of_locators(telling, &after, before, false);
    }
    free_claims(&after);
}

static void tell_of_reach(const struct telling *telling, isis_id id, bool is_lost)
{
    enum trouble trouble = is_lost ? TROUBLE_BEGINS : TROUBLE_ENDS;
    if (!is_worth_telling(telling, trouble))
        return;
    struct isis_claims present = read_claims(telling->isis, id, NULL, NULL);
    const struct isis_claims *before = is_lost ? FIND(&telling->news->before, &id, compare_ids) : NULL;
    const struct isis_claims *claims = before ? before : &present;
    json_t *event = router_event(telling, "isis-router", id, is_lost ? "unreachable" : "reachable");
    VECTOR_EACH(prefix, &claims->locators)
        field_append(event, "locators", string_json(prefix_text(prefix).text));
    const char *name = field_get_text(event, "router");
    event_record(telling->node, event, (struct event_summary){name, trouble, LOGGED_AS_DETAIL},
                 "IS-IS: %s %s%s%s", name, is_lost ? "can no longer be reached" : "can be reached",
                 claims->locators.count ? ", with its locator " : "",
                 claims->locators.count ? prefix_text(claims->locators.items).text : "");
    free_claims(&present);
}

static void compare_reach(const struct telling *telling)
{
    __typeof__(telling->news->reached) before = telling->news->reached, after = {0}, reached = {0};
    size_t place = 0;
    ISIS_EACH_LEVEL(level, telling->isis)
        VECTOR_EACH(lsp, &level->database.lsps)
            if (isis_lsp_is_reached(*lsp) && !isis_id_is_pseudonode((*lsp)->id) &&
                (*lsp)->id != telling->isis->id)
                VECTOR_PUSH(&reached, (*lsp)->id);
    if (telling->isis->runs == ISIS_BOTH_LEVELS)
        SORT(&reached, compare_ids);
    VECTOR_EACH(each, &reached) {
        isis_id id = *each;
        if (after.count && after.items[after.count - 1] == id)
            continue;
        VECTOR_PUSH(&after, id);
        while (place < before.count && before.items[place] < id)
            tell_of_reach(telling, before.items[place++], true);
        if (place < before.count && before.items[place] == id)
            place++;
        else
            tell_of_reach(telling, id, false);
    }
    while (place < before.count)
        tell_of_reach(telling, before.items[place++], true);
    VECTOR_FREE(&before);
    VECTOR_FREE(&reached);
    telling->news->reached = after;
}

static void forget_claims(struct isis_news *news)
{
    VECTOR_EACH(claims, &news->before)
        free_claims(claims);
    VECTOR_FREE(&news->before);
}

void isis_news_tell(struct isis_news *news, const struct isis *isis, struct node *node)
{
    struct telling telling = {news, isis, node};
    if (!news->has_reached_any)
        news->learned_at = node_now(node) + LEARNING_TIME;
    VECTOR_EACH(before, &news->before)
        compare_router(&telling, before);
    compare_reach(&telling);
    news->has_reached_any |= news->reached.count > 0;
    forget_claims(news);
}

void isis_news_free(struct isis_news *news)
{
    forget_claims(news);
    VECTOR_FREE(&news->reached);
    VECTOR_FREE(&news->renamings);
    *news = (struct isis_news){0};
}

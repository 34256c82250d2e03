/* The route lines of a file. There may be millions, so a line costs only its prefix and its number. */
#include "routes.h"
#include "srv6d/config/reach.h"
#include "srv6d/config/sections.h"

/* What follows the prefix on some lines. It is read into `target` in the second pass. */
struct route_ending {
    struct hash_link link;
    struct route_target *target;
    const struct vrf_config *checked_in, *warned_in;
    size_t length;
    char text[];
};

struct held_route {
    struct route_ending *ending;
    struct ip_prefix prefix;
    line_id line;
};

typedef VECTOR(struct held_route) held_route_list;

struct route_lines {
    struct hash_table endings;
    VECTOR(held_route_list) by_vrf;
    size_t count;
};

struct route_lines *route_lines_new(void)
{
    struct route_lines *lines = NEW(struct route_lines);
    hash_init(&lines->endings, 16);
    return lines;
}

void route_lines_free(struct route_lines *lines)
{
    VECTOR_EACH(routes, &lines->by_vrf)
        VECTOR_FREE(routes);
    VECTOR_FREE(&lines->by_vrf);
    claims_free(&lines->endings);
    free(lines);
}

static held_route_list *held_routes(struct reader *reader, const struct vrf_config *vrf)
{
    struct route_lines *lines = config_reader(reader)->route_lines;
    while (lines->by_vrf.count <= vrf->index)
        VECTOR_PUSH(&lines->by_vrf, (held_route_list){0});
    return &lines->by_vrf.items[vrf->index];
}

static struct route_ending *hold_ending(struct reader *reader, const char *text)
{
    struct hash_table *endings = &config_reader(reader)->route_lines->endings;
    size_t length = strlen(text);
    uint64_t hash = hash_bytes(0, text, length);
    HASH_EACH_MATCH(link, endings, hash) {
        struct route_ending *ending = caa_container_of(link, struct route_ending, link);
        if (ending->length == length && !memcmp(ending->text, text, length))
            return ending;
    }
    size_t size = sizeof(struct route_ending) + length + 1;
    if (!reader_hold(reader, size + sizeof(struct route_target)))
        return NULL;
    struct route_ending *ending = memory_new(size);
    ending->length = length;
    memcpy(ending->text, text, length + 1);
    hash_grow(endings);
    hash_insert(endings, &ending->link, hash);
    return ending;
}

/* A prefix with no length may have a netmask at the start of its ending, or be a slip. */
static bool check_length(struct reader *reader, struct word_cursor *cursor, const struct ip_prefix *prefix,
                         const char *ending)
{
    if (strchr(cursor->word, '/'))
        return true;
    char start[32];
    snprintf(start, sizeof(start), "%s", ending ? ending : "");
    cursor->rest = words_split(start, &reader->words);
    bool good = word_expect_no_netmask(cursor, prefix);
    cursor->rest = (struct words){0};
    if (good && word_lacks_length(cursor, prefix))
        ERRORS_WARN(&reader->errors, reader->last_line,
                    "route: '%s' has no length, so this is a host route; did you mean a network, such as "
                    "'%s'? If not, write /%u",
                    cursor->word, prefix_text_guessed(&prefix->addr).text, prefix->length);
    return good;
}

static void add_route(struct reader *reader, struct section *section, char *text)
{
    const char *first = words_unquote(strsep(&text, " "));
    struct problem problem;
    struct word_cursor cursor = {.rest = {&first, 1}, .problem = &problem};
    struct held_route route = {.line = reader->last_line};
    if (!route_read_prefix(&cursor, &route.prefix) || !check_length(reader, &cursor, &route.prefix, text)) {
        errors_add(&reader->errors, route.line, "route: %s", problem.text);
        return;
    }
    if (!reader_count(reader, route.line, &config_reader(reader)->route_lines->count, CONFIG_ROUTES_MAX,
                      "routes"))
        return;
    route.ending = hold_ending(reader, text ? text : "");
    if (route.ending)
        VECTOR_PUSH(held_routes(reader, section->object), route);
}

static void add_routes(struct reader *reader, struct section *section, char *value)
{
    value = words_unquote(value);
    for (char *text; (text = strsep(&value, ","));) {
        text += strspn(text, " ");
        if (*text)
            add_route(reader, section, words_unquote(text));
    }
}

const struct value_type route_lines_value = {.scan = add_routes};

static bool read_ending(struct reader *reader, struct route_ending *ending, struct problem *problem)
{
    /* The text stays whole, so that every line with a fault gets its error. */
    char *text = memory_copy_text(ending->text);
    struct word_cursor cursor = {
        .rest = words_split(text, &reader->words), .names = reader->config->names, .problem = problem};
    struct route_target target;
    bool good = route_read_target(&cursor, &target);
    free(text);
    if (good) {
        ending->target = memory_copy(&target, sizeof(target));
        VECTOR_PUSH(&reader->config->targets, ending->target);
    }
    return good;
}

static bool settle_route(struct reader *reader, const struct vrf_config *vrf, struct held_route *route,
                         struct problem *problem)
{
    const struct config *config = reader->config;
    struct route_ending *ending = route->ending;
    if (!ending->target && !read_ending(reader, ending, problem))
        return false;
    if (ending->checked_in != vrf) {
        const struct vrf_config *next_hop_vrf = ending->target->policy ? config->vrfs.items[0] : vrf;
        if (!route_check_target(config, vrf, ending->target, !vrf_is_unsure(reader, next_hop_vrf), problem))
            return false;
        ending->checked_in = vrf;
    }
    return route_check_prefix(&route->prefix, ending->target, problem);
}

static int compare_routes(const void *left, const void *right)
{
    const struct held_route *a = *(struct held_route *const *)left, *b = *(struct held_route *const *)right;
    int order = memcmp(&a->prefix, &b->prefix, sizeof(a->prefix));
    return order ? order : (a > b) - (a < b);
}

/* The routes are in the order of their prefixes. An exactly repeated line is no new path. */
static void count_paths(struct reader *reader, struct held_route *const *routes, size_t count)
{
    const struct route_target *paths[PATHS_PER_PREFIX_MAX + 1];
    size_t known = 0;
    for (size_t i = 0; i < count; i++) {
        const struct held_route *route = routes[i];
        if (i && !SAME(&route->prefix, &routes[i - 1]->prefix))
            known = 0;
        size_t same = 0;
        while (same < known && !SAME(paths[same], route->ending->target))
            same++;
        if (same < known || known > PATHS_PER_PREFIX_MAX)
            continue;
        paths[known++] = route->ending->target;
        if (known > PATHS_PER_PREFIX_MAX)
            errors_add(&reader->errors, route->line,
                       "route: '%s' is past the limit of %d lines for one prefix",
                       prefix_text(&route->prefix).text, PATHS_PER_PREFIX_MAX);
    }
}

/* Lines are first counted by a hash of their prefix, so that only those of a crowded count are sorted. */
static void check_path_counts(struct reader *reader, const held_route_list *routes)
{
    size_t size = routes->count / 4 + 1;
    uint8_t *counts = memory_new(size);
    VECTOR_EACH(route, routes) {
        uint8_t *count = &counts[hash_bytes(0, &route->prefix, sizeof(route->prefix)) % size];
        *count += *count < UINT8_MAX;
    }
    VECTOR(struct held_route *) crowded = {0};
    VECTOR_EACH(route, routes) {
        uint8_t count = counts[hash_bytes(0, &route->prefix, sizeof(route->prefix)) % size];
        if (count > PATHS_PER_PREFIX_MAX && route->ending->target)
            VECTOR_PUSH(&crowded, route);
    }
    if (crowded.count)
        qsort(crowded.items, crowded.count, sizeof(*crowded.items), compare_routes);
    count_paths(reader, crowded.items, crowded.count);
    VECTOR_FREE(&crowded);
    free(counts);
}

void route_lines_check(struct reader *reader, struct section *section)
{
    struct vrf_config *vrf = section->object;
    held_route_list *routes = held_routes(reader, vrf);
    struct problem problem;
    VECTOR_EACH(route, routes) {
        if (errors_are_full(&reader->errors))
            return;
        if (!settle_route(reader, vrf, route, &problem))
            errors_add(&reader->errors, route->line, "route %s: %s",
                       route->prefix.addr.family ? prefix_text(&route->prefix).text : "default",
                       problem.text);
    }
    check_path_counts(reader, routes);
    for (size_t i = 0; !vrf->index && !reader->errors.found.count && i < routes->count; i++)
        reach_add_route(reader, &routes->items[i].prefix);
}

static void warn_target(struct reader *reader, line_id line, const struct vrf_config *vrf,
                        const struct route_target *target)
{
    const struct ip_addr *next_hop = route_target_next_hop(target);
    if (next_hop->family)
        reach_warn_next_hop(reader, line, next_hop, route_target_port(reader->config, vrf, target));
    else if (target->kind == ROUTE_ENCAP && !target->port)
        reach_warn_sid(reader, line, target->policy, IS_ZERO(&target->sid) ? NULL : &target->sid, vrf);
}

/* Lines that end alike get one warning, at the first. */
void route_lines_warn(struct reader *reader, struct section *section)
{
    const struct vrf_config *vrf = section->object;
    const held_route_list *routes = held_routes(reader, vrf);
    VECTOR_EACH(route, routes) {
        if (route->ending->warned_in != vrf)
            warn_target(reader, route->line, vrf, route->ending->target);
        route->ending->warned_in = vrf;
    }
}

/* In place, so that a full table is never in memory twice. */
static void hand_over(held_route_list *routes, struct vrf_config *vrf)
{
    _Static_assert(sizeof(struct route_config) <= sizeof(struct held_route), "a route outgrows its line");
    vrf->routes.items = (struct route_config *)routes->items;
    vrf->routes.count = vrf->routes.capacity = routes->count;
    for (size_t i = 0; i < vrf->routes.count; i++) {
        struct held_route held = routes->items[i];
        vrf->routes.items[i] = (struct route_config){held.ending->target, held.prefix, false};
    }
    memset(routes, 0, sizeof(*routes));
}

void route_lines_hand_over(struct reader *reader)
{
    VECTOR_EACH(vrf, &reader->config->vrfs)
        hand_over(held_routes(reader, *vrf), *vrf);
}

/* The keys `segments` and `path` of a [policy]. */
#include "policy_paths.h"

#define NODE_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.:_-"

const char *const policy_metric_names[POLICY_METRIC_COUNT] = {"igp", "delay", "te"};

static bool take_segment(struct word_cursor *cursor, segment_vector *segments)
{
    struct ip6_addr segment;
    if (!word_take_sid(cursor, &segment))
        return false;
    if (segments->count < POLICY_SEGMENTS_MAX) {
        VECTOR_PUSH(segments, segment);
        return true;
    }
    cursor->rest.count = 0;
    return word_refuse(cursor, "is past the limit of %d segments in a policy", POLICY_SEGMENTS_MAX);
}

static bool read_segment(const struct field *field, struct word_cursor *cursor)
{
    return take_segment(cursor, &((struct policy_config *)field->object)->segments);
}

static void print_segments(FILE *out, const struct key *key, const void *place)
{
    const struct policy_config *policy = place;
    if (!policy->segments.count)
        return;
    fprintf(out, "%s =", key->name);
    VECTOR_EACH(segment, &policy->segments)
        fprintf(out, "%s %s", segment == policy->segments.items ? "" : ",", ip6_text(segment).text);
    fputc('\n', out);
}

static void free_segments(void *place)
{
    VECTOR_FREE(&((struct policy_config *)place)->segments);
}

const struct value_type policy_segments_value = {
    .read = read_segment, .print = print_segments, .free = free_segments};

static bool take_written(struct word_cursor *cursor, struct policy_path_config *path)
{
    do {
        if (!take_segment(cursor, &path->segments))
            return false;
        if (word_take_if(cursor, "weight"))
            return word_take_number(cursor, 1, ROUTE_WEIGHT_MAX, &path->weight) && word_expect_end(cursor);
    } while (cursor->rest.count);
    return true;
}

enum dynamic_word {
    WORD_METRIC,
    WORD_AVOID,
    WORD_EXCLUDE
};

static bool take_constraint(struct word_cursor *cursor, enum dynamic_word word,
                            struct policy_path_config *path)
{
    struct policy_constraint constraint = {0};
    if (path->constraints.count == POLICY_CONSTRAINTS_MAX)
        return word_refuse(cursor, "is past the limit of %d constraints in a path", POLICY_CONSTRAINTS_MAX);
    if (word == WORD_EXCLUDE && !word_take_number(cursor, 0, POLICY_AFFINITY_MAX, &constraint.affinity))
        return false;
    if (word == WORD_AVOID) {
        struct word_cursor attempt = *cursor;
        if (!word_take_address(&attempt, FAMILY_NONE, &constraint.address))
            constraint.address = (struct ip_addr){0};
        const char *node = word_take(cursor, "a router's name, system id or address");
        if (!node)
            return false;
        if (strlen(node) > UINT8_MAX || node[strspn(node, NODE_CHARACTERS)])
            return word_refuse(cursor, "is not a router's name, system id or address");
        constraint.node = memory_copy_text(node);
    }
    VECTOR_PUSH(&path->constraints, constraint);
    return true;
}

static bool take_dynamic(struct word_cursor *cursor, struct policy_path_config *path)
{
    static const char *const words[] = {"metric", "avoid", "exclude"};
    unsigned seen = 0, word, metric = POLICY_METRIC_IGP;
    while (cursor->rest.count) {
        seen &= BIT(WORD_METRIC);
        if (!word_take_option(cursor, CHOICES(words), &seen, &word))
            return false;
        if (word == WORD_METRIC ? !word_take_choice(cursor, CHOICES(policy_metric_names), &metric)
                                : !take_constraint(cursor, word, path))
            return false;
    }
    path->metric = metric;
    return true;
}

static void free_path(struct policy_path_config *path)
{
    VECTOR_EACH(constraint, &path->constraints)
        free(constraint->node);
    VECTOR_FREE(&path->constraints);
    VECTOR_FREE(&path->segments);
}

static bool take_path(struct word_cursor *cursor, const struct policy_config *policy,
                      struct policy_path_config *path)
{
    static const char *const kinds[] = {"segments", "dynamic"};
    unsigned is_dynamic;
    if (policy->paths.count == POLICY_PATHS_MAX)
        return problem_set(cursor->problem, "a policy has at most %d paths", POLICY_PATHS_MAX);
    if (!word_take_number(cursor, 0, UINT32_MAX, &path->preference) ||
        !word_take_choice(cursor, CHOICES(kinds), &is_dynamic))
        return false;
    return is_dynamic ? take_dynamic(cursor, path) : take_written(cursor, path);
}

static bool read_path(const struct field *field, struct word_cursor *cursor)
{
    struct policy_config *policy = field->object;
    struct policy_path_config path = {.weight = 1};
    if (!take_path(cursor, policy, &path)) {
        free_path(&path);
        return false;
    }
    size_t place = policy->paths.count;
    while (place && policy->paths.items[place - 1].preference < path.preference)
        place--;
    *VECTOR_INSERT(&policy->paths, place) = path;
    return true;
}

static void print_path(FILE *out, const struct policy_path_config *path)
{
    if (policy_path_is_dynamic(path))
        fprintf(out, " dynamic metric %s", policy_metric_names[path->metric]);
    else
        fputs(" segments", out);
    VECTOR_EACH(segment, &path->segments)
        fprintf(out, " %s", ip6_text(segment).text);
    VECTOR_EACH(constraint, &path->constraints) {
        if (constraint->node)
            fprintf(out, " avoid %s", constraint->node);
        else
            fprintf(out, " exclude %u", constraint->affinity);
    }
    if (path->weight != 1)
        fprintf(out, " weight %u", path->weight);
}

static void print_paths(FILE *out, const struct key *key, const void *place)
{
    const struct policy_config *policy = place;
    for (size_t i = 0; !policy->segments.count && i < policy->paths.count; i++) {
        fprintf(out, "%s = %u", key->name, policy->paths.items[i].preference);
        print_path(out, &policy->paths.items[i]);
        fputc('\n', out);
    }
}

static void free_paths(void *place)
{
    struct policy_config *policy = place;
    VECTOR_EACH(path, &policy->paths)
        free_path(path);
    VECTOR_FREE(&policy->paths);
}

const struct value_type policy_path_value = {.read = read_path, .print = print_paths, .free = free_paths};

bool policy_has_dynamic_path(const struct policy_config *policy)
{
    VECTOR_EACH(path, &policy->paths)
        if (policy_path_is_dynamic(path))
            return true;
    return false;
}

bool policy_paths_share_objective(const struct policy_path_config *a, const struct policy_path_config *b)
{
    bool same = a->metric == b->metric && a->constraints.count == b->constraints.count;
    for (size_t i = 0; same && i < a->constraints.count; i++) {
        const struct policy_constraint *one = &a->constraints.items[i], *other = &b->constraints.items[i];
        same = one->node && other->node ? strcmp(one->node, other->node) == 0
                                        : one->node == other->node && one->affinity == other->affinity;
    }
    return same;
}

struct segment_list policy_written_list(const struct policy_config *policy, const segment_vector *segments)
{
    return (struct segment_list){.policy = policy->name,
                                 .segments = segments->items,
                                 .count = segments->count,
                                 .reduced = policy->reduced,
                                 .compression = policy->compression,
                                 .format = policy->format};
}

/* A plain segment stands alone, and the runs between those are compressed one by one. */
size_t segment_list_pack(const struct segment_list *list, const struct ip6_addr *sid,
                         struct ip6_addr packed[POLICY_SEGMENTS_MAX + 1])
{
    struct ip6_addr all[POLICY_SEGMENTS_MAX + 1];
    size_t count = list->count, first = 0, entries = 0;
    if (count > POLICY_SEGMENTS_MAX)
        return 0;
    for (size_t i = 0; i < count; i++)
        all[i] = list->segments[i];
    if (sid)
        all[count++] = *sid;
    for (uint32_t plain = list->plain; plain; plain &= plain - 1) {
        size_t place = (size_t)__builtin_ctz(plain);
        if (place >= list->count)
            break;
        entries +=
            csid_compress(all + first, place - first, list->compression, list->format, packed + entries);
        packed[entries++] = all[place];
        first = place + 1;
    }
    return entries +
           csid_compress(all + first, count - first, list->compression, list->format, packed + entries);
}

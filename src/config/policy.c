/* [policy NAME] */
#include "policy_paths.h"
#include "srv6d/packet/headers.h"

static const char *const compression_names[] = {
    [COMPRESS_NO] = "no", [COMPRESS_NEXT_CSID] = "next-csid", [COMPRESS_REPLACE_CSID] = "replace-csid"};

/* `no` is also a boolean, so its other spellings are taken too. */
static bool read_compression(const struct field *field, struct word_cursor *cursor)
{
    static const char *const other_spellings[] = {"off", "false", "0"};
    struct word_cursor attempt = *cursor;
    unsigned spelling;
    if (!word_take_choice(&attempt, CHOICES(other_spellings), &spelling))
        return choice_value.read(field, cursor);
    *cursor = attempt;
    return true;
}

static void print_compression(FILE *out, const struct key *key, const void *place)
{
    choice_value.print(out, key, place);
}

static const struct value_type compression_value = {.read = read_compression, .print = print_compression};

static const struct foreign_word foreign_keys[] = {
    {"segs|segment-list|sid-list", "'segments'"},
    {"candidate-path|candidate|preference", "'path = PREFERENCE segments SID...'"},
    {"bfd|sbfd|s-bfd", "'liveness = yes'"},
    {"mode", "'reduced = yes' for encap.red, or 'reduced = no' for encap"},
    {0},
};

static const char *const fallback_names[] = {[FALLBACK_SHORTEST] = "shortest", [FALLBACK_DROP] = "drop"};

#define POLICY(member) MEMBER(struct policy_config, member)

static const struct key policy_keys[] = {
    DESCRIPTION_KEY(struct policy_config),
    {"segments", &policy_segments_value, .flags = KEY_LIST},
    {"path", &policy_path_value, .flags = KEY_LIST | KEY_WORDS},
    {"reduced", &boolean_value, POLICY(reduced), .preset = "yes"},
    {"compress", &compression_value, POLICY(compression), "no", ONE_OF(compression_names)},
    {"block-length", &number_value, POLICY(format.block_length), "32", KEY_HARMLESS,
     .unfit_for = BIT(COMPRESS_NO), .min = 1, .max = BLOCK_LENGTH_MAX},
    {"csid-length", &number_value, POLICY(format.csid_length), "16", KEY_HARMLESS,
     .unfit_for = BIT(COMPRESS_NO), .min = 1, .max = CSID_LENGTH_MAX},
    {"color", &optional_number_value, POLICY(color), .max = UINT32_MAX},
    {"endpoint", &address_value, POLICY(endpoint)},
    {"fallback", &choice_value, POLICY(fallback), ONE_OF(fallback_names)},
    {"liveness", &boolean_value, POLICY(liveness), "no", KEY_QUIET},
    {"liveness-interval", &number_value, POLICY(liveness_interval), "100", KEY_QUIET, .min = 10,
     .max = 60000},
};

static unsigned policy_traits(const void *object)
{
    return BIT(((const struct policy_config *)object)->compression);
}

static void check_color(struct reader *reader, const struct section *section)
{
    static const char colors; /* the scope of claims */
    struct policy_config *policy = section->object;
    if (!policy->color.given || section_failed(section, "endpoint"))
        return;
    uint8_t name[4 + sizeof(policy->endpoint)];
    put32(name, policy->color.value);
    memcpy(name + 4, &policy->endpoint, sizeof(policy->endpoint));
    const struct claim *earlier = claim_make(&reader->claims, &colors, name, sizeof(name), 0, policy);
    if (earlier)
        section_error(reader, section, "color",
                      policy->endpoint.family ? "this color and endpoint are also those of [policy %s]"
                                              : "[policy %s] is also made on demand for this color",
                      ((struct policy_config *)earlier->holder)->name);
}

static void finish_paths(struct reader *reader, const struct section *section)
{
    struct policy_config *policy = section->object;
    if (section_has(section, "segments") && section_has(section, "path"))
        section_error(reader, section, "path",
                      "'segments' is a policy's only path; write it as a 'path' too");
    else if (!section_has(section, "segments") && !section_has(section, "path"))
        section_error(reader, section, NULL, "the key 'segments' is missing, or a 'path'");
    if (!policy->segments.count || policy->paths.count)
        return;
    struct policy_path_config path = {.preference = POLICY_PREFERENCE_DEFAULT, .weight = 1};
    VECTOR_EACH(segment, &policy->segments)
        VECTOR_PUSH(&path.segments, *segment);
    VECTOR_PUSH(&policy->paths, path);
}

static void check_endpoint(struct reader *reader, const struct section *section)
{
    const struct policy_config *policy = section->object;
    bool is_dynamic = policy_has_dynamic_path(policy);
    if (section->failed || policy->color.given)
        return;
    if (is_dynamic && !policy->endpoint.family)
        section_error(reader, section, "path", "a dynamic path needs an 'endpoint' to lead to, or a 'color'");
    else if (!is_dynamic && !policy->liveness && policy->endpoint.family)
        section_error(reader, section, "endpoint",
                      "'endpoint' needs a 'color', a dynamic path or 'liveness'");
}

static void finish_policy(struct reader *reader, struct section *section)
{
    struct policy_config *policy = section->object;
    struct problem problem;
    bool replaces = policy->compression == COMPRESS_REPLACE_CSID;
    if (replaces && !section_has(section, "csid-length"))
        policy->format.csid_length = 32;
    locator_finish_format(reader, section, &policy->format);
    finish_paths(reader, section);
    check_color(reader, section);
    check_endpoint(reader, section);
    bool good = !section->failed;
    if (good && replaces && !replace_csid_check_format(policy->format, &problem)) {
        section_error(reader, section, section_has(section, "csid-length") ? "csid-length" : "block-length",
                      "%s", problem.text);
        good = false;
    }
    /* So that the routes which use a faulty policy are not reported too. */
    if (!good)
        policy->compression = COMPRESS_NO;
}

static void warn_of_policy(struct reader *reader, struct section *section)
{
    const struct policy_config *policy = section->object;
    if (!reader->config->isis && policy_has_dynamic_path(policy))
        section_warning(reader, section, "path", "without [isis], no dynamic path can be computed");
    if (!reader->config->isis && policy->liveness)
        section_warning(reader, section, "liveness", "without [isis], 'liveness' has no effect");
    if (!policy->liveness && section_has(section, "liveness-interval"))
        section_warning(reader, section, "liveness-interval", "'liveness-interval' needs 'liveness = yes'");
}

static bool packs(const struct policy_config *policy, const struct ip6_addr *sid)
{
    struct ip6_addr packed[POLICY_SEGMENTS_MAX + 1];
    VECTOR_EACH(path, &policy->paths) {
        struct segment_list list = policy_written_list(policy, &path->segments);
        if (list.count && !segment_list_pack(&list, sid, packed))
            return false;
    }
    return true;
}

bool policy_check_packing(const struct policy_config *policy, const struct ip6_addr *sid,
                          struct problem *problem)
{
    if (policy && policy_is_template(policy) && policy_has_dynamic_path(policy))
        return problem_set(problem,
                           "policy '%s' has a dynamic path and no 'endpoint', so only its color steers",
                           policy->name);
    if (!policy || policy->compression == COMPRESS_NO || packs(policy, sid))
        return true;
    return problem_set(
        problem,
        "the segments of policy '%s'%s%s cannot be compressed as %s; check its block-length and "
        "csid-length (RFC 9800 6.4)",
        policy->name, sid ? " and SID " : "", sid ? ip6_text(sid).text : "",
        compression_names[policy->compression]);
}

const struct section_kind policy_kind = {
    "policy",
    KEYS(policy_keys),
    .foreign_keys = foreign_keys,
    .home = offsetof(struct config, policies),
    .object_size = sizeof(struct policy_config),
    .index_offset = offsetof(struct policy_config, index),
    .traits = policy_traits,
    .finish = finish_policy,
    .warn = warn_of_policy,
};

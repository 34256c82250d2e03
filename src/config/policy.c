/* [policy NAME] */
#include "srv6d/config/sections.h"
#include "srv6d/packet/headers.h"

static bool read_segment(const struct field *field, struct word_cursor *cursor)
{
    struct policy_config *policy = field->object;
    struct ip6_addr segment;
    if (!word_take_sid(cursor, &segment))
        return false;
    if (policy->segments.count < POLICY_SEGMENTS_MAX) {
        VECTOR_PUSH(&policy->segments, segment);
        return true;
    }
    cursor->rest.count = 0;
    return word_refuse(cursor, "is past the limit of %d segments in a policy", POLICY_SEGMENTS_MAX);
}

static void print_segments(FILE *out, const struct key *key, const void *place)
{
    const struct policy_config *policy = place;
    fprintf(out, "%s =", key->name);
    VECTOR_EACH(segment, &policy->segments)
        fprintf(out, "%s %s", segment == policy->segments.items ? "" : ",", ip6_text(segment).text);
    fputc('\n', out);
}

static void free_segments(void *place)
{
    VECTOR_FREE(&((struct policy_config *)place)->segments);
}

static const struct value_type segments_value = {
    .read = read_segment, .print = print_segments, .free = free_segments};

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
    {"mode", "'reduced = yes' for encap.red, or 'reduced = no' for encap"},
    {0},
};

#define POLICY(member) MEMBER(struct policy_config, member)

static const struct key policy_keys[] = {
    DESCRIPTION_KEY(struct policy_config),
    {"segments", &segments_value, .flags = KEY_REQUIRED | KEY_LIST},
    {"reduced", &boolean_value, POLICY(reduced), .preset = "yes"},
    {"compress", &compression_value, POLICY(compression), "no", ONE_OF(compression_names)},
    {"block-length", &number_value, POLICY(format.block_length), "32", KEY_HARMLESS,
     .unfit_for = BIT(COMPRESS_NO), .min = 1, .max = BLOCK_LENGTH_MAX},
    {"csid-length", &number_value, POLICY(format.csid_length), "16", KEY_HARMLESS,
     .unfit_for = BIT(COMPRESS_NO), .min = 1, .max = CSID_LENGTH_MAX},
    {"color", &optional_number_value, POLICY(color), .max = UINT32_MAX},
    {"endpoint", &address_value, POLICY(endpoint)},
};

static unsigned policy_traits(const void *object)
{
    return BIT(((const struct policy_config *)object)->compression);
}

static void check_color(struct reader *reader, const struct section *section)
{
    static const char colors; /* the scope of claims */
    struct policy_config *policy = section->object;
    bool has_color = section_has(section, "color");
    if (has_color != section_has(section, "endpoint"))
        section_error(reader, section, has_color ? "color" : "endpoint",
                      "'color' and 'endpoint' go together");
    if (!policy->color.given || !policy->endpoint.family)
        return;
    uint8_t name[4 + sizeof(policy->endpoint)];
    put32(name, policy->color.value);
    memcpy(name + 4, &policy->endpoint, sizeof(policy->endpoint));
    const struct claim *earlier = claim_make(&reader->claims, &colors, name, sizeof(name), 0, policy);
    if (earlier)
        section_error(reader, section, "color", "this color and endpoint are also those of [policy %s]",
                      ((struct policy_config *)earlier->holder)->name);
}

static void finish_policy(struct reader *reader, struct section *section)
{
    struct policy_config *policy = section->object;
    struct problem problem;
    bool replaces = policy->compression == COMPRESS_REPLACE_CSID;
    if (replaces && !section_has(section, "csid-length"))
        policy->format.csid_length = 32;
    locator_finish_format(reader, section, &policy->format);
    check_color(reader, section);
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

bool policy_check_packing(const struct policy_config *policy, const struct ip6_addr *sid,
                          struct problem *problem)
{
    struct ip6_addr packed[POLICY_SEGMENTS_MAX + 1];
    if (!policy || policy->compression == COMPRESS_NO || policy_config_pack(policy, sid, packed))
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
};

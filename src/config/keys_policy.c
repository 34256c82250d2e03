/* [locator NAME] and [policy NAME]. */
#include "srv6d/config/checks.h"
#include "srv6d/config/values.h"

enum {
    BLOCK_LENGTH_MAX = 120,
    CSID_LENGTH_MAX = 64
};

static void finish_format(struct reader *reader, const struct section *section, struct csid_format *format)
{
    if (format->block_length + format->csid_length <= 128)
        return;
    section_error(reader, section, "block-length", "block-length '%u' and csid-length '%u' exceed 128 bits",
                  format->block_length, format->csid_length);
    *format = (struct csid_format){32, 16};
}

static const char *const igp_names[] = {[IGP_OSPF] = "ospf", [IGP_ISIS] = "isis"};

#define LOCATOR(member) MEMBER(struct locator_desc, member)

static const struct key locator_keys[] = {
    {"prefix", &network_value, LOCATOR(prefix), .flags = KEY_REQUIRED, .family = FAMILY_IP6},
    {"block-length", &number_value, LOCATOR(format.block_length), "32", .min = 1, .max = BLOCK_LENGTH_MAX},
    {"csid-length", &number_value, LOCATOR(format.csid_length), "16", .min = 1, .max = CSID_LENGTH_MAX},
    {"algorithm", &number_value, LOCATOR(algorithm), "0", .max = UINT8_MAX},
    {"igp", &choice_value, LOCATOR(igp), ONE_OF(igp_names)},
};

static void finish_locator(struct reader *reader, struct section *section)
{
    struct locator_desc *locator = section->object;
    finish_format(reader, section, &locator->format);
    if (section_failed(section, "prefix"))
        return;
    const struct claim *earlier =
        claim_make(&reader->claims, locator_keys, &locator->prefix, sizeof(locator->prefix), 0, locator);
    if (earlier)
        section_error(reader, section, "prefix", "prefix '%s' is also that of [locator %s]",
                      prefix_text(&locator->prefix).text, ((struct locator_desc *)earlier->holder)->name);
}

const struct section_kind locator_kind = {
    "locator",
    KEYS(locator_keys),
    .home = offsetof(struct description, locators),
    .object_size = sizeof(struct locator_desc),
    .count_max = CONFIG_LOCATORS_MAX,
    .finish = finish_locator,
};

static bool read_segment(const struct field *field, struct phrase *phrase)
{
    struct policy_desc *policy = field->object;
    struct ip6_addr segment;
    if (!phrase_sid(phrase, &segment))
        return false;
    if (policy->segments.count < POLICY_SEGMENTS_MAX) {
        VECTOR_PUSH(&policy->segments, segment);
        return true;
    }
    phrase->rest.count = 0;
    return phrase_refuse(phrase, "is past the limit of %d segments in a policy", POLICY_SEGMENTS_MAX);
}

static void print_segments(FILE *out, const struct key *key, const void *place)
{
    const struct policy_desc *policy = place;
    fprintf(out, "%s =", key->name);
    VECTOR_EACH(segment, &policy->segments)
        fprintf(out, "%s %s", segment == policy->segments.items ? "" : ",", ip6_text(segment).text);
    fputc('\n', out);
}

static const struct value_type segments_value = {read_segment, print_segments};

static const char *const compression_names[] = {
    [COMPRESS_NO] = "no", [COMPRESS_NEXT_CSID] = "next-csid", [COMPRESS_REPLACE_CSID] = "replace-csid"};

/* `no` is also a boolean, so its other spellings are taken too. */
static bool read_compression(const struct field *field, struct phrase *phrase)
{
    static const char *const other_spellings[] = {"off", "false", "0"};
    struct phrase attempt = *phrase;
    unsigned spelling;
    if (!phrase_choice(&attempt, CHOICES(other_spellings), &spelling))
        return choice_value.read(field, phrase);
    *phrase = attempt;
    return true;
}

static void print_compression(FILE *out, const struct key *key, const void *place)
{
    choice_value.print(out, key, place);
}

static const struct value_type compression_value = {read_compression, print_compression};

#define POLICY(member) MEMBER(struct policy_desc, member)

static const struct key policy_keys[] = {
    {"segments", &segments_value, .flags = KEY_REQUIRED | KEY_LIST},
    {"reduced", &boolean_value, POLICY(reduced), .preset = "yes"},
    {"compress", &compression_value, POLICY(compression), "no", ONE_OF(compression_names)},
    {"block-length", &number_value, POLICY(format.block_length), "32", KEY_HARMLESS,
     .unfit_for = BIT(COMPRESS_NO), .min = 1, .max = BLOCK_LENGTH_MAX},
    {"csid-length", &number_value, POLICY(format.csid_length), "16", KEY_HARMLESS,
     .unfit_for = BIT(COMPRESS_NO), .min = 1, .max = CSID_LENGTH_MAX},
};

static unsigned policy_traits(const void *object)
{
    return BIT(((const struct policy_desc *)object)->compression);
}

bool replace_csid_check_format(struct csid_format format, struct problem *problem)
{
    /* RFC 9800 4.2 */
    if (format.csid_length != 16 && format.csid_length != 32)
        return problem_set(problem, "replace-csid needs a csid-length of 16 or 32, not '%u'",
                           format.csid_length);
    int index_bits = __builtin_popcount(csid_index_mask(format));
    if (format.block_length + format.csid_length + index_bits > 128)
        return problem_set(problem, "block-length '%u' leaves replace-csid no room for its index",
                           format.block_length);
    return true;
}

static void finish_policy(struct reader *reader, struct section *section)
{
    struct policy_desc *policy = section->object;
    struct problem problem;
    bool replaces = policy->compression == COMPRESS_REPLACE_CSID;
    if (replaces && !section_has(section, "csid-length"))
        policy->format.csid_length = 32;
    finish_format(reader, section, &policy->format);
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

bool policy_check_packing(const struct policy_desc *policy, const struct ip6_addr *sid,
                          struct problem *problem)
{
    struct ip6_addr packed[POLICY_SEGMENTS_MAX + 1];
    if (!policy || policy->compression == COMPRESS_NO || policy_desc_pack(policy, sid, packed))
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
    .home = offsetof(struct description, policies),
    .object_size = sizeof(struct policy_desc),
    .index_offset = offsetof(struct policy_desc, index),
    .traits = policy_traits,
    .finish = finish_policy,
};

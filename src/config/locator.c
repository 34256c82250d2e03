/* [locator NAME] */
#include "srv6d/config/sections.h"

void locator_finish_format(struct reader *reader, const struct section *section, struct csid_format *format)
{
    if (format->block_length + format->csid_length <= 128)
        return;
    section_error(reader, section, "block-length", "block-length '%u' and csid-length '%u' exceed 128 bits",
                  format->block_length, format->csid_length);
    *format = (struct csid_format){32, 16};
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
    locator_finish_format(reader, section, &locator->format);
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

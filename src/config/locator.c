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
static const char *const compression_names[] = {[LOCATOR_PLAIN] = "no", [LOCATOR_NEXT_CSID] = "next-csid"};

static const struct foreign_word foreign_keys[] = {
    {"block-len|block-bits|lblen", "'block-length'"},
    {"node-len|node-bits|nflen", "'csid-length'"},
    {"behavior|usid|micro-sid|micro-segment", "'compress = next-csid'"},
    {0},
};

#define LOCATOR(member) MEMBER(struct locator_config, member)

static const struct key locator_keys[] = {
    DESCRIPTION_KEY(struct locator_config),
    {"prefix", &network_value, LOCATOR(prefix), .flags = KEY_REQUIRED | KEY_NO_HOST, .family = FAMILY_IP6},
    {"block-length", &number_value, LOCATOR(format.block_length), "32", .min = 1, .max = BLOCK_LENGTH_MAX},
    {"csid-length", &number_value, LOCATOR(format.csid_length), "16", .min = 1, .max = CSID_LENGTH_MAX},
    {"algorithm", &number_value, LOCATOR(algorithm), "0", .max = UINT8_MAX},
    {"igp", &choice_value, LOCATOR(igp), ONE_OF(igp_names)},
    {"compress", &choice_value, LOCATOR(compression), ONE_OF(compression_names)},
};

static void finish_locator(struct reader *reader, struct section *section)
{
    struct locator_config *locator = section->object;
    locator_finish_format(reader, section, &locator->format);
    if (section_failed(section, "prefix"))
        return;
    struct ip_prefix block = {locator->prefix.addr, locator->format.block_length};
    prefix_index_add(&reader->config->locator_prefixes, &locator->prefix, locator);
    prefix_index_add(&reader->config->locator_blocks, &block, locator);
    const struct claim *earlier =
        claim_make(&reader->claims, locator_keys, &locator->prefix, sizeof(locator->prefix), 0, locator);
    if (earlier)
        section_error(reader, section, "prefix", "prefix '%s' is also that of [locator %s]",
                      prefix_text(&locator->prefix).text, ((struct locator_config *)earlier->holder)->name);
}

static void warn_locator(struct reader *reader, struct section *section)
{
    const struct locator_config *locator = section->object;
    algorithms_warn_locator(reader, section);
    if (locator->igp == IGP_ISIS && reader->config->isis)
        return; /* every router learns it */
    VECTOR_EACH(block, &reader->config->node.locator_blocks) {
        if (block->length <= locator->prefix.length && prefix_contains(block, &locator->prefix.addr))
            return;
    }
    unsigned length = locator->format.block_length < locator->prefix.length ? locator->format.block_length
                                                                            : locator->prefix.length;
    struct ip_prefix block = prefix_of(&locator->prefix.addr, length);
    section_warning(reader, section, "prefix",
                    "prefix '%s' is outside every locator-block, so its SIDs are not guarded or told from "
                    "other traffic; correct it, or add 'locator-block = %s' to [node]",
                    prefix_text(&locator->prefix).text, prefix_text(&block).text);
}

const struct section_kind locator_kind = {
    "locator",
    KEYS(locator_keys),
    .foreign_keys = foreign_keys,
    .home = offsetof(struct config, locators),
    .object_size = sizeof(struct locator_config),
    .count_max = CONFIG_LOCATORS_MAX,
    .finish = finish_locator,
    .warn = warn_locator,
};

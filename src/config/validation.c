/* [validation] */
#include <strings.h>

#include "srv6d/config/sections.h"
#include "srv6d/lib/text.h"

enum {
    INTERVAL_MAX = 86400
};

static bool read_allowed(const struct field *field, struct word_cursor *cursor)
{
    struct validation_config *validation = field->object;
    struct word_cursor ahead = *cursor;
    const char *word = word_take(&ahead, "a prefix");
    bool *protocol = !word                       ? NULL
                     : !strcasecmp(word, "isis") ? &validation->allows_isis
                     : !strcasecmp(word, "bgp")  ? &validation->allows_bgp
                                                 : NULL;
    if (protocol) {
        *cursor = ahead;
        return *protocol = true;
    }
    if (networks_value.read(field, cursor))
        return true;
    struct near_miss miss = {.word = word};
    if (word) {
        near_miss_offer(&miss, "isis");
        near_miss_offer(&miss, "bgp");
    }
    return word_suggest(cursor, miss.best);
}

static void print_allowed(FILE *out, const struct key *key, const void *place)
{
    const struct validation_config *validation = caa_container_of(place, struct validation_config, allow);
    if (validation->allows_isis)
        key_print(out, key, "isis");
    if (validation->allows_bgp)
        key_print(out, key, "bgp");
    networks_value.print(out, key, place);
}

static const struct value_type allowed_value = {
    .read = read_allowed, .print = print_allowed, .free = value_free_list};

#define VALIDATION(member) MEMBER(struct validation_config, member)

static const struct key validation_keys[] = {
    DESCRIPTION_KEY(struct validation_config),
    {"enable", &boolean_value, VALIDATION(enable), .preset = "no"},
    {"allow", &allowed_value, VALIDATION(allow), .flags = KEY_LIST, .family = FAMILY_IP6},
    {"rate", &number_value, VALIDATION(rate), "1000", .max = CONFIG_RATE_MAX},
    {"interval", &number_value, VALIDATION(interval), "60", KEY_QUIET, .min = 1, .max = INTERVAL_MAX},
    {"request-type", &number_value, VALIDATION(request_type), "200", .min = 1, .max = UINT8_MAX},
    {"reply-type", &number_value, VALIDATION(reply_type), "201", .min = 1, .max = UINT8_MAX},
    {"class", &number_value, VALIDATION(class_number), "247", .min = 1, .max = UINT8_MAX},
};

static void check_message_type(struct reader *reader, struct section *section, const char *key, unsigned type)
{
    const char *use = type <= 4                    ? "an ICMPv6 error"
                      : type == 128 || type == 129 ? "ping"
                      : type >= 133 && type <= 137 ? "neighbor discovery"
                                                   : NULL;
    if (use)
        section_error(reader, section, key, "%s '%u' is the type of %s", key, type, use);
}

static void check_validation(struct reader *reader, struct section *section)
{
    const struct validation_config *validation = section->object;
    check_message_type(reader, section, "request-type", validation->request_type);
    check_message_type(reader, section, "reply-type", validation->reply_type);
    if (validation->request_type == validation->reply_type)
        section_error(reader, section, section_has(section, "reply-type") ? "reply-type" : "request-type",
                      "request-type and reply-type are both '%u'", validation->reply_type);
}

static void warn_validation(struct reader *reader, struct section *section)
{
    const struct validation_config *validation = section->object;
    const struct config *config = reader->config;
    struct ip_prefix around = prefix_of(address_list_find(&config->node.addresses, FAMILY_IP6), 64);
    if (validation->enable && !validation->allow.count && !validation->allows_isis && !validation->allows_bgp)
        section_warning(
            reader, section, "enable",
            "with no 'allow', nobody gets an answer; add the other nodes' addresses, as in 'allow = %s'",
            config->isis  ? "isis"
            : config->bgp ? "bgp"
                          : prefix_text(&around).text);
    if (validation->allows_isis && !config->isis)
        section_warning(reader, section, "allow", "allow 'isis' lets nobody in, as there is no [isis]");
    if (validation->allows_bgp && !config->bgp)
        section_warning(reader, section, "allow", "allow 'bgp' lets nobody in, as there is no [bgp]");
}

const struct section_kind validation_kind = {
    "validation",
    KEYS(validation_keys),
    .home = offsetof(struct config, validation),
    .check = check_validation,
    .warn = warn_validation,
};

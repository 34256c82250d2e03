/* [acl NAME] */
#include "srv6d/config/acl.h"

#include <ctype.h>
#include <strings.h>

#include "acl_lint.h"
#include "srv6d/lib/text.h"

enum rule_word {
    WORD_SOURCE,
    WORD_DESTINATION,
    WORD_PROTOCOL,
    WORD_SOURCE_PORT,
    WORD_DESTINATION_PORT,
    WORD_DSCP,
    WORD_ESTABLISHED,
    WORD_SET
};

static const char *const action_names[] = {
    [ACL_ACCEPT] = "accept", [ACL_DROP] = "drop", [ACL_REJECT] = "reject"};
static const char *const word_names[] = {"src",      "dst",  "proto",       "src-port",
                                         "dst-port", "dscp", "established", "set"};

static const struct foreign_word foreign_words[] = {
    {"permit|allow|pass", "'accept'"},
    {"deny|discard|block", "'drop'"},
    {"source|from|saddr", "'src'"},
    {"destination|to|daddr", "'dst'"},
    {"protocol|tcp|udp|icmp", "'proto tcp', 'proto udp' or 'proto icmp'"},
    {"sport|source-port", "'src-port'"},
    {"dport|destination-port|port|eq|range", "'dst-port N' or 'dst-port N-M'"},
    {"any|ip|ipv6", "nothing: what a rule leaves out may be anything"},
    {0},
};

/* A word that is no address is the name of a list, unless it looks like a slip in an address. */
static bool take_addresses(const struct field *field, struct word_cursor *cursor, struct acl_end *end)
{
    const char *word = cursor->rest.count ? *cursor->rest.items : "";
    bool is_address = !word[strspn(word, "0123456789.")] || strpbrk(word, ":/");
    if (is_address && !names_find(cursor->names, "prefixes", word))
        return field_take_network(field, cursor, FAMILY_NONE, &end->prefix) &&
               word_expect_no_netmask(cursor, &end->prefix);
    end->list = word_take_prefixes(cursor);
    return end->list || word_translate(cursor, foreign_words);
}

static bool take_protocol(struct word_cursor *cursor, int16_t *protocol)
{
    const char *word = word_take(cursor, "a protocol");
    uint64_t number;
    if (!word)
        return false;
    *protocol = (int16_t)(!strcasecmp(word, "tcp")                   ? PROTO_TCP
                          : !strcasecmp(word, "udp")                 ? PROTO_UDP
                          : !strcasecmp(word, "icmp")                ? ACL_ICMP
                          : text_to_number(word, UINT8_MAX, &number) ? (int)number
                                                                     : ACL_UNSET);
    return *protocol != ACL_UNSET ||
           word_refuse(cursor, "is not tcp, udp, icmp (of either family) or a number up to 255");
}

static bool take_ports(struct word_cursor *cursor, struct acl_end *end)
{
    const char *word = word_take(cursor, "a port");
    if (!word)
        return false;
    char *first_text = memory_copy_text(word), *dash = strchr(first_text, '-');
    uint64_t first = 0, last = 0;
    if (dash)
        *dash = '\0';
    end->names_ports = text_to_number(first_text, UINT16_MAX, &first) &&
                       text_to_number(dash ? dash + 1 : first_text, UINT16_MAX, &last);
    free(first_text);
    if (!end->names_ports)
        return word_refuse(cursor, "is not a port up to 65535, or a range such as 1024-65535");
    end->first_port = (uint16_t)first;
    end->last_port = (uint16_t)last;
    if (cursor->rest.count && isdigit((unsigned char)**cursor->rest.items))
        return word_refuse(
            cursor,
            "is followed by another port: a rule takes one port or one range, so write a rule for each");
    return first <= last || word_refuse(cursor, "has the higher port first");
}

static bool take_dscp(struct word_cursor *cursor, int16_t *dscp)
{
    uint32_t number;
    if (!word_take_number(cursor, 0, DSCP_MAX, &number))
        return false;
    *dscp = (int16_t)number;
    return true;
}

static bool take_word(const struct field *field, struct word_cursor *cursor, struct acl_rule *rule,
                      unsigned word)
{
    switch (word) {
    case WORD_SOURCE:
        return take_addresses(field, cursor, &rule->source);
    case WORD_DESTINATION:
        return take_addresses(field, cursor, &rule->destination);
    case WORD_PROTOCOL:
        return take_protocol(cursor, &rule->protocol);
    case WORD_SOURCE_PORT:
        return take_ports(cursor, &rule->source);
    case WORD_DESTINATION_PORT:
        return take_ports(cursor, &rule->destination);
    case WORD_DSCP:
        return take_dscp(cursor, &rule->dscp);
    case WORD_ESTABLISHED:
        return rule->established = true;
    default:
        if (rule->action != ACL_ACCEPT)
            return word_refuse(cursor, "has no effect on a packet that is dropped");
        return word_take_choice(cursor, (struct choices){&word_names[WORD_DSCP], 1}, &word) &&
               take_dscp(cursor, &rule->new_dscp);
    }
}

static size_t listed_prefixes(const struct acl_end *end)
{
    return end->list ? end->list->ranges.count : 0;
}

/* Past a limit the reader stops, so that a huge file gives one error, and at once. */
static bool is_within_limits(const struct field *field, struct word_cursor *cursor,
                             const struct acl_rule *rule)
{
    size_t *entries = &config_reader(field->reader)->acl_entries;
    *entries += 1 + listed_prefixes(&rule->source) + listed_prefixes(&rule->destination);
    if (((const struct acl_config *)field->object)->rules.count == CONFIG_ACL_RULES_MAX)
        problem_set(cursor->problem, "this one is past the limit of %d rules in an ACL",
                    CONFIG_ACL_RULES_MAX);
    else if (*entries > CONFIG_ACL_ENTRIES_MAX)
        problem_set(
            cursor->problem,
            "this one is past the limit of %d rules and listed prefixes in all ACLs, where a list counts "
            "each time that it is named",
            CONFIG_ACL_ENTRIES_MAX);
    else
        return true;
    field->reader->stopped = true;
    return false;
}

static bool read_rule(const struct field *field, struct word_cursor *cursor)
{
    struct acl_rule rule = {
        .protocol = ACL_UNSET, .dscp = ACL_UNSET, .new_dscp = ACL_UNSET, .line = field->line};
    unsigned action, seen = 0, word;
    if (field->reader->stopped) {
        cursor->rest.count = 0;
        return true;
    }
    if (!word_take_choice(cursor, CHOICES(action_names), &action))
        return word_translate(cursor, foreign_words);
    rule.action = action;
    while (cursor->rest.count) {
        if (!word_take_option(cursor, CHOICES(word_names), &seen, &word))
            return word_translate(cursor, foreign_words);
        if (!take_word(field, cursor, &rule, word))
            return false;
    }
    if (!is_within_limits(field, cursor, &rule))
        return false;
    VECTOR_PUSH(&((struct acl_config *)field->object)->rules, rule);
    return true;
}

static void print_rules(FILE *out, const struct key *key, const void *place)
{
    const struct acl_config *acl = place;
    for (size_t i = 0; i < acl->rules.count; i++)
        key_print(out, key, "%s", acl_rule_text(acl, i).text);
}

static const struct value_type rules_value = {.read = read_rule, .print = print_rules};

static const struct key acl_keys[] = {
    DESCRIPTION_KEY(struct acl_config),
    {"rule", &rules_value, .flags = KEY_LIST | KEY_WORDS},
};

static const struct foreign_word foreign_keys[] = {
    {"permit|accept|deny|drop|term|seq", "'rule = accept ...' or 'rule = drop ...'"},
    {"remark", "'description'"},
    {0},
};

static void finish_acl(struct reader *reader, struct section *section)
{
    if (!reader->errors.found.count)
        acl_index_build(section->object);
}

static void free_acl(void *object)
{
    struct acl_config *acl = object;
    VECTOR_FREE(&acl->rules);
    acl_index_free(&acl->lookup);
}

const struct section_kind acl_kind = {
    "acl",
    KEYS(acl_keys),
    .foreign_keys = foreign_keys,
    .home = offsetof(struct config, acls),
    .object_size = sizeof(struct acl_config),
    .index_offset = offsetof(struct acl_config, index),
    .stage = STAGE_LAST,
    .finish = finish_acl,
    .warn = acl_warn,
    .free = free_acl,
};

/* The values that stand for EVPN routes: an EVI's `mac`, `flood` and `alias`, and a VPWS's `sid`. */
#include "srv6d/proto/evpn/config/entries.h"

#include "srv6d/config/reach.h"
#include "srv6d/config/sections.h"

enum entry_word {
    WORD_PORT,
    WORD_SID,
    WORD_ESI,
    WORD_IP,
    WORD_PEER,
    WORD_TAG,
    WORD_RD,
    WORD_COUNT,
};

#define PLACES (BIT(WORD_PORT) | BIT(WORD_SID) | BIT(WORD_ESI))

/* All that may follow an entry's first word. */
struct entry {
    unsigned words;
    struct port_config *port;
    struct ip6_addr sid;
    struct esi esi;
    struct ip_addr address;
    struct evpn_route route;
};

static bool read_operand(struct word_cursor *cursor, enum entry_word word, bool tag_is_vlan,
                         struct entry *entry)
{
    switch (word) {
    case WORD_PORT:
        return (entry->port = word_take_section(cursor, "port"));
    case WORD_SID:
        return word_take_sid(cursor, &entry->sid);
    case WORD_ESI:
        return word_take_esi(cursor, &entry->esi);
    case WORD_TAG:
        return word_take_number(cursor, tag_is_vlan, tag_is_vlan ? VLAN_ID_MAX : ETHERNET_TAG_MAX - 1,
                                &entry->route.tag);
    case WORD_RD:
        return word_take_rd(cursor, &entry->route.rd);
    default:
        return word_take_address(cursor, FAMILY_NONE, &entry->address);
    }
}

/* Reads `tag`, `rd` and the other words that are allowed, in any order. */
static bool read_entry(struct word_cursor *cursor, unsigned allowed, uint32_t own_tag, bool tag_is_vlan,
                       struct entry *entry)
{
    const char *names[WORD_COUNT] = {"port", "sid", "esi", "ip", "peer", "tag", "rd"};
    for (unsigned word = 0; word < WORD_TAG; word++)
        names[word] = allowed & BIT(word) ? names[word] : NULL;
    *entry = (struct entry){.route.tag = own_tag};
    unsigned word;
    while (word_is_option(cursor)) {
        if (!word_take_option(cursor, CHOICES(names), &entry->words, &word) ||
            !read_operand(cursor, word, tag_is_vlan, entry))
            return false;
    }
    return true;
}

static void end_line(FILE *out, const struct evpn_route *route, uint32_t own_tag)
{
    if (route->tag != own_tag)
        fprintf(out, " tag %u", route->tag);
    option_print_rd(out, &route->rd);
    fputc('\n', out);
}

static bool check_mac_place(const struct evi_config *evi, const char *mac, struct entry *entry,
                            struct problem *problem)
{
    const struct port_config *port = entry->port;
    if (__builtin_popcount(entry->words & PLACES) != 1)
        return problem_set(problem, "'%s' needs exactly one of port, sid and esi after it", mac);
    if (port && (port->evi != evi || port->type == PORT_IRB))
        return problem_set(problem, "port '%s' is not one of EVI %u's", port->name, evi->number);
    if (!evi->vlan_aware)
        return true;
    if (!(entry->words & BIT(WORD_TAG))) {
        entry->route.tag = port ? port->vlan : 0;
        return port || problem_set(problem, "'%s' needs a 'tag', because the EVI is vlan-aware", mac);
    }
    return !port || port->vlan == entry->route.tag ||
           problem_set(problem, "tag '%u' is not the vlan of port %s", entry->route.tag, port->name);
}

static bool read_mac_entry(struct word_cursor *cursor, const struct evi_config *evi, struct mac_config *mac)
{
    struct mac_addr address;
    struct entry entry;
    if (!word_take_mac(cursor, &address))
        return false;
    const char *written = cursor->word;
    if (!read_entry(cursor, PLACES | BIT(WORD_IP), evi->ethernet_tag, evi->vlan_aware, &entry) ||
        !check_mac_place(evi, written, &entry, cursor->problem))
        return false;
    enum mac_place place = entry.port ? MAC_AT_PORT : entry.words & BIT(WORD_SID) ? MAC_AT_SID : MAC_AT_ESI;
    *mac = (struct mac_config){address,   place,         entry.port, entry.sid,
                               entry.esi, entry.address, false,      entry.route};
    return true;
}

bool config_read_mac(const struct config *config, const struct evi_config *evi, struct words words,
                     struct mac_config *mac, struct problem *problem)
{
    struct word_cursor cursor = {.rest = words, .names = config->names, .problem = problem};
    return read_mac_entry(&cursor, evi, mac) && word_expect_end(&cursor);
}

/* A static entry says two things within its bridge table: where a MAC is, and which MAC has an address. */
struct statement {
    struct {
        uint32_t table;
        struct mac_addr mac;
        struct ip_addr ip;
    } subject;
    const struct port_config *port;
    struct ip6_addr sid;
    struct esi esi;
    struct mac_addr owner;
};

/* The earlier line that says something else about the same subject, or NULL. */
static const struct claim *contradiction(const struct field *field, const struct statement *statement)
{
    const struct claim *earlier = field_claim(field, &statement->subject, sizeof(statement->subject));
    return field_claim(field, statement, sizeof(*statement)) ? NULL : earlier;
}

/* Keeps the first line on which an EVI names each remote SID. */
static void note_remote(const struct field *field, const struct ip6_addr *sid)
{
    struct evi_config *evi = field->object;
    claim_make(&field->reader->claims, &evi->index, sid, sizeof(*sid), field->line, NULL);
}

/* A MAC has a line for each of its IP addresses. */
static bool read_static_mac(const struct field *field, struct word_cursor *cursor)
{
    struct evi_config *evi = field->object;
    struct mac_config mac;
    if (!read_mac_entry(cursor, evi, &mac))
        return false;
    struct statement place, binding;
    memset(&place, 0, sizeof(place)); /* with the padding, which is compared too */
    place.subject.table = evi->vlan_aware ? mac.route.tag : 0;
    memcpy(&binding, &place, sizeof(place));
    binding.subject.ip = mac.ip;
    binding.owner = place.subject.mac = mac.mac;
    place.port = mac.port;
    place.sid = mac.sid;
    place.esi = mac.esi;
    const struct errors *errors = &field->reader->errors;
    const struct claim *earlier = contradiction(field, &place);
    if (earlier)
        return problem_set(cursor->problem, "'%s' is already at another place, by %s",
                           mac_text(&mac.mac).text, errors_line_text(errors, earlier->line).text);
    earlier = mac.ip.family ? contradiction(field, &binding) : NULL;
    if (earlier)
        return problem_set(cursor->problem, "ip '%s' already belongs to another MAC address, by %s",
                           ip_text(&mac.ip).text, errors_line_text(errors, earlier->line).text);
    if (mac.place == MAC_AT_SID)
        note_remote(field, &mac.sid);
    VECTOR_PUSH(&evi->macs, mac);
    return true;
}

static void print_static_macs(FILE *out, const struct key *key, const void *place)
{
    const struct evi_config *evi = place;
    VECTOR_EACH(mac, &evi->macs) {
        fprintf(out, "%s = %s ", key->name, mac_text(&mac->mac).text);
        if (mac->place == MAC_AT_PORT)
            fprintf(out, "port %s", mac->port->name);
        else if (mac->place == MAC_AT_SID)
            fprintf(out, "sid %s", ip6_text(&mac->sid).text);
        else
            fprintf(out, "esi %s", esi_text(&mac->esi).text);
        if (mac->ip.family)
            fprintf(out, " ip %s", ip_text(&mac->ip).text);
        end_line(out, &mac->route, evi->ethernet_tag);
    }
}

static void free_static_macs(void *place)
{
    VECTOR_FREE(&((struct evi_config *)place)->macs);
}

const struct value_type static_macs_value = {
    .read = read_static_mac, .print = print_static_macs, .free = free_static_macs};

/* Flooding twice to one SID would duplicate frames, and two aliases would skew the load. */
static bool claim_remote(const struct field *field, const void *scope, const struct esi *esi,
                         const struct ip6_addr *sid, uint32_t tag, struct problem *problem)
{
    const struct evi_config *evi = field->object;
    note_remote(field, sid);
    uint32_t table = evi->vlan_aware ? tag : 0;
    uint8_t bytes[sizeof(table) + sizeof(*esi) + sizeof(*sid)];
    memcpy(mempcpy(mempcpy(bytes, &table, sizeof(table)), esi, sizeof(*esi)), sid, sizeof(*sid));
    const struct claim *earlier =
        claim_make(&field->reader->claims, scope, bytes, sizeof(bytes), field->line, NULL);
    return !earlier || problem_set(problem, "'%s' is given twice; it is first at %s", ip6_text(sid).text,
                                   errors_line_text(&field->reader->errors, earlier->line).text);
}

static bool read_flood(const struct field *field, struct word_cursor *cursor)
{
    struct evi_config *evi = field->object;
    struct flood_config flood;
    struct entry entry;
    if (!word_take_sid_prefix(cursor, &flood.sid, &flood.length) ||
        !read_entry(cursor, BIT(WORD_PEER), evi->ethernet_tag, evi->vlan_aware, &entry) ||
        !claim_remote(field, &evi->floods, &entry.esi, &flood.sid, entry.route.tag, cursor->problem))
        return false;
    flood.peer = entry.address;
    flood.route = entry.route;
    VECTOR_PUSH(&evi->floods, flood);
    return true;
}

static void print_floods(FILE *out, const struct key *key, const void *place)
{
    const struct evi_config *evi = place;
    VECTOR_EACH(flood, &evi->floods) {
        fprintf(out, "%s = %s", key->name, ip6_text(&flood->sid).text);
        if (flood->length)
            fprintf(out, "/%u", flood->length);
        if (flood->peer.family)
            fprintf(out, " peer %s", ip_text(&flood->peer).text);
        end_line(out, &flood->route, evi->ethernet_tag);
    }
}

static void free_floods(void *place)
{
    VECTOR_FREE(&((struct evi_config *)place)->floods);
}

const struct value_type floods_value = {.read = read_flood, .print = print_floods, .free = free_floods};

static bool read_alias(const struct field *field, struct word_cursor *cursor)
{
    struct evi_config *evi = field->object;
    struct esi esi;
    struct entry entry;
    if (!word_take_esi(cursor, &esi) ||
        !read_entry(cursor, BIT(WORD_SID), evi->ethernet_tag, evi->vlan_aware, &entry))
        return false;
    if (!(entry.words & BIT(WORD_SID)))
        return problem_set(cursor->problem, "'%s' needs 'sid SID' after it", esi_text(&esi).text);
    if (!claim_remote(field, &evi->aliases, &esi, &entry.sid, entry.route.tag, cursor->problem))
        return false;
    VECTOR_PUSH(&evi->aliases, (struct alias_config){esi, entry.sid, entry.route});
    return true;
}

static void print_aliases(FILE *out, const struct key *key, const void *place)
{
    const struct evi_config *evi = place;
    VECTOR_EACH(alias, &evi->aliases) {
        fprintf(out, "%s = %s sid %s", key->name, esi_text(&alias->esi).text, ip6_text(&alias->sid).text);
        end_line(out, &alias->route, evi->ethernet_tag);
    }
}

static void free_aliases(void *place)
{
    VECTOR_FREE(&((struct evi_config *)place)->aliases);
}

const struct value_type aliases_value = {.read = read_alias, .print = print_aliases, .free = free_aliases};

static void warn_remote(struct reader *reader, const struct evi_config *evi, const struct ip6_addr *sid)
{
    const struct claim *first = claim_find(&reader->claims, &evi->index, sid, sizeof(*sid));
    if (first && !claim_make(&reader->claims, first, "", 0, 0, NULL))
        reach_warn_sid(reader, first->line, NULL, sid, evi);
}

void evpn_entries_warn(struct reader *reader, struct section *section)
{
    const struct evi_config *evi = section->object;
    VECTOR_EACH(mac, &evi->macs)
        warn_remote(reader, evi, &mac->sid);
    VECTOR_EACH(flood, &evi->floods)
        warn_remote(reader, evi, &flood->sid);
    VECTOR_EACH(alias, &evi->aliases)
        warn_remote(reader, evi, &alias->sid);
}

static bool read_remote_end(const struct field *field, struct word_cursor *cursor)
{
    struct vpws_config *vpws = field->object;
    struct entry entry;
    if (!word_take_sid(cursor, &vpws->sid) ||
        !read_entry(cursor, BIT(WORD_ESI), vpws->ethernet_tag, false, &entry))
        return false;
    vpws->remote = entry.route;
    vpws->remote_esi = entry.esi;
    return true;
}

static void print_remote_end(FILE *out, const struct key *key, const void *place)
{
    const struct vpws_config *vpws = place;
    if (IS_ZERO(&vpws->sid))
        return;
    fprintf(out, "%s = %s", key->name, ip6_text(&vpws->sid).text);
    if (!IS_ZERO(&vpws->remote_esi))
        fprintf(out, " esi %s", esi_text(&vpws->remote_esi).text);
    end_line(out, &vpws->remote, vpws->ethernet_tag);
}

const struct value_type remote_end_value = {.read = read_remote_end, .print = print_remote_end};

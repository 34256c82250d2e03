/* [sid ADDR[/LEN]], in a file and at run time. */
#include <ctype.h>
#include <strings.h>

#include "routes.h"
#include "srv6d/config/port_tags.h"
#include "srv6d/config/reach.h"
#include "srv6d/config/sections.h"
#include "srv6d/config/syntax/passes.h"

#define ONLY(behaviors) ((BIT(BEHAVIOR_COUNT) - 1) & ~(behaviors))
#define END_X BIT(BEHAVIOR_END_X)
#define END_DX (BIT(BEHAVIOR_END_DX4) | BIT(BEHAVIOR_END_DX6))
#define LOOKS_UP \
    (BIT(BEHAVIOR_END_T) | BIT(BEHAVIOR_END_DT4) | BIT(BEHAVIOR_END_DT6) | BIT(BEHAVIOR_END_DT46))
#define BINDS (BIT(BEHAVIOR_END_B6_ENCAPS) | BIT(BEHAVIOR_END_B6_ENCAPS_RED))
#define BRIDGES (BIT(BEHAVIOR_END_DT2U) | BIT(BEHAVIOR_END_DT2M))
#define ENDS_WIRE (BIT(BEHAVIOR_END_DX2) | BIT(BEHAVIOR_END_DX2V))

static const struct foreign_word foreign_behaviors[] = {
    {"uN|End.uN|micro-node-sid", "'behavior = End' with 'flavors = next-csid'"},
    {"uA|End.uA|micro-adjacency-sid", "'behavior = End.X' with 'flavors = next-csid'"},
    {"uT", "'behavior = End.T' with 'flavors = next-csid'"},
    {"uB6|uB6.Encaps", "'behavior = End.B6.Encaps' with 'flavors = next-csid'"},
    {"uB6.Encaps.Red", "'behavior = End.B6.Encaps.Red' with 'flavors = next-csid'"},
    {0},
};

/* Only the letters and digits, and without the "End" or "u" before them or a "sid" after. */
static struct address_text behavior_stem(const char *name)
{
    struct address_text stem = {""};
    size_t length = 0;
    name += !strncasecmp(name, "end", 3) ? 3 : tolower((unsigned char)*name) == 'u';
    for (; *name && strcasecmp(name, "sid") != 0 && length + 1 < sizeof(stem.text); name++) {
        if (isalnum((unsigned char)*name))
            stem.text[length++] = *name;
    }
    return stem;
}

/* Ours for uDT46, end-dt46-sid and the like. Or NULL. */
static const char *respell_behavior(const char *word)
{
    for (size_t i = 0; i < BEHAVIOR_COUNT; i++) {
        bool alike = !strcasecmp(behavior_stem(word).text, behavior_stem(behavior_names[i]).text);
        if (alike && (i != BEHAVIOR_END || !strncasecmp(word, "end", 3)))
            return behavior_names[i];
    }
    return NULL;
}

static bool read_behavior(const struct field *field, struct word_cursor *cursor)
{
    if (choice_value.read(field, cursor))
        return true;
    const char *word = cursor->word;
    if (!word || foreign_find(foreign_behaviors, word))
        return false;
    if (!strcasecmp(word, "End.BM"))
        word_refuse(cursor, "needs MPLS, which srv6d does not forward");
    else if (strchr(word, '+'))
        word_refuse(cursor, "has flavors in it; give them in the key 'flavors'");
    else if (respell_behavior(word))
        word_refuse(cursor, "is another router's word; here, write '%s'", respell_behavior(word));
    return false;
}

static void print_behavior(FILE *out, const struct key *key, const void *place)
{
    choice_value.print(out, key, place);
}

static const struct value_type behavior_value = {.read = read_behavior, .print = print_behavior};

static const struct foreign_word foreign_flavors[] = {
    {"usid|micro-sid|next|next-c-sid", "'next-csid'"},
    {"gsid|g-sid|coc|replace|replace-c-sid", "'replace-csid'"},
    {"psp-usd|psp/usd", "'psp usd'"},
    {0},
};

static bool read_flavor(const struct field *field, struct word_cursor *cursor)
{
    struct sid_config *sid = field->object;
    unsigned flavor;
    if (!word_take_choice(cursor, CHOICES(flavor_names), &flavor))
        return word_translate(cursor, foreign_flavors);
    sid->flavors |= BIT(flavor);
    return true;
}

static void print_flavors(FILE *out, const struct key *key, const void *place)
{
    const struct sid_config *sid = place;
    if (!sid->flavors)
        return;
    fprintf(out, "%s =", key->name);
    for (unsigned i = 0; i < FLAVOR_COUNT; i++) {
        if (sid->flavors & BIT(i))
            fprintf(out, " %s", flavor_names[i]);
    }
    fputc('\n', out);
}

static const struct value_type flavors_value = {.read = read_flavor, .print = print_flavors};

static bool read_service(const struct field *field, struct word_cursor *cursor)
{
    struct sid_config *sid = field->object;
    struct vpws_config *vpws = word_take_section(cursor, "vpws");
    if (!vpws)
        return false;
    if (field_claim(field, &vpws, sizeof(vpws)))
        return true;
    if (sid->behavior == BEHAVIOR_END_DX2 && sid->vpws.count)
        return word_refuse(cursor, "is a second VPWS, but End.DX2 takes one; End.DX2V takes a list");
    VECTOR_PUSH(&sid->vpws, vpws);
    return true;
}

static void print_services(FILE *out, const struct key *key, const void *place)
{
    VECTOR_EACH(vpws, &((const struct sid_config *)place)->vpws)
        key_print(out, key, "%s", (*vpws)->name);
}

static void free_services(void *place)
{
    VECTOR_FREE(&((struct sid_config *)place)->vpws);
}

static const struct value_type services_value = {
    .read = read_service, .print = print_services, .free = free_services};

static const char *const adjacency_names[] = {
    [ADJACENCY_UNNUMBERED] = "unnumbered",
    [ADJACENCY_PARALLEL] = "parallel",
    [ADJACENCY_IP4] = "ipv4",
    [ADJACENCY_IP6] = "ipv6",
};

static bool read_adjacency(const struct field *field, struct word_cursor *cursor)
{
    struct sid_config *sid = field->object;
    unsigned type;
    sid->has_adjacency = word_take_choice(cursor, CHOICES(adjacency_names), &type);
    sid->adjacency = sid->has_adjacency ? type : 0;
    return sid->has_adjacency;
}

static void print_adjacency(FILE *out, const struct key *key, const void *place)
{
    const struct sid_config *sid = place;
    if (sid->has_adjacency)
        key_print(out, key, "%s", adjacency_names[sid->adjacency]);
}

static const struct value_type adjacency_value = {.read = read_adjacency, .print = print_adjacency};

/* An address, or a 32-bit link identifier, which is held as an IPv4 address. */
static bool read_link_id(const struct field *field, struct word_cursor *cursor)
{
    struct ip_addr *id = field->place;
    uint32_t number;
    if (word_take_number(cursor, 0, UINT32_MAX, &number)) {
        *id = ip_from4(&(struct ip4_addr){{number >> 24, number >> 16, number >> 8, number}});
        return true;
    }
    return ip_from_text(cursor->word, id) || word_refuse(cursor, "is neither an address nor a 32-bit number");
}

/* No address starts with a zero octet, so such an id was a number. */
static void print_link_id(FILE *out, const struct key *key, const void *place)
{
    const struct ip_addr *id = place;
    if (id->family == FAMILY_IP4 && !id->bytes[0])
        key_print(out, key, "%u", (unsigned)(id->bytes[1] << 16 | id->bytes[2] << 8 | id->bytes[3]));
    else
        address_value.print(out, key, place);
}

static const struct value_type link_id_value = {.read = read_link_id, .print = print_link_id};

static const struct foreign_word foreign_keys[] = {
    {"action|function|behaviour", "'behavior'"},
    {"nh4|nh6|next-hop|via", "'nexthop'"},
    {"dev|oif|interface", "'port'"},
    {"table|vrftable", "'vrf'"},
    {"segs|srh|segments", "'policy = NAME', and the segments in that [policy]"},
    {"lblen|nflen", "block-length and csid-length in the [locator]"},
    {"encap|seg6local", "'behavior' and its keys, as in behavior=End.DT4 vrf=NAME"},
    {0},
};

#define SID(member) MEMBER(struct sid_config, member)

static const struct key sid_keys[] = {
    DESCRIPTION_KEY(struct sid_config),
    {"behavior", &behavior_value, SID(behavior), .flags = KEY_REQUIRED | KEY_DECIDES, ONE_OF(behavior_names),
     .foreign_choices = foreign_behaviors},
    {"flavors", &flavors_value, .flags = KEY_LIST},
    {"vrf", &reference_value, SID(vrf), .unfit_for = ONLY(LOOKS_UP | END_DX), .needed_by = LOOKS_UP,
     .refers_to = "vrf"},
    {"nexthop", &address_value, SID(nexthop), .unfit_for = ONLY(END_X | END_DX)},
    {"port", &reference_value, SID(port), .unfit_for = ONLY(END_X | END_DX), .refers_to = "port"},
    {"policy", &reference_value, SID(policy), .unfit_for = ONLY(BINDS), .needed_by = BINDS,
     .refers_to = "policy"},
    {"evi", &numbered_reference_value, SID(evi), .unfit_for = ONLY(BRIDGES), .needed_by = BRIDGES,
     .refers_to = "evi"},
    {"vpws", &services_value, .flags = KEY_LIST, .unfit_for = ONLY(ENDS_WIRE), .needed_by = ENDS_WIRE},
    {"adjacency", &adjacency_value, .unfit_for = ONLY(END_X)},
    {"local-id", &link_id_value, SID(local_id), .unfit_for = ONLY(END_X)},
    {"remote-id", &link_id_value, SID(remote_id), .unfit_for = ONLY(END_X)},
    {"neighbor-router-id", &router_id_value, SID(neighbor_router_id), .unfit_for = ONLY(END_X)},
    {"neighbor-system-id", &system_id_value, SID(neighbor_system_id), .unfit_for = ONLY(END_X)},
};

static bool read_sid_title(struct word_cursor *cursor, void *object)
{
    struct sid_config *sid = object;
    return word_take_sid_prefix(cursor, &sid->address, &sid->length);
}

static struct address_text sid_title(const void *object)
{
    const struct sid_config *sid = object;
    if (!sid->length)
        return ip6_text(&sid->address);
    return prefix_text(&(struct ip_prefix){ip_from6(&sid->address), sid->length});
}

static unsigned sid_traits(const void *object)
{
    return BIT(((const struct sid_config *)object)->behavior);
}

/* The scopes of claims. */
static const char sid_addresses, sid_prefixes;

static bool is_cross_connect(enum behavior behavior)
{
    return behavior == BEHAVIOR_END_X || behavior == BEHAVIOR_END_DX4 || behavior == BEHAVIOR_END_DX6;
}

const struct section *sid_section_at(const struct reader *reader, const struct ip6_addr *address)
{
    const struct claim *claim = claim_find(&reader->claims, &sid_addresses, address, sizeof(*address));
    return claim ? claim->holder : NULL;
}

static void finish_sid(struct reader *reader, struct section *section)
{
    struct sid_config *sid = section->object;
    if (!section->bad_title)
        claim_make(&reader->claims, &sid_addresses, &sid->address, sizeof(sid->address), section->line,
                   section);
}

static bool check_flavors(struct reader *reader, const struct section *section)
{
    const struct sid_config *sid = section->object;
    bool each_fits = true;
    for (unsigned i = 0; i < FLAVOR_COUNT; i++) {
        if (sid->flavors & BIT(i) && !behavior_code_point(sid->behavior, BIT(i))) {
            section_error(reader, section, "flavors", "flavor '%s' does not fit %s", flavor_names[i],
                          behavior_names[sid->behavior]);
            each_fits = false;
        }
    }
    if (!each_fits || behavior_code_point(sid->behavior, sid->flavors))
        return each_fits;
    section_error(reader, section, "flavors", "flavors 'next-csid' and 'replace-csid' exclude each other");
    return false;
}

static struct ip_prefix matched_prefix(const struct config *config, const struct sid_config *sid)
{
    struct ip_addr address = ip_from6(&sid->address);
    return prefix_of(&address, sid_config_length(config, sid));
}

static void check_place(struct reader *reader, struct section *section)
{
    const struct sid_config *sid = section->object;
    struct ip_prefix prefix = matched_prefix(reader->config, sid);
    const struct claim *on_prefix =
        claim_make(&reader->claims, &sid_prefixes, &prefix, sizeof(prefix), section->line, section);
    const struct section *other = on_prefix ? on_prefix->holder : sid_section_at(reader, &sid->address);
    if (other != section)
        section_error(reader, section, NULL, "SID '%s' is given twice; it is first at %s",
                      on_prefix ? prefix_text(&prefix).text : ip6_text(&sid->address).text,
                      errors_line_text(&reader->errors, other->line).text);
}

static void check_compression(struct reader *reader, const struct section *section)
{
    const struct sid_config *sid = section->object;
    struct csid_format format = sid_config_format(reader->config, sid);
    struct problem problem;
    if (sid->flavors & FLAVOR_REPLACE_CSID && !replace_csid_check_format(format, &problem))
        section_error(reader, section, "flavors", "in its locator, %s", problem.text);
    if (sid->flavors & FLAVOR_NEXT_CSID && sid_config_length(reader->config, sid) <= format.block_length)
        section_error(reader, section, "flavors",
                      "'next-csid' needs a SID that is longer than its locator's block-length of %u",
                      format.block_length);
}

static void check_next_hop(struct reader *reader, const struct section *section)
{
    const struct config *config = reader->config;
    const struct sid_config *sid = section->object;
    const struct port_config *port = sid_config_port(config, sid);
    const struct vrf_config *vrf = sid->vrf ? sid->vrf : config->vrfs.items[0];
    struct problem problem;
    if (port && !port->vrf)
        section_error(reader, section, "port", "port '%s' is in no VRF, so nothing can be routed to it",
                      port->name);
    else if (port && sid->vrf && port->vrf != sid->vrf)
        section_error(reader, section, "port", "port '%s' is in VRF '%s', not in '%s'", port->name,
                      port->vrf->name, sid->vrf->name);
    else if (!sid->nexthop.family && (!port || port_config_is_framed(port)))
        section_error(reader, section, NULL, "%s needs the key 'nexthop'%s", behavior_names[sid->behavior],
                      port ? "; only a tun port does without" : "");
    else if (sid->behavior == BEHAVIOR_END_DX6 && sid->nexthop.family == FAMILY_IP4)
        section_error(reader, section, "nexthop", "nexthop '%s' is IPv4, which does not fit End.DX6",
                      ip_text(&sid->nexthop).text);
    else if (sid->nexthop.family && (port || !vrf_is_unsure(reader, vrf)) &&
             !next_hop_check(config, &sid->nexthop, sid->port, port, &problem))
        section_error(reader, section, "nexthop", "%s", problem.text);
}

static void check_link_id(struct reader *reader, const struct section *section, const char *key,
                          const struct ip_addr *id)
{
    const struct sid_config *sid = section->object;
    unsigned family = sid->remote_id.family ? sid->remote_id.family : sid->nexthop.family;
    bool wide = sid->has_adjacency ? sid->adjacency == ADJACENCY_IP6 : family != FAMILY_IP4;
    if (id->family && wide != (id->family == FAMILY_IP6))
        section_error(reader, section, key, "%s '%s' does not fit the 'adjacency', whose ids are %s", key,
                      ip_text(id).text, wide ? "IPv6 addresses" : "32 bits long");
}

/* The first of these segments that leads to the section's own SID, or NULL. */
static const struct ip6_addr *find_own_sid(struct reader *reader, const struct section *section,
                                           const segment_vector *segments)
{
    struct ip_prefix own = matched_prefix(reader->config, section->object);
    VECTOR_EACH(segment, segments) {
        struct ip_addr address = ip_from6(segment);
        const struct section *exact = sid_section_at(reader, segment);
        if (prefix_contains(&own, &address) && (!exact || exact == section))
            return segment;
    }
    return NULL;
}

static void check_binding(struct reader *reader, const struct section *section)
{
    const struct sid_config *sid = section->object;
    struct problem problem;
    VECTOR_EACH(path, &sid->policy->paths) {
        const struct ip6_addr *segment = find_own_sid(reader, section, &path->segments);
        if (segment) {
            section_error(reader, section, "policy",
                          "policy '%s' goes through its own binding SID, at segment %s: that is a loop",
                          sid->policy->name, ip6_text(segment).text);
            return;
        }
    }
    if (!policy_check_packing(sid->policy, NULL, &problem))
        section_error(reader, section, "policy", "%s", problem.text);
}

/* End.DX2V tells its services apart by their ports' VLANs: RFC 8986 4.10. */
static void check_services(struct reader *reader, const struct section *section)
{
    const struct sid_config *sid = section->object;
    VECTOR_EACH(vpws, &sid->vpws) {
        const struct port_config *port = (*vpws)->port;
        const struct vpws_config *rival = NULL;
        for (struct vpws_config **earlier = sid->vpws.items; port && !rival && earlier < vpws; earlier++) {
            const struct port_config *other = (*earlier)->port;
            if (other && (port_has_tags(port) ? port_common_vlan(port, other) : !port_has_tags(other)))
                rival = *earlier;
        }
        if (rival)
            section_error(reader, section, "vpws",
                          "the ports of vpws '%s' and '%s' must differ in their 'vlan'%s", rival->name,
                          (*vpws)->name,
                          port->outer_vlan || rival->port->outer_vlan ? ", by its inner tag" : "");
    }
}

static void check_sid(struct reader *reader, struct section *section)
{
    const struct sid_config *sid = section->object;
    if (section->unsure)
        return;
    if (check_flavors(reader, section) && !section->bad_title) {
        check_compression(reader, section);
        check_place(reader, section);
    }
    check_services(reader, section);
    if (sid->policy && !section->bad_title)
        check_binding(reader, section);
    if (!is_cross_connect(sid->behavior) || section_failed(section, "nexthop") ||
        section_failed(section, "port") || section_failed(section, "vrf"))
        return;
    check_next_hop(reader, section);
    if (!section_failed(section, "adjacency")) {
        check_link_id(reader, section, "local-id", &sid->local_id);
        check_link_id(reader, section, "remote-id", &sid->remote_id);
    }
}

/* A local CSID follows the block directly, and so lies in no locator: RFC 9800 5.2. */
static bool is_local_csid(const struct config *config, const struct sid_config *sid)
{
    const struct locator_config *locator = sid_config_locator(config, sid);
    return locator && sid->behavior != BEHAVIOR_END && csid_count(&sid->address, locator->format) == 1;
}

static void warn_sid(struct reader *reader, struct section *section)
{
    const struct config *config = reader->config;
    const struct sid_config *sid = section->object;
    if (config->locators.count && !config_locator(config, &sid->address) && !is_local_csid(config, sid)) {
        const struct locator_config *near = sid_config_locator(config, sid);
        near = near ? near : config->locators.items[0];
        section_warning(reader, section, NULL,
                        "the SID is outside every locator, so routes to this node's locators do not lead to "
                        "it; did you mean one in %s, of [locator %s]?",
                        prefix_text(&near->prefix).text, near->name);
    }
    if (sid->nexthop.family)
        reach_warn_next_hop(reader, section_line(section, "nexthop"), &sid->nexthop,
                            sid_config_port(config, sid));
    if (sid->policy)
        reach_warn_sid(reader, section_line(section, "policy"), sid->policy, NULL, NULL);
}

static bool is_auto(const void *object)
{
    return ((const struct sid_config *)object)->origin == SID_AUTO;
}

const struct section_kind sid_kind = {
    "sid",
    KEYS(sid_keys),
    .foreign_keys = foreign_keys,
    .home = offsetof(struct config, sids),
    .object_size = sizeof(struct sid_config),
    .title_noun = "an address",
    .read_title = read_sid_title,
    .title = sid_title,
    .traits = sid_traits,
    .trait_names = behavior_names,
    .stage = STAGE_SIDS,
    .finish = finish_sid,
    .check = check_sid,
    .warn = warn_sid,
    .is_derived = is_auto,
};

/* Whether the address is free depends on the changes before this one, so the router checks that. */
struct sid_config *config_read_sid(const struct config *config, struct words words, struct problem *problem)
{
    struct word_cursor cursor = {.rest = words, .problem = problem};
    struct sid_config *sid = NEW(struct sid_config);
    bool good = read_sid_title(&cursor, sid);
    struct config_reader whole = {0};
    struct reader *reader = &whole.reader;
    reader_init(reader, (struct config *)config, config->names);
    if (good)
        passes_read_words(reader, &sid_kind, sid, cursor.rest);
    if (reader->errors.found.count)
        good = problem_set(problem, "%s", reader->errors.found.items[0].text);
    reader_free(reader);
    if (good)
        return sid;
    sid_config_free(sid);
    return NULL;
}

void sid_config_free(struct sid_config *sid)
{
    kind_free_object(&sid_kind, sid);
}

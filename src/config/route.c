/* One route: from words, whether it can be followed, and back to words. */
#include <strings.h>

#include "routes.h"
#include "srv6d/config/sections.h"
#include "srv6d/lib/text.h"

enum route_word {
    WORD_VIA,
    WORD_PORT,
    WORD_SID,
    WORD_POLICY,
    WORD_VRF,
    WORD_BLACKHOLE,
    WORD_UNREACHABLE,
    WORD_PROHIBIT,
    WORD_RD,
    WORD_ESI,
    WORD_GATEWAY,
    WORD_WEIGHT,
    WORD_BACKUP,
    WORD_BFD,
};

static const char *const word_names[] = {
    "via",      "port", "sid", "policy",  "vrf",    "blackhole", "unreachable",
    "prohibit", "rd",   "esi", "gateway", "weight", "backup",    "bfd",
};

static const struct foreign_word foreign_words[] = {
    {"dev|oif|interface", "'port NAME', with the name of a [port]"},
    {"next-hop|nexthop|nh|gw|qualified-next-hop", "'via ADDRESS', on a line for each next hop"},
    {"Null0|null|discard|drop", "'blackhole'"},
    {"reject", "'unreachable'"},
    {"encap|seg6|segs|segments|mode", "'sid SID' for one segment, or 'policy NAME' for a list"},
    {"table|next-table|nexthop-vrf", "'vrf NAME'"},
    {"metric|distance|preference", "'backup' on the less preferred route"},
    {"onlink", "'port NAME' beside 'via'"},
    {"inet|inet6", "the address alone"},
    {0},
};

static const struct foreign_word foreign_starts[] = {
    {"blackhole|unreachable|prohibit", "the prefix first, and this word after it"},
    {"vrf", "the route in that [vrf], or its name alone before the prefix in a command"},
    {0},
};

#define ON_ANY_ROUTE (BIT(WORD_ESI) | BIT(WORD_GATEWAY) | BIT(WORD_WEIGHT) | BIT(WORD_BACKUP))

/* The first form whose leading word is on the line decides what else may be. */
static const struct route_form {
    enum route_word leader;
    enum route_kind kind;
    unsigned companions;
} forms[] = {
    {WORD_BLACKHOLE, ROUTE_BLACKHOLE, 0},
    {WORD_UNREACHABLE, ROUTE_UNREACHABLE, 0},
    {WORD_PROHIBIT, ROUTE_PROHIBIT, 0},
    {WORD_VRF, ROUTE_LEAK, 0},
    {WORD_SID, ROUTE_ENCAP, BIT(WORD_POLICY) | BIT(WORD_RD)},
    {WORD_POLICY, ROUTE_ENCAP, BIT(WORD_VIA) | BIT(WORD_PORT) | BIT(WORD_RD) | BIT(WORD_BFD)},
    {WORD_VIA, ROUTE_NEXT_HOP, BIT(WORD_PORT) | BIT(WORD_BFD)},
    {WORD_PORT, ROUTE_NEXT_HOP, 0},
    {WORD_GATEWAY, ROUTE_NEXT_HOP, 0},
};

bool route_read_prefix(struct word_cursor *cursor, struct ip_prefix *prefix)
{
    *prefix = (struct ip_prefix){0};
    if (cursor->rest.count && !strcasecmp(*cursor->rest.items, "default"))
        return word_take(cursor, "a prefix");
    if (!word_take_network(cursor, FAMILY_NONE, prefix))
        return word_translate(cursor, foreign_starts);
    return word_expect_no_netmask(cursor, prefix);
}

static struct port_config *take_routed_port(struct word_cursor *cursor)
{
    struct port_config *port = word_take_section(cursor, "port");
    if (!port || port->vrf)
        return port;
    word_refuse(cursor, "belongs to %s, so nothing can be routed to it", port->evi ? "an EVI" : "a VPWS");
    return NULL;
}

static bool read_operand(struct word_cursor *cursor, enum route_word word, struct route_target *target)
{
    uint32_t weight = 1;
    bool good = true;
    switch (word) {
    case WORD_VIA:
        return word_take_address(cursor, FAMILY_NONE, &target->via) || word_translate(cursor, foreign_words);
    case WORD_GATEWAY:
        return word_take_address(cursor, FAMILY_NONE, &target->gateway);
    case WORD_PORT:
        return (target->port = take_routed_port(cursor));
    case WORD_POLICY:
        return (target->policy = word_take_section(cursor, "policy"));
    case WORD_VRF:
        return (target->vrf = word_take_section(cursor, "vrf"));
    case WORD_SID:
        return word_take_sid(cursor, &target->sid);
    case WORD_RD:
        return word_take_rd(cursor, &target->rd);
    case WORD_ESI:
        return word_take_esi(cursor, &target->esi);
    case WORD_WEIGHT:
        good = word_take_number(cursor, 1, ROUTE_WEIGHT_MAX, &weight);
        target->weight = (uint16_t)weight;
        return good;
    default:
        return true;
    }
}

static bool choose_form(unsigned words, struct route_target *target, struct problem *problem)
{
    for (const struct route_form *form = forms; form < forms + COUNT_OF(forms); form++) {
        if (!(words & BIT(form->leader)))
            continue;
        unsigned strays = words & ~(BIT(form->leader) | form->companions | ON_ANY_ROUTE);
        target->kind = form->kind;
        target->backup = words & BIT(WORD_BACKUP);
        target->bfd = words & BIT(WORD_BFD);
        if (target->bfd && !(words & BIT(WORD_VIA)))
            return problem_set(problem, "'bfd' needs a 'via': the neighbor that it is to watch");
        return !strays || problem_set(problem, "'%s' does not go with '%s'",
                                      word_names[__builtin_ctz(strays)], word_names[form->leader]);
    }
    return problem_set(problem,
                       "the prefix needs one of these after it: via, port, sid, policy, vrf, gateway, "
                       "blackhole, unreachable, prohibit");
}

/* Other routers take a next hop, an interface or a distance with no keyword before it. Always false. */
static bool explain_stray_word(struct word_cursor *cursor)
{
    const char *word = cursor->word;
    struct ip_addr address;
    uint64_t distance;
    for (size_t i = 0; i < COUNT_OF(word_names); i++) {
        if (!strcasecmp(word, word_names[i]))
            return false;
    }
    if (ip_from_text(word, &address))
        return word_refuse(cursor, "needs a keyword before it; here, write 'via %s'", word);
    if (names_find(cursor->names, "port", word))
        return word_refuse(cursor, "needs a keyword before it; here, write 'port %s'", word);
    if (text_to_number(word, UINT8_MAX, &distance))
        return word_refuse(cursor, "is a distance; here, write 'backup' on the less preferred route");
    return word_translate(cursor, foreign_words);
}

bool route_read_target(struct word_cursor *cursor, struct route_target *target)
{
    *target = (struct route_target){.weight = 1};
    unsigned words = 0, word;
    while (cursor->rest.count) {
        if (!word_take_option(cursor, CHOICES(word_names), &words, &word))
            return explain_stray_word(cursor);
        if (!read_operand(cursor, word, target))
            return false;
    }
    return choose_form(words, target, cursor->problem);
}

static bool refuse_unreached(const struct config *config, const struct ip_addr *next_hop,
                             struct problem *problem)
{
    VECTOR_EACH(own, &config->node.addresses) {
        if (SAME(own, next_hop))
            return problem_set(problem, "next hop '%s' is this node's own address; write the neighbor's",
                               ip_text(next_hop).text);
    }
    VECTOR_EACH(vrf, &config->vrfs) {
        const struct port_config *port = vrf_config_port_toward(*vrf, next_hop);
        if (port)
            return problem_set(problem,
                               "next hop '%s' is on no port of this VRF; did you mean 'port %s', of VRF %s?",
                               ip_text(next_hop).text, port->name, (*vrf)->name);
    }
    return problem_set(problem, "next hop '%s' is on no port's connected prefix; name its 'port'",
                       ip_text(next_hop).text);
}

bool next_hop_check(const struct config *config, const struct ip_addr *next_hop,
                    const struct port_config *named, const struct port_config *found, struct problem *problem)
{
    if (!named && ip_is_link_local(next_hop))
        return problem_set(problem, "next hop '%s' is link-local, so it needs a 'port'",
                           ip_text(next_hop).text);
    if (!found)
        return refuse_unreached(config, next_hop, problem);
    VECTOR_EACH(own, &found->addresses) {
        if (port_config_is_framed(found) && SAME(&own->addr, next_hop))
            return problem_set(problem, "next hop '%s' is this node's own address on port %s",
                               ip_text(next_hop).text, found->name);
    }
    return true;
}

bool route_check_prefix(struct ip_prefix *prefix, const struct route_target *target, struct problem *problem)
{
    if (!prefix->addr.family)
        prefix->addr.family = target->gateway.family ? target->gateway.family : target->via.family;
    if (!prefix->addr.family)
        return problem_set(problem, "'default' could be either family here; write ::/0 or 0.0.0.0/0");
    /* An IP Prefix route has room only for a gateway of its own family: RFC 9136 3.1. */
    if (target->gateway.family && target->gateway.family != prefix->addr.family)
        return problem_set(problem, "gateway '%s' is not of the family of %s", ip_text(&target->gateway).text,
                           prefix_text(prefix).text);
    return true;
}

static bool looks_like_sid(const struct config *config, const struct ip_addr *address)
{
    return prefix_list_contains(&config->node.locator_blocks, address) ||
           prefix_index_find(&config->locator_blocks, address);
}

bool route_check_target(const struct config *config, const struct vrf_config *vrf,
                        const struct route_target *target, bool ports_known, struct problem *problem)
{
    if (target->vrf == vrf)
        return problem_set(problem, "'vrf %s' leaks the VRF into itself: that is a loop", vrf->name);
    if (!policy_check_packing(target->policy, IS_ZERO(&target->sid) ? NULL : &target->sid, problem))
        return false;
    const struct ip_addr *next_hop = route_target_next_hop(target);
    if (!next_hop->family)
        return true;
    const struct port_config *port = route_target_port(config, vrf, target);
    if (!port && ports_known && target->via.family && looks_like_sid(config, next_hop))
        return problem_set(problem,
                           "next hop '%s' is on no port's connected prefix, and looks like a SID; here, "
                           "write 'sid %s' instead of 'via'",
                           ip_text(next_hop).text, ip_text(next_hop).text);
    return (!port && !ports_known) || next_hop_check(config, next_hop, target->port, port, problem);
}

bool config_read_route(const struct config *config, const struct vrf_config *vrf, struct words words,
                       struct ip_prefix *prefix, struct route_target *target, struct problem *problem)
{
    struct word_cursor cursor = {.rest = words, .names = config->names, .problem = problem};
    return route_read_prefix(&cursor, prefix) && route_read_target(&cursor, target) &&
           route_check_prefix(prefix, target, problem) &&
           route_check_target(config, vrf, target, true, problem);
}

/* `*gap` is empty before the first word, and a space from then on. */
static void print_word(FILE *out, const char **gap, enum route_word word, const char *operand)
{
    fprintf(out, "%s%s%s%s", *gap, word_names[word], operand ? " " : "", operand ? operand : "");
    *gap = " ";
}

static void print_destination(FILE *out, const char **gap, const struct route_target *target)
{
    for (size_t i = 0; forms[i].kind != ROUTE_LEAK; i++) {
        if (target->kind == forms[i].kind)
            print_word(out, gap, forms[i].leader, NULL);
    }
    if (target->vrf)
        print_word(out, gap, WORD_VRF, target->vrf->name);
    if (!IS_ZERO(&target->sid))
        print_word(out, gap, WORD_SID, ip6_text(&target->sid).text);
    if (target->policy)
        print_word(out, gap, WORD_POLICY, target->policy->name);
    if (target->via.family)
        print_word(out, gap, WORD_VIA, ip_text(&target->via).text);
    if (target->port)
        print_word(out, gap, WORD_PORT, target->port->name);
}

void config_print_route_target(FILE *out, const struct route_target *target)
{
    const char *gap = "";
    print_destination(out, &gap, target);
    option_print_rd(out, &target->rd);
    if (!IS_ZERO(&target->esi))
        print_word(out, &gap, WORD_ESI, esi_text(&target->esi).text);
    if (target->gateway.family)
        print_word(out, &gap, WORD_GATEWAY, ip_text(&target->gateway).text);
    if (target->weight > 1)
        fprintf(out, " weight %u", target->weight);
    if (target->backup)
        print_word(out, &gap, WORD_BACKUP, NULL);
    if (target->bfd)
        print_word(out, &gap, WORD_BFD, NULL);
}

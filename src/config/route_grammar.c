/* One route, from words and back to them. */
#include <strings.h>

#include "srv6d/config/names.h"
#include "srv6d/config/routes.h"
#include "srv6d/config/values.h"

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
};

static const char *const word_names[] = {
    "via",      "port", "sid", "policy",  "vrf",    "blackhole", "unreachable",
    "prohibit", "rd",   "esi", "gateway", "weight", "backup",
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
    {WORD_POLICY, ROUTE_ENCAP, BIT(WORD_VIA) | BIT(WORD_PORT) | BIT(WORD_RD)},
    {WORD_VIA, ROUTE_NEXT_HOP, BIT(WORD_PORT)},
    {WORD_PORT, ROUTE_NEXT_HOP, 0},
    {WORD_GATEWAY, ROUTE_NEXT_HOP, 0},
};

bool route_read_prefix(struct phrase *phrase, struct ip_prefix *prefix)
{
    *prefix = (struct ip_prefix){0};
    if (phrase->rest.count && !strcasecmp(*phrase->rest.items, "default"))
        return phrase_take(phrase, "a prefix");
    return phrase_network(phrase, FAMILY_NONE, prefix);
}

static bool read_operand(struct phrase *phrase, enum route_word word, struct route_target *target)
{
    uint32_t weight = 1;
    bool good = true;
    switch (word) {
    case WORD_VIA:
        return phrase_address(phrase, FAMILY_NONE, &target->via);
    case WORD_GATEWAY:
        return phrase_address(phrase, FAMILY_NONE, &target->gateway);
    case WORD_PORT:
        return (target->port = phrase_routed_port(phrase));
    case WORD_POLICY:
        return (target->policy = phrase_section(phrase, &policy_kind));
    case WORD_VRF:
        return (target->vrf = phrase_section(phrase, &vrf_kind));
    case WORD_SID:
        return phrase_sid(phrase, &target->sid);
    case WORD_RD:
        return phrase_rd(phrase, &target->rd);
    case WORD_ESI:
        return phrase_esi(phrase, &target->esi);
    case WORD_WEIGHT:
        good = phrase_number(phrase, 1, ROUTE_WEIGHT_MAX, &weight);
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
        return !strays || problem_set(problem, "'%s' does not go with '%s'",
                                      word_names[__builtin_ctz(strays)], word_names[form->leader]);
    }
    return problem_set(problem,
                       "the prefix needs one of these after it: via, port, sid, policy, vrf, gateway, "
                       "blackhole, unreachable, prohibit");
}

bool route_read_target(struct phrase *phrase, struct route_target *target)
{
    *target = (struct route_target){.weight = 1};
    unsigned words = 0, word;
    while (phrase->rest.count) {
        if (!phrase_option(phrase, CHOICES(word_names), &words, &word) || !read_operand(phrase, word, target))
            return false;
    }
    return choose_form(words, target, phrase->problem);
}

bool config_read_route(const struct description *description, const struct vrf_desc *vrf, struct words words,
                       struct ip_prefix *prefix, struct route_target *target, struct problem *problem)
{
    struct phrase phrase = {.rest = words, .description = description, .problem = problem};
    return route_read_prefix(&phrase, prefix) && route_read_target(&phrase, target) &&
           route_check_prefix(prefix, target, problem) &&
           route_check_target(description, vrf, target, true, problem);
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
}

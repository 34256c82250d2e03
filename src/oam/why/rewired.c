/* Doubts the answers of hosts whose service has just changed its VPN, or shares one with such a service. */
#include "stretch.h"

static const char advice[] =
    "See that this change is right: other customers use the same addresses. If it is, all is well.";

/* Another service of the VPN that has the host too, at a site that may be another. Or NULL. */
static const struct pe *rival_of(const struct pe *rewired, const struct pe *own, const struct pes *pes)
{
    for (size_t i = 0; i <= pes->count; i++) {
        const struct pe *pe = i < pes->count ? &pes->items[i] : own;
        const json_t *site = SITE_OF(pe->answer), *other = SITE_OF(rewired->answer);
        bool is_one_site =
            (field_has(site, "esi") && field_is(site, "esi", field_get_text(other, "esi"))) ||
            (field_get_number(site, "as") && field_get_number(site, "as") == field_get_number(other, "as"));
        /* A default route loses nothing that it was meant for. */
        bool is_rival = pe_claim(pe) ? pe_claim(rewired) >= pe_claim(pe) : !pe_claim(rewired);
        if (pe_has_site(pe) && !pe_is_weakly_tied(pe) && !pes_are_one_service(pe, rewired) && !is_one_site &&
            is_rival)
            return pe;
    }
    return NULL;
}

static int longest_claim(const struct pe *own, const struct pes *pes)
{
    int longest = pe_has_site(own) ? pe_claim(own) : -1;
    for (const struct pe *pe = pes->items; pe < pes->items + pes->count; pe++)
        if (pe_has_site(pe) && !pe_is_weakly_tied(pe) && pe_claim(pe) > longest)
            longest = pe_claim(pe);
    return longest;
}

/* `which` names the service and its router. */
static bool judge_claim(struct round *round, const struct ip_addr *router, const json_t *rewiring,
                        const char *which, bool is_near)
{
    const struct host *host = is_near ? &round->near : &round->far;
    const struct pes *pes = is_near ? &round->near_pes : &round->far_pes;
    struct pe own = {.address = round->self, .answer = is_near ? round->about_near : round->about_far};
    struct pe rewired = {.address = *router,
                         .answer = round_ask_service(round, router, round->kind,
                                                     field_get_text(rewiring, "service"), host, NULL)};
    bool has_host = pe_has_site(&rewired) && pe_claim(&rewired) >= longest_claim(&own, pes);
    const struct pe *rival = pe_has_site(&rewired) ? rival_of(&rewired, &own, pes) : NULL;
    struct duration_words ago = duration_in_words(field_get_age(rewiring, "ago"));
    if (rival)
        round_doubt(round, advice,
                    "%s answers, and may be a stranger: %s has that address, and has had other route targets "
                    "for %s. %s has it too.",
                    host_text(host).text, which, ago.text, IN_FULL_AT(round, &rival->address));
    else if (field_is(rewiring, "change", "vpn") && (has_host || pes_are_one_service(&rewired, &own)))
        round_doubt(round, advice, "%s answers, and may be a stranger: %s changed its VPN %s ago.",
                    round->target, which, ago.text);
    else if (has_host && round->is_bridged && !round->why->question.to.family)
        round_doubt(round, "Ask by the hosts' addresses, of each family, which a stranger may have too.",
                    "%s answers, but %s has had other route targets for %s.", round->target, which, ago.text);
    else
        return true;
    return false;
}

static bool judge_rewiring(struct round *round, const struct ip_addr *router, const json_t *rewiring)
{
    struct problem which;
    const char *kind = field_get_text(rewiring, "kind");
    problem_set(&which, "%s %.64s at %s", kind_in_words(kind), field_get_text(rewiring, "service"),
                IN_FULL_AT(round, router));
    if (field_get_age(rewiring, "ago") >= LATELY)
        return true;
    /* At layer 2 a stranger is in no table until it speaks. */
    if (strcmp(kind, "vrf") != 0 && !field_is(rewiring, "change", "targets")) {
        round_doubt(
            round, advice, "%s answers, and may be a stranger: %s %s %s ago.", round->target, which.text,
            field_is(rewiring, "change", "port") ? "took over a port of another service" : "changed its VPN",
            duration_in_words(field_get_age(rewiring, "ago")).text);
        return false;
    }
    return strcmp(kind, round->kind) != 0 || round->why->question.vpws ||
           (judge_claim(round, router, rewiring, which.text, false) &&
            (!round->has_near_host || judge_claim(round, router, rewiring, which.text, true)));
}

static const json_t *ask_rewirings(struct round *round, const struct pe *pe)
{
    if (field_get_age(pe->answer, "changed") >= LATELY)
        return NULL;
    json_t *question = json_pack("{ssss}", "topic", "rewirings", "kind", round->kind);
    if (!pe_is_weakly_tied(pe))
        field_copy(question, "own", json_object_get(pe->answer, "service"));
    field_copy(question, "imports", json_object_get(round->about_far, "imports"));
    field_copy(question, "exports", json_object_get(round->about_far, "exports"));
    return round_ask(round, &pe->address, question, false);
}

bool has_other_targets(struct round *round, const struct pe *pe)
{
    const json_t *answer = ask_rewirings(round, pe);
    EACH_IN(rewiring, answer, "rewirings")
    if (field_is(rewiring, "service", field_get_text(pe->answer, "service")) &&
        field_is(rewiring, "kind", round->kind) && !field_is(rewiring, "change", "port") &&
        field_get_age(rewiring, "ago") < LATELY)
        return true;
    return false;
}

static bool judge_router(struct round *round, const struct pe *pe)
{
    const json_t *answer = ask_rewirings(round, pe);
    EACH_IN(rewiring, answer, "rewirings")
    if (!judge_rewiring(round, &pe->address, rewiring))
        return false;
    return true;
}

/* The packets may still get there by another PE's gateway, while the host's own now leads into another VPN.
 */
static bool has_kept_its_subnet(struct round *round, const struct pe *pe)
{
    const json_t *had = FIRST_OF(pe->answer, "had");
    if (round->is_bridged || pe_has_site(pe) || pe_is_weakly_tied(pe) || pe_claim(pe) < 1 ||
        field_has(had, "as") || field_has(pe->answer, "down") || field_get_age(had, "ago") >= LATELY ||
        !round_has_changed(round, &pe->address))
        return true;
    round_doubt(
        round,
        "See that the host has no link to that PE any more. If it has, what it sends there goes astray.",
        "%s answers, but %s had %s in this VPN until %s ago, and its config has changed.", round->target,
        IN_FULL_AT(round, &pe->address), field_get_text(had, "prefix"),
        duration_in_words(field_get_age(had, "ago")).text);
    return false;
}

bool judge_rewirings(struct round *round)
{
    struct pe self = {.address = round->self, .answer = round->about_far};
    bool is_sound = has_kept_its_subnet(round, &self) && judge_router(round, &self);
    for (size_t i = 0; is_sound && i < round->far_pes.count; i++)
        is_sound = has_kept_its_subnet(round, &round->far_pes.items[i]) &&
                   judge_router(round, &round->far_pes.items[i]);
    return is_sound;
}

/* Finds the addresses of the two hosts, and the PEs that have or had each. */
#include "round.h"

/* For a host to answer ARP, and for BGP to bring the news. */
#define RESOLVE_TIME (1500 * MILLISECOND)
/* An older route that is gone says no more than that the network was once different. */
#define MEMORY (24 * 3600 * SECOND)

struct address_text host_text(const struct host *host)
{
    return host->address.family  ? ip_text(&host->address)
           : IS_ZERO(&host->mac) ? (struct address_text){"its host"}
                                 : mac_text(&host->mac);
}

static int length_in(const json_t *item)
{
    if (!item || (field_has(item, "ago") && field_get_age(item, "ago") > MEMORY))
        return -1;
    return field_has(item, "prefix") ? field_get_prefix(item, "prefix").length : 1;
}

bool pe_has_site(const struct pe *pe)
{
    const json_t *site = SITE_OF(pe->answer);
    return site && length_in(site) >= length_in(FIRST_OF(pe->answer, "had"));
}

int pe_claim(const struct pe *pe)
{
    int lengths[] = {length_in(SITE_OF(pe->answer)), length_in(FIRST_OF(pe->answer, "had")),
                     field_has(pe->lead, "ago") || field_has(pe->lead, "prefix") ? length_in(pe->lead) : -1};
    int longest = -1;
    for (size_t i = 0; i < COUNT_OF(lengths); i++)
        longest = lengths[i] > longest ? lengths[i] : longest;
    return longest;
}

bool pe_is_weakly_tied(const struct pe *pe)
{
    return field_is(pe->answer, "related", "name") || field_is(pe->answer, "related", "import") ||
           field_get_flag(pe->lead, "is_unimported");
}

bool pes_are_one_service(const struct pe *one, const struct pe *other)
{
    return SAME(&one->address, &other->address) &&
           field_is(one->answer, "service", field_get_text(other->answer, "service"));
}

bool site_is_standby(const json_t *site)
{
    return field_get_flag(site, "single_active") && !field_get_flag(site, "elected");
}

bool pe_serves_near_host(const struct round *round, const struct pe *pe)
{
    const json_t *site = SITE_OF(pe->answer), *own = SITE_OF(round->about_near);
    if (SAME(&pe->address, &round->self) || !pe_has_site(pe) || pe_claim(pe) < 1 ||
        field_has(site, "trouble") || site_is_standby(site) || pe_is_weakly_tied(pe))
        return false;
    if (round->is_bridged)
        return field_has(site, "esi") &&
               field_is(site, "esi",
                        field_get_text(own ? own : json_object_get(round->about_near, "only_port"), "esi"));
    if (field_has(site, "evi"))
        return field_get_flag(site, "is_here");
    const json_t *claim = own ? own : FIRST_OF(round->about_near, "had");
    if (own && field_has(site, "is_unframed") != field_has(own, "is_unframed"))
        return false;
    bool is_same_site = field_has(site, "as") ? field_get_number(site, "as") == field_get_number(claim, "as")
                                              : !field_has(site, "mac") || !field_has(own, "mac") ||
                                                    field_is(site, "mac", field_get_text(own, "mac"));
    return is_same_site && field_is(site, "prefix", field_get_text(claim, "prefix")) &&
           !field_get_flag(site, "is_backup");
}

const struct pe *pe_among(const struct pes *pes, const struct ip_addr *address)
{
    for (const struct pe *pe = pes->items; pe < pes->items + pes->count; pe++)
        if (SAME(&pe->address, address))
            return pe;
    return NULL;
}

static struct pe *add_pe(struct pes *pes, struct ip_addr address, const json_t *lead)
{
    for (size_t i = 0; i < pes->count; i++)
        if (SAME(&pes->items[i].address, &address))
            return &pes->items[i];
    if (address.family != FAMILY_IP6 || pes->count == PES_MAX)
        return NULL;
    pes->items[pes->count] = (struct pe){.address = address, .lead = lead};
    return &pes->items[pes->count++];
}

/* A static route names only a SID. The probes to that have found whose it is. */
static struct ip_addr pe_of_path(const struct round *round, const json_t *path)
{
    const struct why_facts *facts = &round->why->facts;
    struct ip_addr sid = field_get_address(path, "sid"), pe = field_get_address(path, "pe");
    for (size_t i = 0; pe.family != FAMILY_IP6 && facts->paths && i < facts->route.path_count; i++)
        if (SAME(&facts->route.paths[i].sid, &sid) && facts->paths[i].far.has_answer)
            pe = ip_from6(&facts->paths[i].far.answer.node);
    return pe;
}

static void add_leads(const struct round *round, const struct pe *from, struct pes *pes)
{
    static const char *const lists[] = {"unusable", "expected"};
    EACH_IN(path, ROUTE_OF(from->answer), "paths")
    {
        struct pe *pe = add_pe(pes, pe_of_path(round, path), path);
        /* Two VRFs of one PE may each have the prefix. */
        if (pe && pe->is_used && !round->is_bridged && pes->count < PES_MAX &&
            !field_is(pe->lead, "sid", field_get_text(path, "sid"))) {
            pes->items[pes->count] = (struct pe){.address = pe->address, .lead = path};
            pe = &pes->items[pes->count++];
        }
        if (pe)
            pe->is_used = true;
    }
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        EACH_IN(lead, from->answer, lists[i])
        {
            struct pe *pe = add_pe(pes, field_get_address(lead, "pe"), lead);
            if (pe && pe->is_used && length_in(lead) > length_in(ROUTE_OF(from->answer)))
                pe->lead = lead;
        }
    }
    EACH_IN(former, SITE_OF(from->answer), "former_pes")
    add_pe(pes, address_in(former), NULL);
}

static json_t *question_about(const struct round *round, const char *kind, const struct pe *from,
                              const struct pe *pe, const struct host *host, const struct host *other)
{
    static const char *const copied[] = {"imports", "exports", "tag", "remote_tag"};
    json_t *question = round_service_question(round, kind, host, other);
    for (size_t i = 0; i < COUNT_OF(copied); i++)
        field_copy(question, copied[i], json_object_get(from->answer, copied[i]));
    field_text(question, SAME(&pe->address, &from->address) ? "other_than" : "like",
               field_get_text(from->answer, "service"));
    field_copy(question, "sid", json_object_get(pe->lead, "sid"));
    field_copy(question, "rd", json_object_get(pe->lead, "rd"));
    field_copy(question, "flood_sid", json_object_get(from->answer, "flood_sid"));
    return question;
}

void find_pes(struct round *round, const char *kind, const struct pe *from, const struct host *host,
              const struct host *other, struct pes *pes)
{
    struct why *why = round->why;
    pes->count = 0;
    add_leads(round, from, pes);
    if (field_has(from->answer, "imports") || field_has(from->answer, "exports") || round->checks_hosts) {
        add_pe(pes, round->self, NULL);
        EACH_IN(left, from->answer, "left")
        add_pe(pes, field_get_address(left, "pe"), NULL);
        VECTOR_EACH(address, &why->pes)
            add_pe(pes, *address, NULL);
    }
    /* A PE that announces nothing at all is known only to IS-IS. */
    VECTOR_EACH(router, &why->igp.routers)
        if (round->checks_hosts && router->is_reached)
            add_pe(pes, router->address, NULL);
    for (struct pe *pe = pes->items; pe < pes->items + pes->count; pe++) {
        pe->answer = round_ask(round, &pe->address, question_about(round, kind, from, pe, host, other),
                               round->checks_hosts || pe->lead);
        /* Two customers may have the same name for their VRFs, but hardly for long the same address too. */
        if (field_is(pe->answer, "related", "name") && !round->checks_hosts)
            pe->answer = NULL;
        /* The list grows while it is walked. */
        EACH_IN(former, SITE_OF(pe->answer), "former_pes")
        add_pe(pes, address_in(former), NULL);
    }
    const json_t *unimported = from->answer == round->about_far ? why->unimported : NULL;
    struct pe *stranger = unimported ? add_pe(pes, field_get_address(unimported, "pe"), NULL) : NULL;
    if (stranger && pe_claim(stranger) < length_in(unimported)) {
        stranger->lead = unimported;
        stranger->answer = round_ask(round, &stranger->address,
                                     question_about(round, kind, from, stranger, host, other), false);
    }
}

static void fill_host(struct host *host, struct ip_addr addresses[2], const json_t *item)
{
    static const char *const keys[] = {"ip4", "ip6"};
    if (IS_ZERO(&host->mac))
        host->mac = field_get_mac(item, "mac");
    struct mac_addr mac = field_get_mac(item, "mac");
    for (size_t i = 0; SAME(&mac, &host->mac) && i < COUNT_OF(keys); i++)
        if (!addresses[i].family || ip_is_link_local(&addresses[i]))
            addresses[i] = field_has(item, keys[i]) ? field_get_address(item, keys[i]) : addresses[i];
}

/* At layer 2 the question may give either a MAC or an address, or neither. Both are needed, of one family. */
static bool complete_hosts(struct round *round)
{
    bool is_wire = round->why->question.vpws;
    struct ip_addr near[2] = {0}, far[2] = {0};
    if (round->near.address.family)
        near[family_index(round->near.address.family)] = round->near.address;
    if (round->far.address.family)
        far[family_index(round->far.address.family)] = round->far.address;
    if (round->has_near_host)
        fill_host(&round->near, near, is_wire ? SITE_OF(round->about_near) : ROUTE_OF(round->about_near));
    for (size_t i = 0; i < round->far_pes.count; i++) {
        const struct pe *pe = &round->far_pes.items[i];
        if (SITE_OF(pe->answer) && (is_wire ? pe->is_used : !pe_is_weakly_tied(pe)))
            fill_host(&round->far, far, is_wire ? SITE_OF(pe->answer) : ROUTE_OF(pe->answer));
    }
    fill_host(&round->far, far, ROUTE_OF(round->about_far));
    unsigned family = !(near[0].family && far[0].family);
    if (near[family].family && far[family].family) {
        round->near.address = near[family];
        round->far.address = far[family];
    }
    if (!family && !round->why->question.to.family && !round->why->question.from.family && near[1].family &&
        far[1].family && !ip_is_link_local(&near[1]) && !ip_is_link_local(&far[1])) {
        round->near_ip6 = near[1];
        round->far_ip6 = far[1];
    }
    return round->near.address.family && round->near.address.family == round->far.address.family &&
           !IS_ZERO(&round->near.mac) && !IS_ZERO(&round->far.mac);
}

bool find_hosts(struct round *round)
{
    const struct why_question *question = &round->why->question;
    round->far = (struct host){question->to, question->to_mac};
    round->near = (struct host){question->from, question->from_mac};
    round->has_near_host = question->vpws || question->from.family || !IS_ZERO(&question->from_mac);
    if (question->evi && !round->has_near_host)
        round->has_near_host =
            why_choose_near_host(round->why->node, question, &round->near.address, &round->near.mac);
    if (question->evi && !round->has_near_host && round->checks_hosts)
        round_ask_service(round, &round->self, round->kind, round->service, &round->near, &round->far);
    struct host near = round->near, far = round->far;
    round->about_far = round_ask_service(round, &round->self, round->kind, round->service, &far, &near);
    struct pe self = {.address = round->self, .answer = round->about_far};
    find_pes(round, round->kind, &self, &far, &near, &round->far_pes);
    if (round->has_near_host) {
        self.answer = round->about_near =
            round_ask_service(round, &round->self, round->kind, round->service, &near, &far);
        find_pes(round, round->kind, &self, &near, &far, &round->near_pes);
    }
    const json_t *lost = FIRST_OF(round->about_far, "expected");
    round->failing_since =
        length_in(lost) > length_in(ROUTE_OF(round->about_far)) ? field_get_age(lost, "ago") : NEVER;
    return !round->is_bridged || complete_hosts(round) || round->now >= RESOLVE_TIME;
}

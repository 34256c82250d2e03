/*
 * A host with two PEs sends by both, while packets for it may come by one alone. Probes by the other then
 * take a way that the customer's packets do not, so what they find is only a doubt.
 */
#include "locate.h"
#include "loss.h"
#include "stretch.h"

enum {
    PATHS_TOLD_MAX = 4
};

/* `answer` is a PE's about the host. */
static bool may_lead_to(const struct ip_addr *from, const json_t *answer, const struct ip_addr *pe)
{
    const json_t *route = ROUTE_OF(answer), *site = SITE_OF(answer);
    if (field_is(route, "kind", "site") && !site_is_standby(site) && !field_has(site, "trouble"))
        return SAME(from, pe) || (field_has(site, "evi") && !field_get_flag(site, "is_here"));
    EACH_IN(path, route, "paths")
    if (!field_has(path, "pe") || field_is(path, "pe", ip_text(pe).text) || path_at + 1 == PATHS_TOLD_MAX)
        return true;
    return !field_has(route, "paths");
}

/* It routes into the host's EVI, while the host sends by the gateway at its own PE. */
static bool is_only_a_gateway(const json_t *site)
{
    return field_has(site, "evi") && !field_get_flag(site, "is_here");
}

/* From one host's PEs toward the other. One that does not answer may send anywhere. */
bool is_on_way_to(struct round *round, bool is_near, const struct ip_addr *pe)
{
    const struct pes *senders = is_near ? &round->far_pes : &round->near_pes;
    const struct host *to = is_near ? &round->near : &round->far,
                      *from = is_near ? &round->far : &round->near;
    struct pe self = {.address = round->self, .answer = is_near ? round->about_far : round->about_near};
    bool has_sender = false;
    for (size_t i = 0; i <= senders->count; i++) {
        const struct pe *sender = i < senders->count ? &senders->items[i] : &self;
        bool sends =
            pe_has_site(sender) && !pe_is_weakly_tied(sender) && !site_is_standby(SITE_OF(sender->answer)) &&
            !is_only_a_gateway(SITE_OF(sender->answer)) &&
            (is_near ? sender->is_used || pe_claim(sender) > 0 ||
                           (field_is(ROUTE_OF(sender->answer), "kind", "site") && pe_claim(&self) < 1)
                     : sender == &self || pe_serves_near_host(round, sender));
        if (!sends && !(is_near && sender->is_used && !sender->answer))
            continue;
        has_sender = true;
        const json_t *answer = sender->answer
                                   ? round_ask_service(round, &sender->address, round->kind,
                                                       field_get_text(sender->answer, "service"), to, from)
                                   : NULL;
        if (may_lead_to(&sender->address, answer, pe))
            return true;
    }
    return !has_sender;
}

void set_aside_side_way(struct round *round, const struct stretch *stretch, struct location *location)
{
    const struct pe *as_near = pe_among(&round->near_pes, &stretch->pe);
    if (!stretch->is_off_route ||
        !(stretch->is_near || stretch->is_link || (as_near && pe_serves_near_host(round, as_near))))
        return;
    round->has_bad_side_way |= location->count;
    location->count = 0;
}

void doubt_findings_off_the_way(struct round *round, size_t first, const struct stretch *stretch)
{
    round_doubt_findings(
        round, first,
        "The customer's packets reach %s by another PE than %s, but the host may send by that one, "
        "and probes by it fail.",
        stretch->host.text, IN_FULL_AT(round, &stretch->pe));
}

bool judge_way_from(struct round *round, const struct customer_packet *packet, const struct stretch *host,
                    const struct ip_addr *pe)
{
    struct stream_plan plan;
    const struct probe_stream *large = echoes_as_large_as_told(
        round, packet, round->mtu ? round->mtu : customers_size(round), STREAM_FLOWS / 2);
    stream_plan_new(&plan, COUNTED, packet, STREAM_FLOWS);
    struct loss loss = measure_loss(round, &plan);
    if (!large || loss.kind == LOSS_AWAITED)
        return false;
    if (loss.kind <= LOSS_SLIGHT && !stream_silent_flows(large, true))
        return true;
    round_doubt(round, "Ask at that PE: only its own probes can trace that way.",
                "%s that %s sends by %s may not reach %s: probes that are handed to that PE do not.",
                loss.kind <= LOSS_SLIGHT ? "Large packets" : "Packets", host->host.text,
                IN_FULL_AT(round, pe), host_text(host->is_near ? &round->far : &round->near).text);
    return false;
}

#include "facts.h"

#include <stdio.h>

void why_facts_open(struct why_facts *facts)
{
    facts->ways = memory_new(sizeof(*facts->ways) * (facts->route.way_count + !facts->route.way_count));
    for (size_t i = 0; i < facts->route.way_count; i++) {
        facts->ways[i].size = facts->route.size;
        facts->ways[i].far.address = facts->route.ways[i].sid;
    }
}

void why_facts_free(struct why_facts *facts)
{
    free(facts->ways);
    VECTOR_FREE(&facts->names);
}

const char *why_router_name(const struct why_facts *facts, const struct ip_addr *address)
{
    VECTOR_EACH(known, &facts->names)
        if (SAME(&known->address, address))
            return known->name;
    return NULL;
}

void why_name_router(struct why_facts *facts, const struct ip_addr *address, const char *name)
{
    if (!name || !*name || why_router_name(facts, address) ||
        facts->names.count >= (size_t)WHY_WAYS_MAX * WHY_ROUTERS_MAX)
        return;
    struct router_name known = {.address = *address};
    snprintf(known.name, sizeof(known.name), "%s", name);
    VECTOR_PUSH(&facts->names, known);
}

struct router_text why_router_in_short(const struct why_facts *facts, const struct ip_addr *address)
{
    const char *name = why_router_name(facts, address);
    struct router_text text;
    snprintf(text.text, sizeof(text.text), "%s", name ? name : ip_text(address).text);
    return text;
}

struct router_text why_router_in_full(const struct why_facts *facts, const struct ip_addr *address)
{
    return router_text(address, why_router_name(facts, address));
}

bool result_is_firm_error(const struct probe_result *result, nanos now)
{
    return result_is_error(result) && result->tries >= result->tries_when_heard + 2 &&
           now >= result->first_heard + 300 * MILLISECOND;
}

static void tally_add(struct tally *tally, const struct probe_result *result, nanos now)
{
    tally->count++;
    if (result_is_reply(result)) {
        tally->answered++;
        tally->last_answer =
            result->first_heard > tally->last_answer ? result->first_heard : tally->last_answer;
    } else if (result_is_error(result)) {
        if (!tally->error || result->first_heard < tally->first_error)
            tally->first_error = result->first_heard;
        bool is_firm = result_is_firm_error(result, now);
        if (!tally->error ||
            (is_firm == result_is_firm_error(tally->error, now) ? result->waited > tally->error->waited
                                                                : is_firm))
            tally->error = result;
    } else {
        tally->silent++;
        tally->fewest_tries = result->tries < tally->fewest_tries ? result->tries : tally->fewest_tries;
    }
}

struct tally tally_results(const struct probe_result *results, size_t count, nanos now)
{
    struct tally tally = {.fewest_tries = UINT16_MAX};
    for (size_t i = 0; i < count; i++)
        tally_add(&tally, &results[i], now);
    return tally;
}

struct tally tally_side(const struct way_facts *way, enum why_side side, nanos now)
{
    struct tally tally = {.fewest_tries = UINT16_MAX};
    for (size_t i = 0; i < WHY_FLOWS; i++)
        tally_add(&tally, &way->flows[side][i].echo, now);
    return tally;
}

enum why_side why_customer_side(const struct why_facts *facts, const struct way_route *route)
{
    return route->kind == WAY_TUNNEL && !IS_ZERO(&facts->route.query.home) ? SIDE_SID : SIDE_NODE;
}

bool respondent_is_settled(const struct respondent *respondent, nanos now)
{
    const struct probe_result *question = &respondent->question;
    return result_is_reply(question) || question->controls >= WHY_CONTROLS ||
           (question->tries >= 2 * WHY_CONTROLS && now >= question->first_sent + 2 * SECOND) ||
           (result_is_firm_error(question, now) && result_is_firm_error(&respondent->echo, now));
}

const struct respondent *way_respondent(const struct way_facts *way, const struct ip_addr *address)
{
    for (size_t i = 0; i < way->router_count; i++)
        if (SAME(&way->routers[i].address, address))
            return &way->routers[i];
    return NULL;
}

bool way_ends_at_stranger(const struct way_route *route, const struct way_facts *way)
{
    const struct respondent *pe = way_respondent(way, &route->pe);
    return result_is_reply(&way->pe_echo) && pe && !result_is_reply(&pe->question);
}

struct ip_addr way_far_address(const struct way_route *route, const struct way_facts *way)
{
    if (way->far.has_answer)
        return ip_from6(&way->far.answer.node);
    if (result_is_reply(&way->identity) && !SAME(&way->identity.from, &route->sid))
        return way->identity.from;
    return route->pe.family ? route->pe : route->sid;
}

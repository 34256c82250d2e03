/* Names of routers, and tallies of the probes' results. */
#include "facts.h"

#include <stdio.h>

void why_facts_open(struct why_facts *facts)
{
    facts->paths = memory_new(sizeof(*facts->paths) * (facts->route.path_count + !facts->route.path_count));
    for (size_t i = 0; i < facts->route.path_count; i++) {
        facts->paths[i].size = facts->route.size;
        facts->paths[i].far.address = facts->route.paths[i].sid;
    }
}

void why_facts_free(struct why_facts *facts)
{
    free(facts->paths);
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
        facts->names.count >= (size_t)WHY_PATHS_MAX * WHY_ROUTERS_MAX)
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
    return result_is_error(result) && result->tries >= result->tries_at_response + 2 &&
           now >= result->first_response + 300 * MILLISECOND;
}

static void tally_add(struct tally *tally, const struct probe_result *result, nanos now)
{
    tally->count++;
    if (result_is_reply(result)) {
        tally->answered++;
        tally->last_answer =
            result->first_response > tally->last_answer ? result->first_response : tally->last_answer;
    } else if (result_is_error(result)) {
        if (!tally->error || result->first_response < tally->first_error)
            tally->first_error = result->first_response;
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

struct tally tally_side(const struct path_facts *path, enum why_side side, nanos now)
{
    struct tally tally = {.fewest_tries = UINT16_MAX};
    for (size_t i = 0; i < WHY_FLOWS; i++)
        tally_add(&tally, &path->flows[side][i].echo, now);
    return tally;
}

enum why_side why_customer_side(const struct why_facts *facts, const struct why_path *route)
{
    return route->kind == WHY_PATH_TUNNEL && !IS_ZERO(&facts->route.query.home) ? SIDE_SID : SIDE_NODE;
}

bool responder_is_settled(const struct responder *responder, nanos now)
{
    const struct probe_result *question = &responder->question;
    return result_is_reply(question) || question->controls >= WHY_CONTROLS ||
           (question->tries >= 2 * WHY_CONTROLS && now >= question->first_sent + 2 * SECOND) ||
           (result_is_firm_error(question, now) && result_is_firm_error(&responder->echo, now));
}

const struct responder *path_responder(const struct path_facts *path, const struct ip_addr *address)
{
    for (size_t i = 0; i < path->router_count; i++)
        if (SAME(&path->routers[i].address, address))
            return &path->routers[i];
    return NULL;
}

bool path_ends_at_foreign_pe(const struct why_path *route, const struct path_facts *path)
{
    const struct responder *pe = path_responder(path, &route->pe);
    return result_is_reply(&path->pe_echo) && pe && !result_is_reply(&pe->question);
}

struct ip_addr path_far_address(const struct why_path *route, const struct path_facts *path)
{
    if (path->far.has_answer)
        return ip_from6(&path->far.answer.node);
    if (result_is_reply(&path->identity) && !SAME(&path->identity.from, &route->sid))
        return path->identity.from;
    return route->pe.family ? route->pe : route->sid;
}

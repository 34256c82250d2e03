/* What all parts of the reasoning use: findings, questions, streams, and who has changed its config. */
#include "round.h"

#include <stdarg.h>
#include <stdio.h>

#define WRITE_WORDS(into)                                               \
    do {                                                                \
        va_list arguments;                                              \
        va_start(arguments, format);                                    \
        vsnprintf((into).text, sizeof((into).text), format, arguments); \
        va_end(arguments);                                              \
    } while (0)

/* A change may take a hold time to show. */
#define EFFECT_TIME (200 * SECOND)

struct verdict *round_find(struct round *round, enum cause cause, const struct ip_addr *node,
                           const char *format, ...)
{
    struct verdict finding = {.kind = VERDICT_FAULT, .cause = cause, .node = *node, .share = 1};
    WRITE_WORDS(finding.summary);
    VECTOR_EACH(known, &round->findings)
        finding.is_repeated |= known->cause == cause && SAME(&known->node, node);
    VECTOR_PUSH(&round->findings, finding);
    return &round->findings.items[round->findings.count - 1];
}

void round_drop_findings_like(struct round *round, size_t first)
{
    enum cause cause = round->findings.items[first].cause;
    for (size_t i = first; i--;)
        if (round->findings.items[i].cause == cause)
            VECTOR_REMOVE(&round->findings, i);
    VECTOR_EACH(finding, &round->findings)
        finding->is_repeated = false;
}

void round_doubt(struct round *round, const char *advice, const char *format, ...)
{
    if (round->doubt.summary.text[0])
        return;
    WRITE_WORDS(round->doubt.summary);
    verdict_advise(&round->doubt, "%s", advice);
}

void round_doubt_findings(struct round *round, size_t first, const char *format, ...)
{
    struct problem words;
    WRITE_WORDS(words);
    if (round->findings.count > first)
        round_doubt(round, round->findings.items[first].advice.text, "%.300s %.700s", words.text,
                    round->findings.items[first].summary.text);
    round->findings.count = first;
}

void round_tested(struct round *round, const char *format, ...)
{
    struct problem words;
    WRITE_WORDS(words);
    for (size_t i = 0; i < json_array_size(round->tested); i++)
        if (!strcmp(json_string_value(json_array_get(round->tested, i)), words.text))
            return;
    json_array_append_new(round->tested, string_json(words.text));
}

void round_tell_beside(struct round *round, const char *format, ...)
{
    struct problem words;
    size_t used = strlen(round->also.text);
    WRITE_WORDS(words);
    if (!strstr(round->also.text, words.text) && used + strlen(words.text) < sizeof(words.text) / 2)
        snprintf(round->also.text + used, sizeof(words.text) - used, " %.500s", words.text);
}

const json_t *round_ask(struct round *round, const struct ip_addr *router, json_t *question, bool is_repeated)
{
    const json_t *answer = queries_ask(&round->why->queries, router, question, is_repeated);
    const struct igp_router *known = igp_router_at(&round->why->igp, router);
    why_name_router(&round->why->facts, router, field_get_text(answer, "name"));
    if (known)
        why_name_router(&round->why->facts, router, known->name);
    return answer;
}

json_t *round_service_question(const struct round *round, const char *kind, const struct host *host,
                               const struct host *other)
{
    json_t *question = json_pack("{ssss}", "topic", "service", "kind", kind);
    if (strcmp(kind, "vpws") != 0) {
        field_address(question, "to", &host->address);
        field_text(question, "mac", IS_ZERO(&host->mac) ? NULL : mac_text(&host->mac).text);
    }
    if (!strcmp(kind, "vrf") && other)
        field_address(question, "for", &other->address);
    if (round->checks_hosts)
        field_flag(question, "check", true);
    return question;
}

const json_t *round_ask_service(struct round *round, const struct ip_addr *router, const char *kind,
                                const char *service, const struct host *host, const struct host *other)
{
    json_t *question = round_service_question(round, kind, host, other);
    field_text(question, "own", service);
    return round_ask(round, router, question, true);
}

const json_t *ask_circuits(struct round *round, const struct ip_addr *router)
{
    return round_ask(round, router, json_pack("{ss}", "topic", "isis"), false);
}

const json_t *ask_about_sid(struct round *round, const struct ip_addr *router, const struct ip_addr *sid)
{
    return round_ask(round, router, json_pack("{ssss}", "topic", "isis", "sid", ip_text(sid).text), false);
}

const json_t *round_ask_floods(struct round *round, const struct pe *pe, const char *sid, const json_t *site)
{
    json_t *question = json_pack("{ssss}", "topic", "service", "kind", "evi");
    field_text(question, "own", field_get_text(pe->answer, "service"));
    field_text(question, "flood_sid", sid);
    field_copy(question, "vlan", json_object_get(site, "vlan"));
    return json_object_get(round_ask(round, &pe->address, question, false), "floods");
}

const struct probe_stream *round_stream(struct round *round, const struct stream_plan *plan, unsigned count,
                                        bool *is_over)
{
    const struct probe_stream *stream = streams_run(&round->why->streams, plan, count);
    *is_over = stream_is_over(&round->why->streams, stream);
    round->is_pending |= !*is_over;
    return stream;
}

bool plan_sid_echoes(const struct round *round, size_t path, enum stream_mode mode, unsigned size,
                     struct stream_plan *plan)
{
    const struct why *why = round->why;
    const struct why_route *route = &why->facts.route;
    if (!route->path_count || route->paths[path].kind != WHY_PATH_TUNNEL ||
        route->paths[path].is_approximate || route->is_flooded ||
        !tally_side(&why->facts.paths[path], why_customer_side(&why->facts, &route->paths[path]), 0).answered)
        return false;
    stream_plan_new(plan, mode, NULL, STREAM_FLOWS);
    plan->sid_aim = &why->core.aims[path];
    plan->packet.size = (uint16_t)(size ? size + route->paths[path].overhead : 0);
    if (!IS_ZERO(&route->query.home))
        plan->packet.source = ip_from6(&route->query.home);
    return true;
}

static nanos changed_ago(struct round *round, const struct ip_addr *router)
{
    const json_t *answer = queries_any_answer(&round->why->queries, router);
    nanos age = field_get_age(answer ? answer : round_ask(round, router, json_object(), false), "changed");
    nanos since = round->failing_since;
    bool fits = since == NEVER ? age < LATELY : age < since + EFFECT_TIME && age + 15 * SECOND > since;
    return age != NEVER && fits ? age : NEVER;
}

bool round_has_changed(struct round *round, const struct ip_addr *router)
{
    return changed_ago(round, router) != NEVER;
}

const struct ip_addr *round_suspect(struct round *round, const struct ip_addr *first,
                                    const struct ip_addr *second)
{
    nanos ages[] = {changed_ago(round, first), changed_ago(round, second)};
    const struct ip_addr *suspect = ages[1] < ages[0] ? second : first;
    if (ages[suspect == second] != NEVER)
        verdict_add(&round->doubt, EVIDENCE_NOTE, "the config of %s was changed %s ago",
                    NAME_AT(round, suspect), duration_in_words(ages[suspect == second]).text);
    return suspect;
}

struct duration_words duration_in_words(nanos duration)
{
    struct duration_words words;
    double seconds = (double)duration / SECOND;
    if (seconds < 0.95)
        snprintf(words.text, sizeof(words.text), "%.0f ms", seconds * 1000);
    else if (seconds < 120)
        snprintf(words.text, sizeof(words.text), "%.0f s", seconds);
    else if (seconds < 7200)
        snprintf(words.text, sizeof(words.text), "%.0f min", seconds / 60);
    else
        snprintf(words.text, sizeof(words.text), "%.0f h", seconds / 3600);
    return words;
}

const char *kind_in_words(const char *kind)
{
    return !strcmp(kind, "vrf") ? "VRF" : !strcmp(kind, "evi") ? "EVI" : "VPWS";
}

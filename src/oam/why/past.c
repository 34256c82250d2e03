/* What the logs of this node, of the hosts' PEs and of the routers on the way say of an earlier time. */
#include <math.h>

#include "loss.h"
#include "round.h"

#define LAST_MINUTES (300 * SECOND)
/* A link flaps if it has fallen so often in this time, and last within the second. */
#define FLAPPING_TIME (60 * SECOND)
#define STILL_FLAPPING (15 * SECOND)
#define RESTLESS (3 * SECOND)

enum {
    ROUTERS_MAX = 48,
    FLAPS_LEAST = 3,
    TOLD_MAX = 6
};

struct router_list {
    size_t count;
    struct pe routers[ROUTERS_MAX]; /* `answer` is that about the service, where it has one */
};

static void add_router(struct router_list *list, const struct ip_addr *address, const json_t *service)
{
    for (size_t i = 0; i < list->count; i++)
        if (SAME(&list->routers[i].address, address))
            return;
    if (list->count < ROUTERS_MAX && address->family == FAMILY_IP6)
        list->routers[list->count++] = (struct pe){.address = *address, .answer = service};
}

/* For a question about the past, the way that it was is not known, so the reflectors and all others near it
 * count. */
static void list_routers(struct round *round, struct router_list *list)
{
    const struct why *why = round->why;
    add_router(list, &round->self, round->about_far);
    for (const struct pe *pe = round->far_pes.items; pe < round->far_pes.items + round->far_pes.count; pe++)
        if (pe->is_used || pe_claim(pe) > 0)
            add_router(list, &pe->address, pe->answer);
    for (size_t i = 1; i < list->count; i++) {
        const struct igp_router *router = igp_router_at(&why->igp, &list->routers[i].address);
        for (size_t k = 0; router && k < router->links.count; k++) {
            const struct igp_router *neighbor = &why->igp.routers.items[router->links.items[k].to];
            if (igp_is_nearer(&why->igp, neighbor, router))
                add_router(list, &neighbor->address, NULL);
        }
    }
    for (size_t i = 0; why->facts.paths && i < why->facts.route.path_count; i++)
        for (size_t k = 0; k < why->facts.paths[i].router_count; k++)
            if (why->facts.paths[i].routers[k].has_answer)
                add_router(list, (struct ip_addr[]){ip_from6(&why->facts.paths[i].routers[k].answer.node)},
                           NULL);
    VECTOR_EACH(router, &why->igp.routers)
        if (why->question.ago && router->is_reached)
            add_router(list, &router->address, NULL);
}

static const json_t *ask_log(struct round *round, const struct pe *router, nanos since, nanos until)
{
    json_t *question =
        json_pack("{sssssIsI}", "topic", "log", "kind", round->kind, "since",
                  (json_int_t)(since / MILLISECOND), "until", (json_int_t)(until / MILLISECOND));
    if (field_has(router->answer, "service"))
        field_text(question, "own", field_get_text(router->answer, "service"));
    return round_ask(round, &router->address, question, since == LAST_MINUTES && !until);
}

static struct problem episode_in_words(struct round *round, const struct ip_addr *router,
                                       const json_t *episode)
{
    struct problem words, times = {""}, end = {"and still is"};
    if (field_get_number(episode, "falls") > 1)
        problem_set(&times, "%lld times, first ", field_get_number(episode, "falls"));
    if (field_has(episode, "ended"))
        problem_set(&end, "until %s ago", duration_in_words(field_get_age(episode, "ended")).text);
    problem_set(&words, "%s%s ago at %s, %s: %s", times.text,
                duration_in_words(field_get_age(episode, "began")).text, NAME_AT(round, router), end.text,
                field_get_text(episode, "text"));
    return words;
}

/* Of the service's ports and sessions, only the host's own matter. */
static bool is_on_the_way(const struct round *round, const struct pe *router, const json_t *episode)
{
    const json_t *sites[] = {SITE_OF(router->answer),
                             SAME(&router->address, &round->self) ? SITE_OF(round->about_near) : NULL};
    if (!field_get_flag(episode, "of_service") || field_is(episode, "kind", "vpws"))
        return true;
    for (size_t i = 0; i < COUNT_OF(sites); i++)
        if (sites[i] && field_is(sites[i], field_is(episode, "kind", "bgp") ? "peer" : "port",
                                 field_get_text(episode, "subject")))
            return true;
    return !sites[0] && !sites[1] && (!SAME(&router->address, &round->self) || !round->has_near_host);
}

static bool is_of_a_link(const json_t *episode)
{
    return field_is(episode, "kind", "port") || field_is(episode, "kind", "isis");
}

static void find_flapping(struct round *round, const struct pe *router)
{
    EACH_IN(episode, ask_log(round, router, FLAPPING_TIME, 0), "episodes")
    {
        nanos span = time_earlier(field_get_age(episode, "began"), FLAPPING_TIME);
        double down = span ? fmin(1, (double)field_get_age(episode, "length") / (double)span) : 0;
        bool is_current = !field_has(episode, "ended") || field_get_age(episode, "ended") < STILL_FLAPPING;
        /* An adjacency that BFD keeps ending is avoided meanwhile, and harms only where loss is seen. */
        if (!is_of_a_link(episode) || field_get_number(episode, "falls") < FLAPS_LEAST || !is_current ||
            down < LOSS_HARMFUL || !is_on_the_way(round, router, episode) ||
            (!field_is(episode, "kind", "port") && round->is_proven))
            continue;
        struct verdict *finding =
            round_find(round, CAUSE_FLAPPING_LINK, &router->address,
                       "The link on port %s of %s has fallen %lld times in the last %s, and was down for "
                       "%.0f%% of that time.",
                       field_get_text(episode, "subject"), IN_FULL_AT(round, &router->address),
                       field_get_number(episode, "falls"), duration_in_words(span).text, 100 * down);
        finding->loss = down;
        finding->is_fallback = !field_is(episode, "kind", "port");
        finding->explains = finding->is_fallback ? 0 : CAUSE_BIT(CAUSE_LOSSY_LINK);
        verdict_advise(finding, "Mend that link, or take it out of service with `port down`.");
    }
}

/* BFD takes a lossy link out of use, and lets it back. The probes may have passed in between. */
static void doubt_restless_link(struct round *round, const struct pe *router, const json_t *episode)
{
    nanos ago = field_get_age(episode, field_has(episode, "ended") ? "ended" : "began");
    bool is_by_bfd = field_is(episode, "kind", "isis") && strstr(field_get_text(episode, "text"), "BFD");
    bool keeps_falling = field_is(episode, "kind", "isis-link") && field_get_number(episode, "falls") > 1;
    if (round->is_proven && (is_by_bfd || keeps_falling) && ago < RESTLESS + round->now)
        round_doubt(round, "Ask again in a minute. If that link loses packets, it will have fallen again.",
                    "The probes to %s pass, but %s has only just seen a link %s: %s.", round->target,
                    IN_FULL_AT(round, &router->address), field_has(episode, "ended") ? "come back" : "fall",
                    field_get_text(episode, "text"));
}

void tell_recent_past(struct round *round)
{
    struct router_list list = {0};
    struct problem latest = {""};
    nanos latest_end = NEVER;
    unsigned told = 0;
    list_routers(round, &list);
    for (const struct pe *router = list.routers; router < list.routers + list.count; router++) {
        bool has_flapped = false;
        EACH_IN(episode, ask_log(round, router, LAST_MINUTES, 0), "episodes")
        {
            has_flapped |= field_get_number(episode, "falls") >= FLAPS_LEAST;
            doubt_restless_link(round, router, episode);
            if (!field_has(episode, "ended") || !is_on_the_way(round, router, episode))
                continue;
            if (told++ < TOLD_MAX)
                verdict_add(&round->doubt, EVIDENCE_NOTE, "%s",
                            episode_in_words(round, &router->address, episode).text);
            if (field_get_age(episode, "ended") < latest_end ||
                (field_get_flag(episode, "of_service") && told == 1)) {
                latest_end = field_get_age(episode, "ended");
                problem_set(&latest, "A fault at %s ended %s ago: %s.", NAME_AT(round, &router->address),
                            duration_in_words(latest_end).text, field_get_text(episode, "text"));
            }
        }
        if (has_flapped)
            find_flapping(round, router);
    }
    const json_t *lost = FIRST_OF(round->about_far, "expected");
    if (latest.text[0])
        round_tell_beside(round, "%s", latest.text);
    else if (round->is_proven && !round->is_bridged && field_get_age(lost, "ago") < LAST_MINUTES)
        round_tell_beside(round, "The route to %s was lost %s ago.", field_get_text(lost, "prefix"),
                          duration_in_words(field_get_age(lost, "ago")).text);
}

static bool is_at_a_far_pe(struct round *round, const json_t *episode)
{
    for (const struct pe *pe = round->far_pes.items; pe < round->far_pes.items + round->far_pes.count; pe++)
        if ((pe->is_used || pe_claim(pe) > 0) && field_is(episode, "subject", NAME_AT(round, &pe->address)))
            return true;
    return false;
}

/* What the logs show to have been cut for certain. */
struct outage {
    bool far_pe_was_lost, route_was_lost;
};

static enum cause cause_of(const struct round *round, const struct pe *router, const json_t *episode,
                           struct outage outage)
{
    bool is_here = SAME(&router->address, &round->self);
    if (is_of_a_link(episode) && field_get_number(episode, "falls") >= FLAPS_LEAST)
        return CAUSE_FLAPPING_LINK;
    if (field_get_flag(episode, "of_service"))
        return field_is(episode, "kind", "vpws")                                            ? CAUSE_NONE
               : field_is(episode, "kind", "port") && (is_here || round->why->question.evi) ? CAUSE_PORT_DOWN
               : is_here                                                                    ? CAUSE_NEAR_SITE
               : field_is(episode, "kind", "neighbor")                                      ? CAUSE_HOST_DOWN
                                                       : CAUSE_NOT_ANNOUNCED;
    if (outage.far_pe_was_lost)
        return is_of_a_link(episode) ? CAUSE_CORE_PARTITION : CAUSE_NONE;
    return outage.route_was_lost && field_is(episode, "kind", "bgp") && router->answer
               ? is_here ? CAUSE_NO_ROUTE : CAUSE_NOT_ANNOUNCED
               : CAUSE_NONE;
}

/* When a route came back is not on record, so its loss before that time proves no fault at that time. */
static void tell_lost_route(struct round *round, const json_t *lost)
{
    struct pe pe = {.address = field_get_address(lost, "pe")};
    nanos ago = field_get_age(lost, "ago") / SECOND * SECOND, until = ago > 2 * SECOND ? ago - 2 * SECOND : 0;
    bool has_changed = field_has(ask_log(round, &pe, ago + 3 * SECOND, until), "config");
    verdict_add(&round->doubt, EVIDENCE_NOTE, "the route from %s was last lost %s ago",
                NAME_AT(round, &pe.address), duration_in_words(ago).text);
    round_doubt(round, "`show log` at that PE tells what happened then, and when it ended.",
                "The route to %s from %s was lost %s ago%s. No log here says when it came back.",
                round->target, IN_FULL_AT(round, &pe.address), duration_in_words(ago).text,
                has_changed ? ", as that PE's config was changed" : "");
}

void judge_past(struct round *round)
{
    nanos ago = round->why->question.ago, margin = ago / 10 > 5 * SECOND ? ago / 10 : 5 * SECOND;
    nanos since = ago + margin, until = ago > margin ? ago - margin : 0;
    struct router_list list = {0};
    struct outage outage = {0};
    struct duration_words when = duration_in_words(ago);
    unsigned told = 0, silent = 0;
    list_routers(round, &list);
    const json_t *own = ask_log(round, list.routers, since, until),
                 *lost = FIRST_OF(round->about_far, "expected");
    EACH_IN(episode, own, "episodes")
    outage.far_pe_was_lost |= field_is(episode, "kind", "isis-router") && is_at_a_far_pe(round, episode);
    outage.route_was_lost = lost && field_get_age(lost, "ago") >= until;
    for (const struct pe *router = list.routers; router < list.routers + list.count; router++) {
        const json_t *answer = ask_log(round, router, since, until);
        silent += !answer;
        if (field_has(answer, "config"))
            verdict_add(&round->doubt, EVIDENCE_NOTE, "%s ago, %s started or had its config changed",
                        duration_in_words(field_get_age(answer, "config")).text,
                        NAME_AT(round, &router->address));
        else if (answer && field_get_age(answer, "started") < until)
            verdict_add(&round->doubt, EVIDENCE_UNCHECKED, "%s, whose log begins only %s ago",
                        NAME_AT(round, &router->address),
                        duration_in_words(field_get_age(answer, "started")).text);
        EACH_IN(episode, answer, "episodes")
        {
            if (!is_on_the_way(round, router, episode))
                continue;
            enum cause cause = cause_of(round, router, episode, outage);
            if (told++ < 3 * TOLD_MAX)
                verdict_add(&round->doubt, cause ? EVIDENCE_WRONG : EVIDENCE_NOTE, "%s",
                            episode_in_words(round, &router->address, episode).text);
            if (cause)
                verdict_advise(round_find(round, cause, &router->address,
                                          "%s ago there was a fault on the way to %s, at %s: %s.", when.text,
                                          round->target, IN_FULL_AT(round, &router->address),
                                          field_get_text(episode, "text")),
                               "`show log` at %s has the details.", NAME_AT(round, &router->address));
        }
    }
    round_tested(round, "the logs of %zu routers, from %s to %s ago", list.count - silent,
                 duration_in_words(since).text, duration_in_words(until).text);
    if (silent)
        round_tested(round, "not tried: the logs of %u routers, which do not answer validation", silent);
    round_tested(round, "not tried: packets. A loss or a filter leaves no trace in a log");
    if (outage.route_was_lost && field_get_age(lost, "ago") <= 2 * since + LAST_MINUTES)
        tell_lost_route(round, lost);
    round_doubt(round,
                told ? "`show log` at those routers has the details."
                     : "A loss is on record only where a link has `max-loss`, or a [probe] runs.",
                told ? "%s ago the logs show trouble, but none that is sure to have cut the way to %s."
                     : "The logs show no fault on the way to %2$s, %1$s ago.",
                when.text, round->target);
}

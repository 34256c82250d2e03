/*
 * The search goes backwards, from a router that lacks the route to each peer that could have sent it. In a
 * mesh most peers rightly pass nothing on, so each reason has a rank, and the best one found is the finding.
 */
#include "propagation.h"

#include "cuts.h"
#include "igp.h"
#include "other_areas.h"

enum {
    REFLECTOR_LEVELS_MAX = 3,
    VISITS_MAX = 32
};

enum rank_of_break {
    NO_BREAK,
    NO_PEER,
    AT_A_STRANGER, /* a peer that may be no reflector at all */
    AT_A_SILENT_PEER,
    AT_A_REFLECTOR,
    AT_THE_OWNER,
    REFUSED
};

/* The route does not get from `sender` to `router`. */
struct route_break {
    enum rank_of_break rank;
    struct ip_addr router, sender;
};

struct search {
    struct round *round;
    const struct announcement *announcement;
    struct ip_addr visited[VISITS_MAX];
    size_t visit_count;
    bool never_starts;
};

static const json_t *ask(const struct search *search, const struct ip_addr *router,
                         const struct ip_addr *toward)
{
    const struct announcement *announcement = search->announcement;
    json_t *question = json_pack("{ss}", "topic", "route");
    field_text(question, "family", announcement->family);
    field_text(question, "key", announcement->key);
    field_address(question, "owner", &announcement->owner);
    if (toward)
        field_address(question, "toward", toward);
    return round_ask(search->round, router, question, false);
}

static const json_t *peer_in(const json_t *answer)
{
    return json_object_get(answer, "peer");
}

static bool is_new(struct search *search, const struct ip_addr *router)
{
    for (size_t i = 0; i < search->visit_count; i++)
        if (SAME(&search->visited[i], router))
            return false;
    if (search->visit_count == VISITS_MAX)
        return false;
    search->visited[search->visit_count++] = *router;
    return true;
}

static bool is_cut(const json_t *peer)
{
    return field_is(peer, "obstacle", "session") || field_is(peer, "obstacle", "family");
}

/* Whether the route could come over this session, and if it is there to be sent. `goes_on` if it is not. */
static enum rank_of_break rank_of_session(struct search *search, const struct ip_addr *router,
                                          const struct ip_addr *sender, bool *goes_on)
{
    const json_t *ours = peer_in(ask(search, router, sender)), *answer = ask(search, sender, router),
                 *theirs = peer_in(answer);
    bool is_owner = SAME(sender, &search->announcement->owner);
    enum rank_of_break rank = is_owner                              ? AT_THE_OWNER
                              : !answer || !field_has(answer, "as") ? AT_A_SILENT_PEER
                              : field_get_flag(answer, "reflects")  ? AT_A_REFLECTOR
                                                                    : AT_A_STRANGER;
    if (!ours && !theirs)
        return NO_BREAK;
    if (is_cut(ours) || is_cut(theirs) || !ours)
        return rank;
    search->never_starts |= is_owner && !field_get_flag(answer, "holds");
    if (field_get_flag(answer, "holds"))
        return field_has(theirs, "obstacle") || field_has(answer, "prefers") ? rank : NO_BREAK;
    *goes_on = answer && !is_owner;
    return *goes_on ? rank : NO_BREAK;
}

/* NOLINTNEXTLINE(misc-no-recursion): no deeper than the levels of reflectors */
static struct route_break find_break(struct search *search, const struct ip_addr *router, unsigned depth)
{
    const struct ip_addr *owner = &search->announcement->owner;
    const json_t *answer = ask(search, router, NULL);
    struct route_break best = {NO_PEER, *router, *owner};
    if (field_has(answer, "obstacle"))
        return (struct route_break){REFUSED, *router, field_get_address(answer, "from")};
    size_t count = json_array_size(json_object_get(answer, "peers"));
    bool has_way = false;
    for (size_t i = 0; i <= count; i++) {
        struct ip_addr sender =
            i ? address_in(json_array_get(json_object_get(answer, "peers"), i - 1)) : *owner;
        bool goes_on = false;
        struct route_break found = {rank_of_session(search, router, &sender, &goes_on), *router, sender};
        has_way |= peer_in(ask(search, router, &sender)) != NULL;
        /* In a mesh, a peer that reflects nothing is no way round. */
        if (goes_on && (found.rank != AT_A_REFLECTOR && field_get_flag(answer, "has_owner_as_peer")))
            continue;
        if (goes_on) {
            enum rank_of_break most = found.rank;
            found = depth < REFLECTOR_LEVELS_MAX && is_new(search, &sender)
                        ? find_break(search, &sender, depth + 1)
                        : (struct route_break){0};
            found.rank = time_earlier(found.rank, most);
        }
        if (found.rank > best.rank)
            best = found;
    }
    if (best.rank == NO_PEER && has_way) {
        /* Its own peers are sound, so the owner must lack one. */
        best = (struct route_break){0};
        if (!depth && ask(search, owner, NULL) && !field_has(ask(search, owner, NULL), "peers") &&
            !peer_in(ask(search, owner, router)))
            best = (struct route_break){NO_PEER, *owner, *owner};
    }
    return best;
}

static enum cause cause_at(const struct search *search, const struct ip_addr *router, enum cause otherwise)
{
    const struct announcement *announcement = search->announcement;
    return SAME(router, &announcement->receiver) ? announcement->receivers_cause
           : SAME(router, &announcement->owner)  ? CAUSE_NOT_ANNOUNCED
                                                 : otherwise;
}

static struct verdict *find(const struct search *search, enum cause cause, const struct ip_addr *router,
                            const char *reason)
{
    struct verdict *finding =
        round_find(search->round, cause, router, "%s: %s.", search->announcement->lack, reason);
    finding->explains = EXPLAINS_A_MISSING_ROUTE;
    return finding;
}

static void tell_twins(const struct search *search, const struct ip_addr *one, const struct ip_addr *other,
                       const char *what, const char *key)
{
    struct round *round = search->round;
    struct problem words;
    problem_set(&words, "%s and %s have the same %s", IN_FULL_AT(round, one), IN_FULL_AT(round, other), what);
    verdict_advise(find(search, CAUSE_DUPLICATE_ID, round_suspect(round, one, other), words.text),
                   "Give one of them another `%s`.", key);
}

static void tell_refusal(const struct search *search, const struct route_break *where)
{
    struct round *round = search->round;
    const json_t *answer = ask(search, &where->router, NULL);
    const char *why = field_get_text(answer, "why");
    struct problem words;
    if (field_is(answer, "obstacle", "router-id")) {
        tell_twins(search, &search->announcement->owner, &where->router, "BGP router id", "router-id");
    } else if (field_is(answer, "obstacle", "cluster-id")) {
        tell_twins(search, &where->router, &where->sender, "cluster id", "cluster-id");
    } else {
        bool is_filter = field_is(answer, "obstacle", "filter");
        const struct ip_addr *culprit =
            is_filter ? &where->router : round_suspect(round, &where->router, &where->sender);
        problem_set(&words, "%s refuses %s, because %s", IN_FULL_AT(round, &where->router),
                    search->announcement->route, why);
        struct verdict *finding =
            find(search, cause_at(search, culprit, CAUSE_ROUTE_FILTERED), culprit, words.text);
        verdict_advise(finding,
                       is_filter ? "Change that at %s, if the route is wanted."
                                 : "`show bgp routes` at %s shows the route as it came.",
                       NAME_AT(round, &where->router));
    }
}

/* The end whose own settings rule the session out, with the reason. NULL if neither's do. */
static const struct ip_addr *end_at_fault(const struct search *search, const struct ip_addr *one,
                                          const struct ip_addr *other, struct problem *words)
{
    struct round *round = search->round;
    const json_t *answer = ask(search, one, other), *peer = peer_in(answer),
                 *others = ask(search, other, one);
    struct router_text name = why_router_in_short(&round->why->facts, one),
                       others_name = why_router_in_short(&round->why->facts, other);
    if (!answer)
        return NULL;
    if (!field_has(answer, "as"))
        problem_set(words, "%s does not run BGP", name.text);
    else if (!peer)
        problem_set(words, "%s has no [peer] for %s", name.text, IN_FULL_AT(round, other));
    else if (!field_get_flag(peer, "enabled"))
        problem_set(words, "%s has switched [peer %s] off", name.text, field_get_text(peer, "name"));
    else if (!field_get_flag(peer, "has_family"))
        problem_set(words, "[peer %s] at %s leaves %s out of its `families`", field_get_text(peer, "name"),
                    name.text, search->announcement->family);
    else if (field_has(others, "as") && field_get_number(peer, "as") &&
             field_get_number(peer, "as") != field_get_number(others, "as"))
        problem_set(words, "%s expects AS %lld, and %s has %lld", name.text, field_get_number(peer, "as"),
                    others_name.text, field_get_number(others, "as"));
    else if (field_get_flag(peer_in(others), "has_password") && !field_get_flag(peer, "has_password"))
        problem_set(words, "%s signs it with a password, and %s has none", others_name.text, name.text);
    else
        return NULL;
    return one;
}

static void tell_session(const struct search *search, const struct route_break *where)
{
    struct round *round = search->round;
    const struct ip_addr *router = &where->router, *sender = &where->sender;
    const json_t *near = ask(search, router, sender), *far = ask(search, sender, router);
    const json_t *peer = peer_in(near) ? peer_in(near) : peer_in(far);
    struct problem reason, words;
    const struct ip_addr *culprit = end_at_fault(search, router, sender, &reason);
    culprit = culprit ? culprit : end_at_fault(search, sender, router, &reason);
    bool is_off = peer_in(near) && !field_get_flag(peer_in(near), "enabled");
    if (!is_off && !(near && far) &&
        (explain_by_igp(round, sender, &(struct ip_addr){0}) ||
         explain_by_igp(round, router, &(struct ip_addr){0})))
        return;
    if (!culprit && far && field_is(near, "router_id", field_get_text(far, "router_id"))) {
        tell_twins(search, sender, router, "BGP router id", "router-id");
        return;
    }
    /* This node may reach both, while they do not reach each other. */
    if (!culprit && near && far &&
        (explain_across_areas(round, router, sender, &(struct ip_addr){0}) ||
         explain_across_areas(round, sender, router, &(struct ip_addr){0})))
        return;
    bool is_in_igp =
        !far && (igp_router_at(&round->why->igp, sender) || is_reached_across_areas(round, sender));
    if (!culprit && ((!far && !is_in_igp && doubt_other_area(round, sender)) ||
                     (!near && doubt_other_area(round, router))))
        return;
    if (!culprit) {
        problem_set(&reason, "%s", field_get_text(peer, "why"));
        /* A router that gives no answer at all may not be there. */
        culprit = far ? sender : router;
        if (is_in_igp && !round_has_changed(round, router))
            culprit = sender;
    }
    if (!is_off)
        culprit = round_suspect(round, culprit, culprit == router ? sender : router);
    const char *state = field_is(peer, "obstacle", "family") ? "does not carry it" : "is down";
    if (SAME(router, &round->self) && SAME(router, &search->announcement->receiver) && peer_in(near))
        problem_set(&words, "its BGP peer %s %s (%s)", field_get_text(peer, "name"), state, reason.text);
    else
        problem_set(&words, "the session between %s and %s %s (%s)", IN_FULL_AT(round, sender),
                    IN_FULL_AT(round, router), state, reason.text);
    verdict_advise(find(search, cause_at(search, culprit, CAUSE_NOT_ANNOUNCED), culprit, words.text),
                   "Mend that session: compare the [peer] sections of %s and %s, and see `show bgp` at both.",
                   NAME_AT(round, sender), NAME_AT(round, router));
}

/* In a mesh, an owner that is silent cannot tell of a session that the other end has just given up. */
static bool may_have_lost_its_peer(const struct search *search, const struct route_break *where)
{
    const struct ip_addr *owner = &search->announcement->owner;
    return where->rank == AT_A_STRANGER && !ask(search, owner, &where->router) &&
           !peer_in(ask(search, &where->router, owner)) && round_has_changed(search->round, &where->router) &&
           !round_has_changed(search->round, &where->sender);
}

static void tell_break(const struct search *search, const struct route_break *where)
{
    struct round *round = search->round;
    const struct ip_addr *sender = &where->sender;
    const json_t *answer = ask(search, sender, &where->router), *theirs = peer_in(answer),
                 *ours = peer_in(ask(search, &where->router, sender));
    struct problem words;
    if (where->rank == NO_PEER) {
        problem_set(&words, "%s has no BGP peer for %s", IN_FULL_AT(round, &where->router),
                    search->announcement->family);
        verdict_advise(
            find(search, cause_at(search, &where->router, CAUSE_NOT_ANNOUNCED), &where->router, words.text),
            "Give %s a [peer] for the other PEs, or for their reflector.", NAME_AT(round, &where->router));
    } else if (field_has(ask(search, &where->router, NULL), "obstacle")) {
        tell_refusal(search, where);
    } else if (!ours || is_cut(ours) || is_cut(theirs)) {
        tell_session(search, where);
    } else if (may_have_lost_its_peer(search, where)) {
        tell_session(search, &(struct route_break){AT_THE_OWNER, where->router, search->announcement->owner});
    } else if (field_has(answer, "prefers")) {
        struct ip_addr twin = field_get_address(answer, "prefers");
        round_ask(round, &twin, json_object(), false);
        tell_twins(search, &twin, &search->announcement->owner,
                   "RD for that route, so only one's is passed on", "rd");
    } else {
        problem_set(&words, "%s does not send %s to %s, because %s", IN_FULL_AT(round, sender),
                    search->announcement->route, NAME_AT(round, &where->router),
                    field_get_text(theirs, "why"));
        verdict_advise(find(search,
                            cause_at(search, sender,
                                     field_is(theirs, "obstacle", "filter") ? CAUSE_ROUTE_FILTERED
                                                                            : CAUSE_NOT_ANNOUNCED),
                            sender, words.text),
                       "Change that at %s, if the route is wanted.", NAME_AT(round, sender));
    }
}

enum propagation follow_announcement(struct round *round, const struct announcement *announcement)
{
    struct search search = {round, announcement, {announcement->receiver, announcement->owner}, 2, false};
    const json_t *answer = ask(&search, &announcement->receiver, NULL);
    struct problem words;
    if (!answer)
        return PROPAGATION_UNKNOWN;
    if (field_get_flag(answer, "holds")) {
        if (!field_has(answer, "why"))
            return PROPAGATION_ARRIVES;
        verdict_add(&round->doubt, EVIDENCE_WRONG, "%s has %s, but %s",
                    NAME_AT(round, &announcement->receiver), announcement->route,
                    field_get_text(answer, "why"));
        if (explain_by_igp(round, &announcement->owner, &announcement->sid) ||
            (!SAME(&announcement->receiver, &round->self) &&
             explain_across_areas(round, &announcement->receiver, &announcement->owner, &announcement->sid)))
            return PROPAGATION_EXPLAINED;
        problem_set(&words, "%s is not used, because %s", announcement->route, field_get_text(answer, "why"));
        if (field_has(answer, "policy")) {
            const struct ip_addr *headend = &announcement->receiver;
            verdict_advise(find(&search, cause_at(&search, headend, CAUSE_NO_ROUTE), headend, words.text),
                           "At %s, mend one of that policy's paths, or give it `fallback = shortest`.",
                           NAME_AT(round, headend));
            return PROPAGATION_EXPLAINED;
        }
        const struct ip_addr *culprit = round_suspect(round, &announcement->receiver, &announcement->owner);
        if (round->why->igp.has_other_areas && !round_has_changed(round, culprit)) {
            round_doubt(round, "Ask `why` about that SID at that PE, and at the border routers on its way.",
                        "%s: %s. It may be lost in any area on the way.", announcement->lack, words.text);
            round->doubt.explains |= EXPLAINS_THE_CORE;
            return PROPAGATION_EXPLAINED;
        }
        verdict_advise(find(&search, cause_at(&search, culprit, CAUSE_NO_ROUTE), culprit, words.text),
                       "Give %s a route to %s and to the SID %s.", NAME_AT(round, &announcement->receiver),
                       ip_text(&announcement->owner).text, ip_text(&announcement->sid).text);
        return PROPAGATION_EXPLAINED;
    }
    struct route_break where = find_break(&search, &announcement->receiver, 0);
    if (where.rank < AT_A_REFLECTOR && search.never_starts)
        return PROPAGATION_NEVER_STARTS;
    if (!where.rank)
        return PROPAGATION_UNKNOWN;
    tell_break(&search, &where);
    return PROPAGATION_EXPLAINED;
}

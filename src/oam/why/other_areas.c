#include "other_areas.h"

#include "cuts.h"

enum {
    ASKED_MAX = 16
};

/* Each router that is asked names the borders that may know more. */
struct inquiry {
    struct ip_addr routers[ASKED_MAX];
    const json_t *answers[ASKED_MAX];
    size_t count;
};

static void add_router(struct inquiry *inquiry, const struct ip_addr *router)
{
    for (size_t i = 0; i < inquiry->count; i++)
        if (SAME(&inquiry->routers[i], router))
            return;
    if (router->family && inquiry->count < ASKED_MAX)
        inquiry->routers[inquiry->count++] = *router;
}

static struct inquiry inquire(struct round *round, const struct ip_addr *from, const struct ip_addr *router,
                              const struct ip_addr *sid)
{
    struct inquiry inquiry = {.routers = {*from}, .count = 1};
    if (queries_any_answer(&round->why->queries, router))
        add_router(&inquiry, router);
    for (size_t i = 0; i < inquiry.count; i++) {
        json_t *question = json_pack("{ss}", "topic", "isis");
        field_address(question, "find", router);
        field_address(question, "sid", sid);
        inquiry.answers[i] = round_ask(round, &inquiry.routers[i], question, false);
        EACH_IN(item, inquiry.answers[i], "borders")
        {
            struct ip_addr border = address_in(item);
            add_router(&inquiry, &border);
        }
    }
    return inquiry;
}

/* The first answer that has the key, and has found that if it is given. Or NULL. */
static const json_t *answer_with(const struct inquiry *inquiry, const char *found, const char *key)
{
    for (size_t i = 0; i < inquiry->count; i++)
        if ((!found || field_is(inquiry->answers[i], "found", found)) && field_has(inquiry->answers[i], key))
            return inquiry->answers[i];
    return NULL;
}

static struct ip_addr router_in(struct round *round, const json_t *item)
{
    struct ip_addr address = field_get_address(item, "node");
    if (address.family)
        why_name_router(&round->why->facts, &address, field_get_text(item, "name"));
    return address;
}

static struct cut_end end_in(struct round *round, const json_t *item)
{
    struct cut_end end = {.address = router_in(round, item)};
    snprintf(end.id.text, sizeof(end.id.text), "%s", field_get_text(item, "id"));
    return end;
}

static bool blame_cuts_in(struct round *round, const json_t *answer, const struct ip_addr *router)
{
    struct cuts cuts = {
        .lost = field_has(answer, "owner") ? router_in(round, json_object_get(answer, "owner")) : *router};
    EACH_IN(item, answer, "cuts")
    if (cuts.count < COUNT_OF(cuts.items))
        cuts.items[cuts.count++] =
            (struct cut){end_in(round, json_object_get(item, "near")),
                         end_in(round, json_object_get(item, "far")), field_get_flag(item, "is_overload")};
    return blame_cuts(round, &cuts);
}

static bool blame_closed_border(struct round *round, const struct inquiry *inquiry,
                                const struct ip_addr *router)
{
    for (size_t i = 1; i < inquiry->count; i++)
        if (field_get_flag(inquiry->answers[i], "is_closed") &&
            field_get_flag(inquiry->answers[i], "is_routed") && !SAME(&inquiry->routers[i], router))
            return blame_overload(round, router, &inquiry->routers[i]);
    return false;
}

/* A border that has started IS-IS afresh has no LSP of the routers that it has lost. */
static bool blame_changed_border(struct round *round, const struct inquiry *inquiry,
                                 const struct ip_addr *router)
{
    const struct ip_addr *border = NULL;
    for (const struct ip_addr *each = inquiry->routers; each < inquiry->routers + inquiry->count; each++) {
        if (!inquiry->answers[each - inquiry->routers] || !round_has_changed(round, each))
            continue;
        if (border)
            return false;
        border = each;
    }
    const json_t *circuit = border ? FIRST_OF(ask_circuits(round, border), "circuits") : NULL;
    return field_get_flag(circuit, "refuses") && blame_circuit(round, router, border, circuit, border);
}

/* One that has not changed may have left the algorithm for want of a definition, or never have been needed.
 */
static bool blame_outsider(struct round *round, const struct inquiry *inquiry, const struct ip_addr *sid)
{
    for (size_t i = 0; i < inquiry->count; i++) {
        const json_t *answer = inquiry->answers[i];
        struct ip_addr outsider = router_in(round, json_object_get(answer, "outsider"));
        if (outsider.family && round_has_changed(round, &outsider))
            return blame_core(round_find(round, CAUSE_NOT_IN_IGP, &outsider,
                                         "The SID %s is in algorithm %lld, in which %s takes no part.",
                                         ip_text(sid).text, field_get_number(answer, "algorithm"),
                                         IN_FULL_AT(round, &outsider)),
                              "Give it that [algorithm] section, or look at its `show isis algorithms`.");
    }
    return false;
}

/* A border that is overloaded passes nothing on, and so hides that it is one. */
static bool may_have_areas(const struct igp_map *map)
{
    VECTOR_EACH(router, &map->routers)
        if (router->is_reached && router->is_overloaded)
            return true;
    return map->has_other_areas;
}

bool explain_across_areas(struct round *round, const struct ip_addr *from, const struct ip_addr *router,
                          const struct ip_addr *sid)
{
    if (!may_have_areas(&round->why->igp) || router->family != FAMILY_IP6)
        return false;
    struct inquiry inquiry = inquire(round, from, router, sid);
    const json_t *own = inquiry.answers[0], *lacking = answer_with(&inquiry, "reached", "lacks_locator"),
                 *lost = answer_with(&inquiry, "lost", "cuts");
    bool has_no_route = json_is_false(json_object_get(own, "is_routed"));
    if (lacking) {
        struct ip_addr owner = router_in(round, json_object_get(lacking, "owner"));
        return blame_missing_locator(round, &owner, sid);
    }
    const json_t *renamed = answer_with(&inquiry, NULL, "owner_of_sid");
    if (renamed && !answer_with(&inquiry, "reached", "owner")) {
        struct ip_addr owner = router_in(round, json_object_get(renamed, "owner_of_sid"));
        return blame_former_address(round, &owner, router);
    }
    if (has_no_route && field_has(own, "cuts"))
        return blame_cuts_in(round, own, router);
    /* What one border has lost and another reaches need not be on the way. */
    if (!answer_with(&inquiry, "reached", "owner")) {
        lost = lost ? lost : answer_with(&inquiry, "nothing", "cuts");
        if (lost ? blame_cuts_in(round, lost, router) : blame_changed_border(round, &inquiry, router))
            return true;
    }
    return has_no_route &&
           (blame_closed_border(round, &inquiry, router) || blame_outsider(round, &inquiry, sid));
}

bool explain_by_summary(struct round *round, const struct verdict *probed, const struct ip_addr *router,
                        bool is_alive)
{
    if (!round->why->igp.has_other_areas)
        return false;
    struct inquiry inquiry = inquire(round, &probed->node, router, &probed->about);
    const json_t *own = inquiry.answers[0];
    if (!field_has(own, "summary") || field_is(own, "found", "reached") ||
        !(is_alive || answer_with(&inquiry, "reached", "owner")))
        return false;
    struct verdict *finding =
        round_find(round, CAUSE_CORE_NO_ROUTE, &probed->node,
                   "%s to %s are lost at %s. Its summary %s draws them, and it does not reach %s in level 1, "
                   "though other routers do: the area is split, or the summary is too wide.",
                   share_in_words(probed->share), round->target, IN_FULL_AT(round, &probed->node),
                   field_get_text(own, "summary"), ip_text(&probed->about).text);
    finding->share = probed->share;
    finding->explains = CAUSE_BIT(CAUSE_CORE_NO_ROUTE);
    return verdict_advise(finding,
                          "Join the parts of the area by a link of level 1. Until then, take that `summary` "
                          "out of the [isis] of its border routers.");
}

bool is_reached_across_areas(struct round *round, const struct ip_addr *router)
{
    if (!round->why->igp.has_other_areas)
        return false;
    struct inquiry inquiry = inquire(round, &round->self, router, &(struct ip_addr){0});
    for (size_t i = 0; i < inquiry.count; i++)
        if (!field_get_flag(inquiry.answers[i], "is_routed") ||
            field_get_flag(inquiry.answers[i], "is_closed"))
            return false;
    return answer_with(&inquiry, "reached", "owner");
}

bool is_in_no_area(struct round *round, const struct ip_addr *router)
{
    struct inquiry inquiry = inquire(round, &round->self, router, &(struct ip_addr){0});
    for (size_t i = 0; i < inquiry.count; i++)
        if (!field_is(inquiry.answers[i], "found", "nothing") || field_has(inquiry.answers[i], "cuts") ||
            field_has(ask_circuits(round, &inquiry.routers[i]), "circuits"))
            return false;
    return true;
}

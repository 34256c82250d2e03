/* Groups broken pairs, and asks `why` about each group. */
#include "cause.h"

#include <stdarg.h>

#include "progress.h"
#include "srv6d/node/session.h"

#define ANSWER_TIME (120 * SECOND)
/* For the routers' budgets of errors and answers to fill again. */
#define REST_TIME SECOND

enum {
    QUESTIONS_MAX = 64
};

/* A broken pair as seen from the site that its group has in common. */
struct view_of_pair {
    const struct profile *partner;
    const struct flow *inward, *outward; /* the first that fails of each direction, or NULL */
};

struct inquiry {
    const struct matrix *matrix;
    const broken_list *broken;
    bool *is_explained;
    size_t *open_pairs; /* by site */
    unsigned questions_left;
};

void cause_set(json_t *object, const char *cause, const char *node, const char *format, ...)
{
    struct problem summary;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(summary.text, sizeof(summary.text), format, arguments);
    va_end(arguments);
    field_text(object, "cause", cause);
    field_text(object, "node_name", node);
    field_text(object, "summary", summary.text);
}

static void let_routers_answer(const struct sim *sim)
{
    VECTOR_EACH(router, &sim->routers) {
        if (!(*router)->node)
            continue;
        struct validation_config *validation = &(*router)->node->router->config->validation;
        validation->enable = true;
        VECTOR_PUSH(&validation->allow, (struct ip_prefix){.addr.family = FAMILY_IP6});
    }
}

/* The last line of an answer has its `status`. */
static json_t *take_ending(struct client *client)
{
    while (queue_length(&client->output)) {
        const char *line = client->output.bytes + client->output.start;
        size_t length = (size_t)((const char *)memchr(line, '\n', queue_length(&client->output)) - line);
        json_t *message = json_loadb(line, length, 0, NULL);
        client_take_output(client, length + 1);
        if (json_object_get(message, "status"))
            return message;
        json_decref(message);
    }
    return NULL;
}

static void ignore_turn(void *owner __attribute__((unused)))
{
}

/* The command's result, or NULL. */
static json_t *ask(struct sim_router *router, const char *command)
{
    struct client *client = client_open(router->node, ignore_turn, NULL);
    json_t *request = json_pack("{so}", "command", string_json(command)), *ending = NULL;
    char *text = memory_check(json_dumps(request, FIELD_DUMP_FLAGS));
    client_give_input(client, text, strlen(text));
    client_give_input(client, "\n", 1);
    sim_router_wake(router);
    for (nanos end = router->sim->now + ANSWER_TIME; !ending && sim_step(router->sim, end);)
        ending = take_ending(client);
    client_close(client);
    json_t *result = json_incref(json_object_get(ending, "result"));
    json_decref(ending);
    json_decref(request);
    free(text);
    return result;
}

static const char *last_node(const struct flow *flow)
{
    return flow->outcome.ending ? flow->outcome.ending->node : "";
}

/* The leg to ask at: best the one whose router loses the packets, and then one whose port is up. Or NULL. */
static const struct profile *asker_for(const struct flow *flow)
{
    const struct profile *best = NULL;
    unsigned best_merit = 0;
    VECTOR_EACH(leg, &flow->from->legs) {
        unsigned merit = 1 + (*leg == flow->from) + (profile_mtu(*leg) ? 2 : 0) +
                         (!strcmp((*leg)->router->name, last_node(flow)) ? 4 : 0);
        if ((*leg)->router->node && merit > best_merit) {
            best = *leg;
            best_merit = merit;
        }
    }
    return best;
}

static char *question_for(const struct flow *flow, const struct profile *asker, unsigned size)
{
    char sized[sizeof(" size 4294967295")] = "";
    if (size)
        snprintf(sized, sizeof(sized), " size %u", size);
    if (asker->vpws)
        return sim_text("why vpws %s", asker->vpws);
    if (flow->is_bridged)
        return sim_text("why evi %u %s from %s%s", asker->evi, mac_text(&flow->to->mac).text,
                        mac_text(&asker->mac).text, sized);
    return sim_text("why vrf %s %s from %s%s", asker->vrf, ip_text(&flow->destination).text,
                    ip_text(&flow->source).text, sized);
}

/* A fault with `asked` added, or NULL if `why` cannot be asked or finds none. */
static json_t *diagnose(struct inquiry *inquiry, const struct flow *flow, unsigned size)
{
    const struct profile *asker = flow ? asker_for(flow) : NULL;
    if (!asker || !inquiry->questions_left)
        return NULL;
    inquiry->questions_left--;
    char *question = question_for(flow, asker, size),
         *asked = sim_text("%s: %s", asker->router->name, question);
    sim_wait(inquiry->matrix->sim, REST_TIME);
    json_t *result = ask(asker->router, question);
    if (*field_get_text(result, "cause")) {
        field_text(result, "asked", asked);
    } else {
        json_decref(result);
        result = NULL;
    }
    free(asked);
    free(question);
    return result;
}

/* All that is known without `why`. */
static void tell_what_was_seen(const struct broken_pair *broken, const struct flow *flow)
{
    const struct outcome *outcome = &flow->outcome;
    const struct sim_end *end = outcome->ending;
    const struct profile *dead = !flow->from->router->node ? flow->from
                                 : !flow->to->router->node ? flow->to
                                                           : NULL;
    if (dead) {
        cause_set(broken->json, "node-down", dead->router->name, "%s is down.", dead->router->name);
        return;
    }
    const struct sim_end *near = !end || sim_router_at(end) ? end : sim_end_opposite(end);
    struct problem place = {""};
    if (end && outcome->ends_on_link)
        problem_set(&place, " on the link at %s:%s", near->node, near->device);
    else if (end)
        problem_set(&place, near == end ? " at %s" : " beyond %s:%s", near->node, near->device);
    const char *node = near ? near->node : flow->from->router->name;
    if (broken->size)
        cause_set(broken->json, "core-mtu", node,
                  "Packets of %u octets from %s to %s are lost%s, and the sender is not told.", broken->size,
                  flow->from->name, flow->to->name, place.text);
    else if (outcome->on_all_paths)
        cause_set(broken->json, "lossy-link", node, "%.0f%% of the packets from %s to %s are lost%s.",
                  100.0 * outcome->loss / SIM_LOSS_SCALE, flow->from->name, flow->to->name, place.text);
    else if (outcome->on_any_path && !end && flow->is_bridged)
        cause_set(broken->json, "unknown", node,
                  "The host of %s gets no answer when it asks for the MAC of %s.", flow->from->name,
                  ip_text(&flow->destination).text);
    else
        cause_set(broken->json, "unknown", node, "%s from %s to %s at %s are lost%s.",
                  outcome->on_any_path ? "Some packets" : "Packets", flow->from->name,
                  ip_text(&flow->destination).text, flow->to->name, place.text);
}

static struct view_of_pair view_from(const struct pair *pair, const struct profile *site)
{
    struct view_of_pair view = {.partner = pair->from == site ? pair->to : pair->from};
    VECTOR_EACH(flow, &pair->flows) {
        const struct flow **first = flow->to == site ? &view.inward : &view.outward;
        if (!*first && flow->is_wanted && !outcome_is_good(&flow->outcome))
            *first = flow;
    }
    return view;
}

/* At the same node, or each at its partner's router. */
static bool end_alike(const struct flow *one, const struct profile *one_partner, const struct flow *other,
                      const struct profile *other_partner)
{
    if (!one || !other)
        return one == other;
    bool is_at_partner = !strcmp(last_node(one), one_partner->router->name);
    return one->role == other->role && one->is_bridged == other->is_bridged &&
           one->source.family == other->source.family &&
           one->outcome.on_any_path == other->outcome.on_any_path &&
           one->outcome.ends_on_link == other->outcome.ends_on_link &&
           (!strcmp(last_node(one), last_node(other)) ||
            (is_at_partner && !strcmp(last_node(other), other_partner->router->name)));
}

static bool are_alike(const struct view_of_pair *one, const struct view_of_pair *other)
{
    return !one->partner->router->node == !other->partner->router->node &&
           end_alike(one->inward, one->partner, other->inward, other->partner) &&
           end_alike(one->outward, one->partner, other->outward, other->partner);
}

static const char *own_name(const struct sim_router *router)
{
    return router->node ? router->node->router->config->node.name : router->name;
}

/* A verdict that blames the partner's router stands, in another pair, for that pair's partner. */
static void take_verdict(json_t *object, const json_t *verdict, const struct view_of_pair *asked,
                         const struct view_of_pair *view)
{
    const char *node = field_get_text(verdict, "node_name"), *cause = field_get_text(verdict, "cause"),
               *summary = field_get_text(verdict, "summary");
    if (view->partner == asked->partner) {
        cause_set(object, cause, *node ? node : NULL, "%s", summary);
    } else {
        node = strcmp(node, own_name(asked->partner->router)) ? node : own_name(view->partner->router);
        cause_set(object, cause, *node ? node : NULL, "As with %s: %s", asked->partner->name, summary);
    }
    field_text(object, "asked", field_get_text(verdict, "asked"));
}

static bool is_open_at(const struct inquiry *inquiry, size_t index, const struct profile *site)
{
    const struct pair *pair = inquiry->broken->items[index].pair;
    return !inquiry->is_explained[index] && (pair->from == site || pair->to == site);
}

/* The partner's router is asked first, since `why` looks for a fault at the far end. */
static void explain_group(struct inquiry *inquiry, size_t first, const struct profile *site)
{
    const broken_list *broken = inquiry->broken;
    unsigned size = broken->items[first].size;
    struct view_of_pair asked = view_from(broken->items[first].pair, site);
    json_t *verdict = diagnose(inquiry, asked.inward, size);
    verdict = verdict ? verdict : diagnose(inquiry, asked.outward, size);
    for (size_t i = first; i < broken->count; i++) {
        const struct broken_pair *each = &broken->items[i];
        if (!is_open_at(inquiry, i, site))
            continue;
        struct view_of_pair view = view_from(each->pair, site);
        if (i != first && (each->size != size || !are_alike(&asked, &view)))
            continue;
        if (verdict)
            take_verdict(each->json, verdict, &asked, &view);
        else if (view.inward || view.outward)
            tell_what_was_seen(each, view.inward ? view.inward : view.outward);
        field_text(each->json, "site", site->name);
        inquiry->is_explained[i] = true;
        inquiry->open_pairs[each->pair->from->index]--;
        inquiry->open_pairs[each->pair->to->index]--;
    }
    json_decref(verdict);
}

/* The site that is in most of the pairs left. Of equals: one that is down, and then one that is not reached.
 */
static const struct profile *likeliest_site(const struct inquiry *inquiry, const bool *is_unreached)
{
    const struct profile *best = NULL;
    size_t best_score = 0;
    VECTOR_EACH(site, &inquiry->matrix->profiles) {
        size_t count = inquiry->open_pairs[(*site)->index];
        size_t score = count ? 4 * count + (profile_mtu(*site) ? 0 : 2) + is_unreached[(*site)->index] : 0;
        best = score > best_score ? *site : best;
        best_score = score > best_score ? score : best_score;
    }
    return best;
}

void causes_find(const struct matrix *matrix, const broken_list *broken, bool may_ask)
{
    if (!broken->count)
        return;
    struct inquiry inquiry = {matrix, broken, memory_new(broken->count),
                              memory_new(matrix->profiles.count * sizeof(size_t)),
                              may_ask ? QUESTIONS_MAX : 0};
    bool *is_unreached = memory_new(matrix->profiles.count);
    let_routers_answer(matrix->sim);
    VECTOR_EACH(each, broken) {
        const struct pair *pair = each->pair;
        struct view_of_pair view = view_from(pair, pair->from);
        inquiry.open_pairs[pair->from->index]++;
        inquiry.open_pairs[pair->to->index]++;
        is_unreached[pair->from->index] |= !!view.inward;
        is_unreached[pair->to->index] |= !!view.outward;
    }
    for (const struct profile *site; (site = likeliest_site(&inquiry, is_unreached));)
        for (size_t i = 0; i < broken->count; i++)
            if (is_open_at(&inquiry, i, site)) {
                progress_show("asking the routers why");
                explain_group(&inquiry, i, site);
            }
    free(is_unreached);
    free(inquiry.open_pairs);
    free(inquiry.is_explained);
}

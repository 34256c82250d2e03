/* The topic "intercept": for a few seconds, this PE catches the answers to probes between two hosts. */
#include "answer.h"
#include "srv6d/dataplane/origin/origin.h"
#include "srv6d/lib/retire.h"

/* It outlasts a run of `why`, and a host's last answers. */
#define INTERCEPT_TIME (12 * SECOND)

static const struct intercepted_pair *pair_in(const struct interception *all,
                                              const struct intercept *intercept)
{
    for (size_t i = 0; all && i < all->count; i++)
        if (SAME(&all->pairs[i].near, &intercept->near) && SAME(&all->pairs[i].far, &intercept->far))
            return &all->pairs[i];
    return NULL;
}

/* A leak may lead to another VRF's port. An IRB port only stands for those of its EVI. */
static bool is_concerned(const struct intercept *intercept, const struct service *service,
                         const struct port *port)
{
    const struct port *gateway = port->evi && port->evi->irb ? port->evi->irb : port;
    if (port->core || (port->evi && port == port->evi->irb))
        return false;
    return service_has_port(service, port) ||
           (service->vrf && (gateway == origin_port_toward(service->vrf, &intercept->near) ||
                             gateway == origin_port_toward(service->vrf, &intercept->far)));
}

static void mark_ports(const struct answerer *answerer, const struct router *router)
{
    struct service services[INTERCEPTS_MAX];
    bool is_there[INTERCEPTS_MAX];
    for (size_t i = 0; i < answerer->intercepts.count; i++)
        is_there[i] = service_named(router, answerer->intercepts.items[i].service, &services[i]);
    for (struct port *port = router->ports; port < router->ports + router->config->ports.count; port++) {
        bool intercepts = false;
        for (size_t i = 0; !intercepts && i < answerer->intercepts.count; i++)
            intercepts = is_there[i] && is_concerned(&answerer->intercepts.items[i], &services[i], port);
        SHARED_SET(port->intercepts, intercepts);
    }
}

/* Zero unless the question names one, and it is the only one by which the near host may be reached here. */
static uint32_t near_port_id(const struct router *router, const struct intercept *intercept)
{
    struct service service;
    if (!field_has(intercept->service, "near_port") || !service_named(router, intercept->service, &service) ||
        !service.vrf)
        return 0;
    const struct route *route = vrf_lookup(service.vrf, &intercept->near);
    bool is_only = route && (route->count == 1 || path_order(route->paths[1]) > path_order(route->paths[0]));
    const struct port *port = is_only ? route->paths[0]->port : NULL;
    return port && (port->evi || field_is(intercept->service, "near_port", port->config->name)) ? port->id
                                                                                                : 0;
}

void intercepts_publish(void *context)
{
    struct answerer *answerer = context;
    const struct router *router = answerer->node->router;
    struct interception *old = router->state->interception, *all = NULL;
    for (size_t i = answerer->intercepts.count; i--;) {
        if (answerer->intercepts.items[i].until > node_now(answerer->node))
            continue;
        json_decref(answerer->intercepts.items[i].service);
        VECTOR_REMOVE(&answerer->intercepts, i);
    }
    if (answerer->intercepts.count)
        all = memory_new(sizeof(*all) + answerer->intercepts.count * sizeof(*all->pairs));
    for (size_t i = 0; all && i < answerer->intercepts.count; i++) {
        const struct intercept *intercept = &answerer->intercepts.items[i];
        const struct intercepted_pair *before = pair_in(old, intercept);
        all->pairs[all->count++] = (struct intercepted_pair){
            intercept->near,
            intercept->far,
            {before ? SHARED_GET(before->answers[0]) : 0, before ? SHARED_GET(before->answers[1]) : 0},
            before ? SHARED_GET(before->near_answers_to) : 0,
            near_port_id(router, intercept),
            intercept->lacks_near};
        timer_set_by(&answerer->intercept_timer, intercept->until);
    }
    SHARED_SET(router->state->interception, all);
    if (old)
        retire(old);
    mark_ports(answerer, router);
}

void answer_intercept(const struct answering *answering)
{
    struct answerer *answerer = answering->answerer;
    struct intercept *known = NULL, wanted = {.near = field_get_address(answering->question, "near"),
                                              .far = field_get_address(answering->question, "far"),
                                              .until = answering->now + INTERCEPT_TIME};
    if (answering->asker)
        wanted.asker = *answering->asker;
    wanted.lacks_near = field_get_flag(answering->question, "lacks_near");
    struct service service;
    VECTOR_EACH(each, &answerer->intercepts)
        if (SAME(&each->asker, &wanted.asker) && SAME(&each->near, &wanted.near) &&
            SAME(&each->far, &wanted.far) &&
            json_equal(json_object_get(each->service, "own"), json_object_get(answering->question, "own")) &&
            field_is(each->service, "kind", field_get_text(answering->question, "kind")))
            known = each;
    if (!wanted.near.family || !wanted.far.family ||
        !service_named(answering->router, answering->question, &service) ||
        (!known && answerer->intercepts.count == INTERCEPTS_MAX))
        return;
    if (known) {
        bool has_changed = known->lacks_near != wanted.lacks_near;
        known->until = wanted.until;
        known->lacks_near = wanted.lacks_near;
        if (has_changed)
            intercepts_publish(answerer);
    } else {
        wanted.service = json_deep_copy(answering->question);
        VECTOR_PUSH(&answerer->intercepts, wanted);
        intercepts_publish(answerer);
    }
    const struct intercepted_pair *pair = pair_in(answering->router->state->interception, &wanted);
    field_flag(answering->answer, "intercepts", true);
    field_number(answering->answer, "near_answers", SHARED_GET(pair->answers[0]));
    field_number(answering->answer, "far_answers", SHARED_GET(pair->answers[1]));
    uint64_t bits = SHARED_GET(pair->near_answers_to);
    struct mac_addr mac;
    memcpy(&mac, &bits, sizeof(mac));
    if (bits)
        field_text(answering->answer, "near_answers_to", mac_text(&mac).text);
}

bool intercept_wants(const struct intercept *intercept, const struct reply *reply)
{
    return (SAME(&intercept->near, &reply->quoted) && SAME(&intercept->far, &reply->quoted_source)) ||
           (SAME(&intercept->far, &reply->quoted) && SAME(&intercept->near, &reply->quoted_source));
}

void intercepts_free(struct answerer *answerer)
{
    VECTOR_EACH(intercept, &answerer->intercepts)
        json_decref(intercept->service);
    VECTOR_FREE(&answerer->intercepts);
    timer_stop(&answerer->intercept_timer);
    if (answerer->node->router) {
        free(answerer->node->router->state->interception);
        answerer->node->router->state->interception = NULL;
    }
}

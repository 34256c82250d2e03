/*
 * The topic "rewirings": the services of the asker's VPN whose route targets have changed lately, or that
 * have taken over a port. Customers use the same addresses, so no probe can tell whom such a change has
 * brought in.
 */
#include "answer.h"
#include "srv6d/dataplane/fib/signalled.h"

enum {
    REWIRINGS_MAX = 64
};

/* BGP drops a service's routes in slices. */
#define DROPPING_TIME (10 * SECOND)

static bool exports(const struct service *service, const uint8_t *target)
{
    return has_target(service->both_targets, target) || has_target(service->export_targets, target);
}

/* Does `one` import, or export, a target that `other` does not? */
static bool has_more(const struct service *one, const struct service *other, bool of_imports)
{
    const community_list *lists[] = {one->both_targets,
                                     of_imports ? one->import_targets : one->export_targets};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        VECTOR_EACH(target, lists[i])
            if (!(of_imports ? service_imports : exports)(other, target->bytes))
                return true;
    return false;
}

static bool has_stopped_exporting_an_import(const struct service *before, const struct service *now)
{
    const community_list *lists[] = {before->both_targets, before->export_targets};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        VECTOR_EACH(target, lists[i])
            if (!exports(now, target->bytes) && service_imports(now, target->bytes))
                return true;
    return false;
}

static bool has_remotes(const struct service *service)
{
    const struct evi_remotes *floods = service->evi ? SHARED_GET(service->evi->remotes) : NULL;
    const struct vpws_remotes *ends = service->vpws ? SHARED_GET(service->vpws->remotes) : NULL;
    return (floods && floods->floods.count) || (ends && ends->count);
}

static bool has_taken_a_port(const struct service *service)
{
    for (size_t i = 0; service->evi && i < service->evi->ports.count; i++)
        if (service->evi->ports.items[i]->was_moved)
            return true;
    return false;
}

static void forget(struct answerer *answerer, size_t index)
{
    free(answerer->rewirings.items[index].service);
    VECTOR_REMOVE(&answerer->rewirings, index);
}

/* The order of the targets does not count, nor the key that they are written under. */
static uint64_t digest_of_targets(const struct service *service)
{
    enum {
        IMPORT = 1,
        EXPORT
    };
    uint64_t digest = 0;
    VECTOR_EACH(target, service->both_targets)
        digest += hash_bytes(IMPORT, target, sizeof(*target)) + hash_bytes(EXPORT, target, sizeof(*target));
    VECTOR_EACH(target, service->import_targets)
        digest += hash_bytes(IMPORT, target, sizeof(*target));
    VECTOR_EACH(target, service->export_targets)
        digest += hash_bytes(EXPORT, target, sizeof(*target));
    return digest;
}

/* It takes the place of the service's last one, and leaves none if it only undoes that. */
static void remember(struct answerer *answerer, struct rewiring rewiring, const struct service *service)
{
    const char *name = service_name(service);
    bool has_taken_a_port = rewiring.has_taken_a_port;
    for (size_t i = answerer->rewirings.count; i--;) {
        const struct rewiring *last = &answerer->rewirings.items[i];
        if (last->kind != rewiring.kind || strcmp(last->service, name) != 0)
            continue;
        if (rewiring.time < last->time + LATELY) {
            rewiring.targets_before = last->targets_before;
            has_taken_a_port |= last->has_taken_a_port;
        }
        forget(answerer, i);
    }
    if (!has_taken_a_port && rewiring.targets_before == digest_of_targets(service))
        return;
    if (answerer->rewirings.count == REWIRINGS_MAX)
        forget(answerer, 0);
    rewiring.service = memory_copy_text(name);
    VECTOR_PUSH(&answerer->rewirings, rewiring);
}

void rewirings_note(struct answerer *answerer, const struct router *previous)
{
    static const char *const kinds[] = {"vrf", "evi", "vpws"};
    struct service now, before;
    for (size_t k = 0; k < COUNT_OF(kinds); k++) {
        for (size_t i = 0; service_at(answerer->node->router, kinds[k], i, &now); i++) {
            struct rewiring rewiring = {kinds[k], .time = node_now(answerer->node),
                                        .has_taken_a_port = has_taken_a_port(&now)};
            bool is_old = service_called(previous, kinds[k], service_name(&now), &before);
            rewiring.targets_before = is_old ? digest_of_targets(&before) : 0;
            rewiring.has_dropped_an_import = is_old && has_more(&before, &now, true);
            rewiring.has_left = is_old && (has_stopped_exporting_an_import(&before, &now) ||
                                           (rewiring.has_dropped_an_import && has_remotes(&before)));
            if (rewiring.has_taken_a_port || rewiring.has_dropped_an_import ||
                (is_old && (has_more(&now, &before, true) || has_more(&now, &before, false) ||
                            has_more(&before, &now, false))))
                remember(answerer, rewiring, &now);
        }
    }
}

void rewirings_free(struct answerer *answerer)
{
    while (answerer->rewirings.count)
        forget(answerer, answerer->rewirings.count - 1);
    VECTOR_FREE(&answerer->rewirings);
}

/* A VRF that has only corrected a target which nobody used has lost none. */
static bool has_lost_imports(const struct answering *answering, const struct rewiring *rewiring)
{
    const struct lost_routes *lost = answering->bgp ? &answering->bgp->lost_routes : NULL;
    uint64_t name = hash_text(0, rewiring->service);
    for (size_t age = 0; lost && rewiring->has_dropped_an_import && age < lost->ring.count; age++) {
        const struct lost_route *route = lost_route_at(lost, age);
        if (route->time + SECOND < rewiring->time)
            break;
        if (route->vrf == name && !route->is_from_site && route->time < rewiring->time + DROPPING_TIME)
            return true;
    }
    return false;
}

/* An EVI is part of the VPN that routes for it. */
static bool is_asked_about(const struct answering *answering, const struct rewiring *rewiring)
{
    struct service service;
    if (!service_called(answering->router, rewiring->kind, rewiring->service, &service))
        return false;
    if (field_is(answering->question, "kind", rewiring->kind))
        return field_is(answering->question, "own", rewiring->service) ||
               service_shares_a_target(&service, answering->question);
    return service.evi && service.evi->irb && field_is(answering->question, "kind", "vrf") &&
           service_at(answering->router, "vrf", service.evi->irb->vrf->config->index, &service) &&
           service_shares_a_target(&service, answering->question);
}

void answer_rewirings(const struct answering *answering)
{
    for (size_t i = answering->answerer->rewirings.count, told = 0; i-- && told < LIST_ITEMS_MAX;) {
        const struct rewiring *rewiring = &answering->answerer->rewirings.items[i];
        if (!is_asked_about(answering, rewiring))
            continue;
        json_t *item = json_pack("{ss}", "kind", rewiring->kind);
        field_text(item, "service", rewiring->service);
        field_age(item, "ago", answering->now, rewiring->time);
        field_text(item, "change",
                   rewiring->has_left || has_lost_imports(answering, rewiring) ? "vpn"
                   : rewiring->has_taken_a_port                                ? "port"
                                                                               : "targets");
        field_append(answering->answer, "rewirings", item);
        told++;
    }
}

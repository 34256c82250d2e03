/* Builds the EVIs, the VPWS services and the Ethernet segments, and the list of what is polled. */
#include "srv6d/dataplane/fib/router.h"
#include "srv6d/dataplane/fib/signalled.h"

static bool asks_the_same(const struct liveness *a, const struct liveness *b)
{
    return SAME(&a->target, &b->target) && SAME(&a->question.rd, &b->question.rd) &&
           SAME(&a->question.esi, &b->question.esi) && a->question.tag == b->question.tag;
}

static void start_polling(struct router *router, const struct router *previous, struct liveness *liveness)
{
    liveness->question.type = VALIDATE_EVPN_AD;
    liveness->up = true;
    if (IS_ZERO(&liveness->target))
        return;
    size_t count = previous ? previous->polled.count : 0;
    for (size_t i = 0; i < count; i++) {
        const struct liveness *before = previous->polled.items[(router->polled.count + i) % count];
        if (asks_the_same(liveness, before)) {
            liveness->up = SHARED_GET(before->up);
            liveness->answered = SHARED_GET(before->answered);
            liveness->missed = SHARED_GET(before->missed);
            break;
        }
    }
    VECTOR_PUSH(&router->polled, liveness);
}

static struct optional_rd either_rd(struct optional_rd first, struct optional_rd second)
{
    return first.given ? first : second;
}

/* A peer is asked at its flood SID in an EVI on the segment, or failing that at its address. */
static void aim_at_peer(const struct ethernet_segment_config *segment, const struct peer_config *peer,
                        struct liveness *liveness)
{
    struct optional_rd rd = either_rd(peer->rd, segment->rd), service_rd = {0};
    liveness->question.esi = segment->esi;
    liveness->question.tag = ETHERNET_TAG_MAX;
    if (peer->address.family == FAMILY_IP6)
        liveness->target = peer->address.v6;
    VECTOR_EACH(port, &segment->ports) {
        const struct evi_config *evi = (*port)->evi;
        service_rd = either_rd(service_rd, evi ? evi->rd : (*port)->vpws ? (*port)->vpws->rd : service_rd);
        for (size_t i = 0; evi && i < evi->floods.count; i++) {
            const struct flood_config *flood = &evi->floods.items[i];
            if (SAME(&flood->peer, &peer->address)) {
                liveness->target = flood->sid;
                liveness->question.rd = either_rd(rd, either_rd(flood->route.rd, evi->rd)).value;
                return;
            }
        }
    }
    liveness->question.rd = either_rd(rd, service_rd).value;
}

static void build_ethernet_segment(struct router *router, const struct router *previous,
                                   const struct ethernet_segment_config *config)
{
    struct ethernet_segment *segment = &router->segments[config->index];
    segment->config = config;
    segment->is_muted = ethernet_segment_elects_by_bgp(config);
    ethernet_segment_gather_targets(segment);
    VECTOR_EACH(port, &config->ports)
        router->ports[(*port)->index].elected = &election_pending;
    segment->peers = memory_new(config->peers.count * sizeof(*segment->peers));
    for (size_t i = 0; i < config->peers.count; i++) {
        aim_at_peer(config, &config->peers.items[i], &segment->peers[i]);
        start_polling(router, previous, &segment->peers[i]);
    }
}

/* The EVI whose table this one takes over, or NULL. */
static const struct evi *previous_evi(const struct router *previous, const struct evi_config *config)
{
    size_t count = previous ? previous->config->evis.count : 0;
    for (size_t i = 0; i < count; i++) {
        const struct evi *before = &previous->evis[(config->index + i) % count];
        if (before->config->number == config->number)
            return before->config->vlan_aware == config->vlan_aware ? before : NULL;
    }
    return NULL;
}

/* Could a MAC that was live have died by the reload? */
static bool needs_sweep(const struct evi *before, const struct evi *evi)
{
    bool differs =
        !before || before->config->aging != evi->config->aging || before->ports.count != evi->ports.count;
    for (size_t i = 0; !differs && i < evi->ports.count; i++) {
        const struct port *old = before->ports.items[i], *port = evi->ports.items[i];
        differs = old->id != port->id || old->config->enabled != port->config->enabled;
    }
    return differs;
}

static void hold_ends(struct ordered_hash *ends, struct evi *evi)
{
    VECTOR_EACH(flood, &evi->config->floods)
        VECTOR_PUSH(&evi->ends, tunnel_end_hold(ends, &flood->sid));
    VECTOR_EACH(alias, &evi->config->aliases)
        VECTOR_PUSH(&evi->ends, tunnel_end_hold(ends, &alias->sid));
    VECTOR_EACH(mac, &evi->config->macs)
        if (mac->place == MAC_AT_SID)
            VECTOR_PUSH(&evi->ends, tunnel_end_hold(ends, &mac->sid));
}

static void build_evi(struct router *router, const struct router *previous, struct evi_config *config)
{
    struct evi *evi = &router->evis[config->index];
    evi->config = config;
    evi->learns_remote = config->learn_remote && !bgp_service_config_has_targets(&config->bgp);
    const struct evi *before = previous_evi(previous, config);
    evi->table = mac_table_inherit(before ? before->table : NULL, router->config->salt);
    evi->irb = config->irb ? &router->ports[config->irb->index] : NULL;
    VECTOR_EACH(port, &config->ports)
        VECTOR_PUSH(&evi->ports, &router->ports[(*port)->index]);
    if (needs_sweep(before, evi))
        SHARED_SET(evi->table->next_sweep, 0);
    evi->aliases = memory_new(config->aliases.count * sizeof(*evi->aliases));
    for (size_t i = 0; i < config->aliases.count; i++) {
        const struct alias_config *alias = &config->aliases.items[i];
        evi->aliases[i].target = alias->sid;
        evi->aliases[i].question = (struct validation_object){
            .rd = either_rd(alias->route.rd, config->rd).value, .esi = alias->esi, .tag = alias->route.tag};
        start_polling(router, previous, &evi->aliases[i]);
    }
    evi_set_static_macs(router, evi);
    hold_ends(&router->state->tunnel_ends, evi);
}

static void build_vpws(struct router *router, const struct vpws_config *config)
{
    struct vpws *vpws = &router->vpws[config->index];
    vpws->config = config;
    vpws->port = config->port ? &router->ports[config->port->index] : NULL;
    if (config->policy)
        steering_attach_named(router->state, config->policy->name, &vpws->tunnel, &config->sid,
                              REDUCED_BY_POLICY);
    else if (!IS_ZERO(&config->sid))
        vpws->tunnel = tunnel_new(&router->state->tunnel_ends, NULL, &config->sid, true);
}

void evpn_build(struct router *router, const struct router *previous)
{
    VECTOR_EACH(segment, &router->config->segments)
        build_ethernet_segment(router, previous, *segment);
    VECTOR_EACH(evi, &router->config->evis)
        build_evi(router, previous, *evi);
    VECTOR_EACH(vpws, &router->config->vpws)
        build_vpws(router, *vpws);
}

void evpn_free(struct router *router)
{
    for (size_t i = 0; i < router->config->segments.count; i++) {
        free(router->segments[i].peers);
        VECTOR_FREE(&router->segments[i].targets);
    }
    for (size_t i = 0; i < router->config->evis.count; i++) {
        mac_table_release(router->evis[i].table);
        VECTOR_FREE(&router->evis[i].ports);
        free(router->evis[i].aliases);
        VECTOR_EACH(end, &router->evis[i].ends)
            tunnel_end_release(&router->state->tunnel_ends, *end);
        VECTOR_FREE(&router->evis[i].ends);
    }
    for (size_t i = 0; i < router->config->vpws.count; i++)
        steering_detach(router->state, router->vpws[i].tunnel);
    VECTOR_FREE(&router->polled);
}

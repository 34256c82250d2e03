/* Says which packets try which stretch. */
#include "stretch.h"

static const struct pe *far_pe_of(const struct round *round, const struct ip_addr *sid,
                                  const struct ip_addr *address)
{
    for (const struct pe *pe = round->far_pes.items; pe < round->far_pes.items + round->far_pes.count; pe++)
        if (field_is(pe->lead, "sid", ip_text(sid).text))
            return pe;
    return pe_among(&round->far_pes, address);
}

/* This node's answer about the far host: that of another VRF, if the route leaks into one. */
static const json_t *own_far_answer(const struct round *round)
{
    const struct pe *other = pe_among(&round->far_pes, &round->self);
    bool leaks = other && !round->is_bridged &&
                 !field_is(round->about_far, "service", field_get_text(other->answer, "service")) &&
                 field_has(other->answer, "service") &&
                 field_is(ROUTE_OF(round->about_far), "vrf", field_get_text(other->answer, "service"));
    return leaks ? other->answer : round->about_far;
}

static bool can_be_probed(const struct round *round)
{
    return round->near.address.family && round->near.address.family == round->far.address.family &&
           !(round->is_bridged && SAME(&round->near.address, &round->far.address)) &&
           (!round->is_bridged ||
            (round->why->streams.port_id && !IS_ZERO(&round->near.mac) && !IS_ZERO(&round->far.mac)));
}

static struct stretch toward(const struct round *round, const struct host *from, const struct host *to)
{
    struct stretch stretch;
    memset(&stretch, 0, sizeof(stretch));
    stretch.packet.source = from->address;
    stretch.packet.destination = to->address;
    stretch.packet.source_mac = from->mac;
    stretch.packet.destination_mac = to->mac;
    stretch.pe = round->self;
    stretch.weight = 1;
    stretch.host = host_text(to);
    return stretch;
}

static size_t stretches_by_route(struct round *round, struct stretch stretches[WHY_PATHS_MAX])
{
    const struct why_facts *facts = &round->why->facts;
    const struct why_route *route = &facts->route;
    double total = 0;
    if (!can_be_probed(round) || (!route->path_count && !route->is_on_this_node))
        return 0;
    stretches[0] = toward(round, &round->near, &round->far);
    stretches[0].site = SITE_OF(own_far_answer(round));
    if (route->is_flooded || !route->path_count || route->paths[0].kind != WHY_PATH_TUNNEL) {
        /* A frame that is flooded or routed into an EVI finds its PE by itself. */
        for (const struct pe *pe = round->far_pes.items; pe < round->far_pes.items + round->far_pes.count;
             pe++)
            if (round->is_bridged ? route->is_flooded && pe_has_site(pe) && !pe_is_weakly_tied(pe)
                                  : field_get_flag(SITE_OF(pe->answer), "is_here") &&
                                        !field_get_flag(stretches[0].site, "is_here")) {
                stretches[0].pe = pe->address;
                stretches[0].site = SITE_OF(pe->answer);
            }
        return 1;
    }
    for (size_t i = 0; i < route->path_count; i++)
        total += route->paths[i].weight;
    for (size_t i = 0; i < route->path_count; i++) {
        const struct why_path *path = &route->paths[i];
        struct stretch *stretch = &stretches[i];
        *stretch = toward(round, &round->near, &round->far);
        stretch->path = i;
        stretch->weight = path->weight / total;
        stretch->pe = path_far_address(path, &facts->paths[i]);
        stretch->packet.path_number = (uint8_t)path->path_number;
        if (round->why->question.evi)
            stretch->packet.sid = path->sid.v6;
        const struct pe *pe = far_pe_of(round, &path->sid, &stretch->pe);
        stretch->site = pe ? SITE_OF(pe->answer) : NULL;
    }
    return route->path_count;
}

size_t far_stretches(struct round *round, struct stretch stretches[WHY_PATHS_MAX])
{
    size_t count = stretches_by_route(round, stretches), by_route = count;
    bool is_routed_into_evi = !round->is_bridged && field_is(ROUTE_OF(round->about_far), "kind", "site");
    /* The host answers by the link that a probe came by, and it uses the links that this node does not, too.
     */
    for (const struct pe *pe = round->far_pes.items;
         count && count < WHY_PATHS_MAX && pe < round->far_pes.items + round->far_pes.count; pe++) {
        const json_t *site = SITE_OF(pe->answer);
        bool is_new =
            field_has(site, "esi") && !field_get_flag(site, "single_active") && !field_has(site, "trouble") &&
            !field_get_flag(site, "is_leaving") && !pe_is_weakly_tied(pe) && field_has(pe->answer, "sid") &&
            !SAME(&pe->address, &round->self) &&
            (!round->why->question.vpws || field_is(site, "esi", field_get_text(stretches->site, "esi")));
        /* What this node routes into an EVI may go to any one of the segment's PEs. */
        for (size_t i = 0; i < by_route && !is_routed_into_evi; i++)
            is_new &= !SAME(&stretches[i].pe, &pe->address);
        if (!is_new)
            continue;
        struct stretch *stretch = &stretches[count++];
        *stretch = toward(round, &round->near, &round->far);
        stretch->pe = pe->address;
        stretch->site = site;
        stretch->weight = 1.0 / (double)count;
        stretch->is_off_route = true;
        stretch->packet.sid = field_get_address(pe->answer, "sid").v6;
        stretch->packet.is_for_the_site = round->is_bridged;
    }
    return count;
}

size_t near_stretches(struct round *round, struct stretch stretches[NEAR_PES_MAX])
{
    size_t count = 0;
    if (!round->has_near_host || !can_be_probed(round))
        return 0;
    struct stretch model = toward(round, &round->far, &round->near);
    model.is_near = model.packet.stops_at_first_pe = true;
    model.packet.is_for_the_site = round->is_bridged;
    model.site = SITE_OF(round->about_near);
    if (!round->near_is_elsewhere &&
        (round->is_bridged || field_is(ROUTE_OF(round->about_near), "kind", "site") ||
         field_has(model.site, "evi")))
        stretches[count++] = model;
    for (const struct pe *pe = round->near_pes.items;
         pe < round->near_pes.items + round->near_pes.count && count < NEAR_PES_MAX; pe++) {
        model.pe = pe->address;
        model.is_off_route = true;
        model.site = SITE_OF(pe->answer);
        model.packet.sid = field_get_address(pe->answer, "sid").v6;
        bool is_its_gateway = round->near_is_cut_off && !count && !round->is_bridged &&
                              field_has(model.site, "evi") && !pe_is_weakly_tied(pe) &&
                              !SAME(&pe->address, &round->self);
        if ((pe_serves_near_host(round, pe) || is_its_gateway) && !IS_ZERO(&model.packet.sid))
            stretches[count++] = model;
    }
    for (size_t i = 0; i < count; i++)
        stretches[i].weight = 1.0 / (double)count;
    return count;
}

const json_t *stretch_answer(const struct round *round, const struct stretch *stretch)
{
    if (SAME(&stretch->pe, &round->self) &&
        (stretch->is_near ? round->about_near : SITE_OF(own_far_answer(round))))
        return stretch->is_near ? round->about_near : own_far_answer(round);
    const struct pe *pe = pe_among(stretch->is_near ? &round->near_pes : &round->far_pes, &stretch->pe);
    return pe ? pe->answer : NULL;
}

struct stretch stretch_at_hosts_port(const struct round *round, const struct stretch *stretch)
{
    const struct pes *pes = stretch->is_near ? &round->near_pes : &round->far_pes;
    struct stretch last = *stretch;
    for (const struct pe *pe = pes->items; pe < pes->items + pes->count; pe++) {
        bool is_sent_on = field_has(last.site, "evi") &&
                          (!field_get_flag(last.site, "is_here") || site_is_standby(last.site));
        if (is_sent_on && !pe_is_weakly_tied(pe) && field_get_flag(SITE_OF(pe->answer), "is_here") &&
            !site_is_standby(SITE_OF(pe->answer))) {
            last.pe = pe->address;
            last.site = SITE_OF(pe->answer);
        }
    }
    return last;
}

bool stretch_is_local(const struct round *round, const struct stretch *stretch)
{
    const struct why_route *route = &round->why->facts.route;
    bool is_sent_on = field_has(stretch->site, "evi") && !field_get_flag(stretch->site, "is_here");
    return SAME(&stretch->pe, &round->self) && !is_sent_on &&
           (stretch->is_near || route->is_on_this_node ||
            (route->path_count && route->paths[0].kind == WHY_PATH_LOCAL));
}

bool may_answer_unseen(const struct round *round, const struct stretch *stretch)
{
    const struct pes *pes = stretch->is_near ? &round->near_pes : &round->far_pes;
    if (stretch->is_link || !field_has(stretch->site, "via"))
        return false;
    for (const struct pe *pe = pes->items; pe < pes->items + pes->count; pe++)
        if (!pe->answer && pe_claim(pe) > 0 && field_get_age(pe->lead, "ago") < LATELY &&
            field_get_number(pe->lead, "as") == field_get_number(stretch->site, "as"))
            return true;
    VECTOR_EACH(address, &round->why->pes)
        if (!queries_any_answer(&round->why->queries, address))
            return true;
    return false;
}

const struct probe_stream *stretch_first_echoes(struct round *round, const struct stretch *stretch)
{
    struct stream_plan plan;
    stream_plan_new(&plan, UNTIL_ONE_ANSWERS, &stretch->packet, STREAM_FLOWS);
    return streams_run(&round->why->streams, &plan, 0);
}

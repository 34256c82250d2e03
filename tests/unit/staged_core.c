#include "staged_core.h"

#include <setjmp.h>
#include <stdarg.h>

#include "sim_rig.h"
#include "srv6d/packet/icmp.h"

#include <cmocka.h>

enum {
    CORE_MTU = 9000
};

static const struct ip6_addr FAR_SID = {{0x5f, [5] = 2, 0xe0}};

unsigned core_random(struct core *core, unsigned below)
{
    core->seed = hash_mix(core->seed, 1) + 1;
    return (core->seed >> 20) % below;
}

struct core core_new(uint64_t seed)
{
    struct core core = {.seed = seed};
    core.stages = 3 + core_random(&core, CORE_STAGES_MAX - 2);
    for (unsigned stage = 0; stage < core.stages; stage++) {
        bool is_pe = !stage || stage == core.stages - 1;
        core.widths[stage] = is_pe ? 1 : 1 + core_random(&core, CORE_WIDTH_MAX);
        for (unsigned place = 0; place < CORE_WIDTH_MAX; place++)
            core.routers[stage][place].validates = core_random(&core, 2);
    }
    return core;
}

struct address_text core_address(unsigned stage, unsigned place)
{
    return ip_text(&(struct ip_addr){.bytes = {0xfd, [14] = stage + 1, place + 1}, .family = FAMILY_IP6});
}

/* A router's name, which is also that of each port that leads to it. */
struct name {
    char text[4];
};

static struct name name_of(unsigned stage, unsigned place)
{
    return (struct name){{'r', (char)('0' + stage), (char)('0' + place)}};
}

/* Its neighbors are permanent, so a dead one is silence and no error. */
static void write_ports(FILE *out, const struct core *core, unsigned stage, unsigned place, unsigned toward)
{
    for (unsigned i = 0; toward < core->stages && i < core->widths[toward]; i++)
        fprintf(
            out,
            "[port %s]\ntype = ethernet\nmac = 02:00:00:00:0%u:0%u\nneighbor = fe80::1 02:00:00:00:0%u:0%u\n",
            name_of(toward, i).text, stage, place, toward, i);
}

static void write_route(FILE *out, const struct core *core, const char *prefix, unsigned toward)
{
    for (unsigned i = 0; i < core->widths[toward]; i++)
        fprintf(out, "route = %s via fe80::1 port %s\n", prefix, name_of(toward, i).text);
}

static void write_routes_to_routers(FILE *out, const struct core *core, unsigned stage, unsigned place)
{
    for (unsigned far = 0; far < core->stages; far++) {
        for (unsigned i = 0; far != stage && i < core->widths[far]; i++) {
            struct address_text address = core_address(far, i);
            unsigned toward = far < stage ? stage - 1 : stage + 1;
            if (!far && core->routers[stage][place].drops_to_node)
                fprintf(out, "route = %s blackhole\n", address.text);
            else if (toward == far)
                fprintf(out, "route = %s via fe80::1 port %s\n", address.text, name_of(far, i).text);
            else
                write_route(out, core, address.text, toward);
        }
    }
}

static void write_routes_to_sids(FILE *out, const struct core *core, unsigned stage, unsigned place)
{
    const struct core_router *router = &core->routers[stage][place];
    if (router->drops_to_sid)
        fputs("route = 5f00:0:1::/48 blackhole\n", out);
    else if (stage)
        write_route(out, core, "5f00:0:1::/48", stage - 1);
    if (router->onward == DISCARDS)
        fputs("route = 5f00:0:2::/48 blackhole\n", out);
    else if (router->onward == HAS_DEAD_NEXT_HOP)
        fprintf(out, "route = 5f00:0:2::/48 via fe80::dead port %s\n", name_of(stage + 1, 0).text);
    else if (router->onward == FORWARDS && stage < core->stages - 1)
        write_route(out, core, "5f00:0:2::/48", stage + 1);
}

static void write_vpn(FILE *out, const struct core *core, bool is_far)
{
    static const char *const subnets[] = {"192.0.2", "198.51.100"};
    fprintf(out,
            "[locator main]\nprefix = 5f00:0:%1$d::/48\n[sid 5f00:0:%1$d:e000::]\nbehavior = End.DT46\nvrf = "
            "red\n"
            "[port site]\ntype = ethernet\nvrf = red\naddress = %2$s.1/24\n[vrf red]\n",
            1 + is_far, subnets[is_far]);
    if (core->knows_pe)
        fprintf(out, "route-target = 1:1\n[bgp]\nas = 65000\n[peer far]\naddress = %s\n",
                core_address(is_far ? 0 : core->stages - 1, 0).text);
    else
        fprintf(out, "route = %s.0/24 sid 5f00:0:%d:e000::\n", subnets[!is_far], 2 - is_far);
}

static void configure(struct sim *sim, const struct core *core, unsigned stage, unsigned place)
{
    const struct core_router *router = &core->routers[stage][place];
    bool is_far = stage == core->stages - 1;
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    fprintf(out, "[node]\naddress = %s %s\n", is_far && core->pe_errors_come_from_link ? "fd00:100::1" : "",
            core_address(stage, place).text);
    write_ports(out, core, stage, place, stage - 1);
    write_ports(out, core, stage, place, stage + 1);
    fputs("[vrf default]\n", out);
    write_routes_to_routers(out, core, stage, place);
    write_routes_to_sids(out, core, stage, place);
    if (!stage || (is_far && router->onward == FORWARDS))
        write_vpn(out, core, is_far);
    if (router->validates)
        fputs("[validation]\nenable = yes\nallow = fd00::/16\n", out);
    if (router->rate && !is_far)
        fprintf(out, "[icmp]\nrate = %u\nburst = %u\n", router->rate, router->burst);
    fclose(out);
    rig_apply_config(sim, name_of(stage, place).text, text);
    free(text);
}

static void configure_all(struct sim *sim, const struct core *core)
{
    for (unsigned stage = 0; stage < core->stages; stage++)
        for (unsigned place = 0; place < core->widths[stage]; place++)
            configure(sim, core, stage, place);
}

static void add_links(struct sim *sim, const struct core *core)
{
    for (unsigned stage = 0; stage + 1 < core->stages; stage++) {
        for (unsigned i = 0; i < core->widths[stage] * core->widths[stage + 1]; i++) {
            struct name near = name_of(stage, i % core->widths[stage]),
                        far = name_of(stage + 1, i / core->widths[stage]);
            sim_link_new(sim, near.text, far.text, far.text, near.text, CORE_MTU, SIM_DELAY_DEFAULT);
        }
    }
    sim_link_new(sim, name_of(core->stages - 1, 0).text, "site", "host", "lan", SIM_MTU_DEFAULT,
                 SIM_DELAY_DEFAULT);
}

static bool may_answer(struct core_router *router, nanos now)
{
    if (!router->rate)
        return true;
    nanos step = SECOND / router->rate, from = router->spent_until > now ? router->spent_until : now;
    if (from + step > now + router->burst * step)
        return false;
    router->spent_until = from + step;
    return true;
}

struct run {
    struct core *core;
    nanos began;
};

static bool is_lost_at_far_pe(struct core *core, const struct ip_summary *packet, bool is_leaving, nanos now)
{
    struct core_router *pe = core->routers[core->stages - 1];
    if (ip_is_tunnel(packet))
        return false;
    if (!is_leaving)
        return core->sid_ignores_ping && pe->onward == FORWARDS && SAME(&packet->destination.v6, &FAR_SID);
    const struct icmp *icmp = icmp_of(packet);
    bool is_policed = icmp && (icmp_is_error(FAMILY_IP6, icmp->type) ||
                               (icmp->type == ICMP6_ECHO_ANSWER && SAME(&packet->source.v6, &FAR_SID)));
    return is_policed && !may_answer(pe, now);
}

/* What no config can bring about. */
static nanos transit_time(void *context, const struct sim_end *from, struct bytes frame)
{
    const struct run *run = context;
    struct core *core = run->core;
    const char *to = sim_end_opposite(from)->node;
    nanos now = from->link->sim->now - run->began;
    struct ip_summary packet;
    if (!ip_summarize(bytes_from(frame, sizeof(struct ethernet)), &packet))
        return SIM_DELAY_DEFAULT;
    if (from->link->mtu != CORE_MTU)
        return core->host_ignores_ping ? NEVER : SIM_DELAY_DEFAULT;
    unsigned origin = from->node[1] - '0', stage = to[1] - '0', last = core->stages - 1;
    const struct core_router *router = &core->routers[stage][to[2] - '0'];
    /* BGP hears nothing of the faults, as if its hold time were running. */
    if (packet.protocol == PROTO_TCP || router->is_dead ||
        (router->takes && stage > origin && packet.length > router->takes) ||
        ((!origin || !stage) && core_random(core, 100) < core->loss_percent) ||
        ((origin == last || stage == last) && is_lost_at_far_pe(core, &packet, origin == last, now)))
        return NEVER;
    return SIM_DELAY_DEFAULT + (router->stalls_until > now ? router->stalls_until - now : 0);
}

json_t *core_ask_why(struct core *core)
{
    struct sim *sim = rig_sim_new(core->seed);
    add_links(sim, core);
    rig_router(sim, "host",
               "[node]\naddress = fd00:b::2\n[port lan]\ntype = ethernet\naddress = 198.51.100.2/24\n"
               "[vrf default]\nroute = default via 198.51.100.1\n");
    if (core->knows_pe) {
        struct core healthy = {.stages = core->stages, .knows_pe = true};
        memcpy(healthy.widths, core->widths, sizeof(healthy.widths));
        configure_all(sim, &healthy);
        sim_wait(sim, 10 * SECOND);
    }
    struct run run = {core, sim->now};
    struct rig_weather weather = {transit_time, &run};
    rig_set_weather(sim, &weather);
    configure_all(sim, core);
    json_t *answer = rig_ask(sim_router_named(sim, name_of(0, 0).text), "why vrf red 198.51.100.2");
    json_t *result = json_incref(json_object_get(answer, "result"));
    if (!result)
        fail_msg("%s", json_dumps(answer, 0));
    json_decref(answer);
    sim_free(sim);
    return result;
}

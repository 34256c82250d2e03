#include "dual_homed.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "sim/stand_in.h"

#define CORE_PORT(name) RIG_ISIS_PORT(name) "metric = %u\n"
#define ROUTER                                                                                \
    "[node]\naddress = fd00::%u\nstate = state\n[isis]\narea = 49\n[locator main]\nprefix = " \
    "5f00:0:%u::/48\n"
#define SERVICES                                                                            \
    "[bgp]\nas = 65000\n[peer one]\naddress = fd00::%u\n[peer other]\naddress = fd00::%u\n" \
    "[validation]\nenable = yes\nallow = bgp\n[evi 1]\nroute-target = 1:1\n"                \
    "[vpws wire]\nroute-target = 1:2\nethernet-tag = 7\nport = wire\n[vrf red]\nroute-target = 1:3\n"

static const char bundle[] =
    "[port lan]\ntype = ethernet\ndevice = bundle\nvlan = 100.10\nevi = 1\nsegment = site\nlacp = yes\n"
    "[port wire]\ntype = ethernet\ndevice = bundle\nvlan = 20-29\nsegment = site\n"
    "[segment site]\nesi = 00:11:22:33:44:55:66:77:88:99\n";

static void join(struct dual_homed *net, const char *one, const char *other)
{
    struct sim_link *link = rig_link(net->sim, one, other);
    link->delay = SIM_DELAY_DEFAULT + sim_random(&net->random) % (2 * MILLISECOND);
    link->mtu = link->ends[0].mtu = link->ends[1].mtu = 9000;
}

static unsigned metric(struct dual_homed *net)
{
    return 10 * (1 + sim_random(&net->random) % 3);
}

static void count_delivery(void *context, const struct sim_site *site, struct bytes packet)
{
    (void)site, (void)packet;
    ((struct dual_homed *)context)->delivered++;
}

/* A stand-in host answers for any address beyond its subnets, so each round is another flow. */
static void ping(struct dual_homed *net, const char *from_node, const char *from_port, const char *to_node,
                 const char *to_port)
{
    const struct sim_site *from = sim_site_named(net->sim, from_node, from_port),
                          *to = sim_site_named(net->sim, to_node, to_port);
    uint8_t host = (uint8_t)(1 + sim_random(&net->random) % 200), is_far = !strcmp(from_node, "pe3");
    struct ip_fields fields = {.source = {.bytes = {172, 16 + is_far, 0, host}, .family = FAMILY_IP4},
                               .destination = {.bytes = {172, 17 - is_far, 0, host}, .family = FAMILY_IP4}};
    sim_stand_in_ping(from, from->is_bridged ? &to->mac : NULL, fields,
                      (struct bytes){(const uint8_t *)"1234", 4});
    net->sent++;
}

static void send_round(void *context)
{
    struct dual_homed *net = context;
    const char *leg = sim_random(&net->random) % 2 ? "pe1" : "pe2";
    const char *const pairs[][4] = {
        {leg, "lan", "pe3", "lan"}, {leg, "wire", "pe3", "wire"}, {"ce", "home", "pe3", "red"}};
    const char *const lone[] = {"pe1", "lone", "pe3", "lan"};
    const char *const *pair = net->only_lone ? lone : pairs[sim_random(&net->random) % COUNT_OF(pairs)];
    size_t from = 2 * (sim_random(&net->random) % 2);
    ping(net, pair[from], pair[from + 1], pair[2 - from], pair[3 - from]);
    timer_set(&net->sending, net->sim->now + sim_random(&net->random) % (4 * MILLISECOND));
}

static void wire_up(struct dual_homed *net)
{
    static const char *const links[][2] = {
        {"p1:next", "p2:last"},     {"p2:next", "p3:last"},    {"p3:next", "p4:last"}, {"p4:next", "p1:last"},
        {"pe1:a", "p1:x"},          {"pe1:b", "p2:x"},         {"pe2:a", "p1:y"},      {"pe2:b", "p4:x"},
        {"pe3:a", "p3:x"},          {"pe3:b", "p4:y"},         {"pe1:red", "ce:pe1"},  {"pe2:red", "ce:pe2"},
        {"pe1:bundle", "switch:a"}, {"pe2:bundle", "switch:b"}};
    for (size_t i = 0; i < COUNT_OF(links); i++)
        join(net, links[i][0], links[i][1]);
}

static struct sim_router *add_pe(struct dual_homed *net, unsigned number, const char *segment_keys)
{
    unsigned a = metric(net), b = metric(net);
    return rig_router(net->sim, number == 1 ? "pe1" : "pe2",
                      ROUTER CORE_PORT(a) CORE_PORT(b) SERVICES
                      "[port red]\ntype = ethernet\nvrf = red\naddress = 10.0.%u.1/30\n"
                      "[peer ce]\nvrf = red\naddress = 10.0.%u.2\nas = 65001\n%s%s%s",
                      number, number, a, b, 3 - number, 3, number, number, bundle, segment_keys,
                      number == 1 ? "[port lone]\ntype = ethernet\nevi = 1\n" : "");
}

struct dual_homed *dual_homed_new(void **state, uint64_t seed, const char *segment_keys)
{
    struct dual_homed *net = *state = NEW(struct dual_homed);
    net->sim = rig_sim_new(net->random = seed);
    net->sim->observer.delivery = count_delivery;
    net->sim->observer.context = net;
    net->sending = timer_new(&net->sim->timers, send_round, net);
    wire_up(net);
    for (unsigned i = 1; i <= 4; i++) {
        unsigned metrics[] = {metric(net), metric(net), metric(net), metric(net)};
        char name[] = {'p', (char)('0' + i), 0};
        rig_router(net->sim, name, ROUTER CORE_PORT(next) CORE_PORT(last) CORE_PORT(x) CORE_PORT(y), 10 + i,
                   10 + i, metrics[0], metrics[1], metrics[2], metrics[3]);
    }
    net->pe1 = add_pe(net, 1, segment_keys);
    net->pe2 = add_pe(net, 2, segment_keys);
    net->pe3 = rig_router(net->sim, "pe3",
                          ROUTER CORE_PORT(a) CORE_PORT(b) SERVICES
                          "route = 172.17.0.0/24 via 10.0.3.2\n"
                          "[port red]\ntype = ethernet\nvrf = red\naddress = 10.0.3.1/24\n"
                          "[port lan]\ntype = ethernet\nevi = 1\n"
                          "[port wire]\ntype = ethernet\nvlan = 20-29\n",
                          3, 3, metric(net), 20, 1, 2);
    rig_edit_config(net->pe3, "ethernet-tag = 7\n", "ethernet-tag = 7\nmtu = 0\n");
    rig_router(
        net->sim, "ce",
        "[node]\naddress = fd01::1\n[bgp]\nas = 65001\n[vrf home]\nroute = 172.16.0.0/24 via 10.0.9.2\n"
        "[port home]\ntype = ethernet\nvrf = home\naddress = 10.0.9.1/24\n"
        "[port pe1]\ntype = ethernet\nvrf = home\naddress = 10.0.1.2/30\n"
        "[port pe2]\ntype = ethernet\nvrf = home\naddress = 10.0.2.2/30\n"
        "[peer pe1]\nvrf = home\naddress = 10.0.1.1\nas = 65000\n"
        "[peer pe2]\nvrf = home\naddress = 10.0.2.1\nas = 65000\n");
    sim_wait(net->sim, 20 * SECOND);
    return net;
}

int dual_homed_free(void **state)
{
    struct dual_homed *net = *state;
    if (net) {
        timer_stop(&net->sending);
        sim_free(net->sim);
    }
    free(net);
    *state = NULL;
    return 0;
}

void dual_homed_start_traffic(struct dual_homed *net)
{
    net->sent = net->delivered = 0;
    timer_soon(&net->sending);
    sim_wait(net->sim, SECOND / 2);
}

long dual_homed_lost(struct dual_homed *net)
{
    timer_stop(&net->sending);
    sim_wait(net->sim, SECOND / 2);
    assert_true(net->sent > 100);
    return 2 * (long)net->sent - (long)net->delivered;
}

void dual_homed_set_links(struct sim_router *router, enum sim_link_state state)
{
    VECTOR_EACH(end, &router->ends)
        sim_link_set_state((*end)->link, state);
}

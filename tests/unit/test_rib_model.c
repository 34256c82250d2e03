/* Random adds, deletes, port changes and reloads, with every lookup compared to a naive model's. */
#include <setjmp.h>
#include <stdarg.h>

#include "config_text.h"
#include "rib_model.h"
#include "srv6d/dataplane/forward/path_choice.h"
#include "srv6d/dataplane/pipeline/pipeline.h"
#include "srv6d/lib/retire.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/packet/checksum.h"
#include "srv6d/rib/build.h"
#include "srv6d/rib/change.h"

#include <cmocka.h>

enum {
    SEEDS = 20,
    STEPS = 400,
    WRITTEN_OPTIONS = 3,
    WRITTEN = (1 << WRITTEN_OPTIONS) - 1,
    ADDRESSES = 8
};

static const char *const addresses[MODEL_VRFS][ADDRESSES] = {
    {"2001:db8:1::1", "5f00:1::", "5f00:0:2:e000::", "5f00:0:3:e000::", "fd00:7::1", "fd00:8::1", "fd00:9::1",
     "fd00:9::2"},
    {"192.0.2.1", "10.200.0.1", "10.2.0.1", "10.1.200.1", "10.1.9.1", "10.1.0.1", "10.1.0.7", "10.1.0.8"},
};
static const char *const port_names[MODEL_PORTS] = {"p0", "p1", "p2"};

struct run {
    unsigned seed, turn;
    struct model model;
    struct router *router;
    struct forwarder *forwarder;
    struct gate *gate;
};

static unsigned pick(struct run *run, unsigned count)
{
    return (unsigned)rand_r(&run->seed) / 16 % count;
}

static struct ip_prefix prefix_at(unsigned vrf, unsigned index)
{
    struct ip_prefix prefix;
    assert_true(prefix_from_text(model_prefixes[vrf][index], &prefix));
    return prefix;
}

static struct vrf *vrf_of(const struct router *router, unsigned vrf)
{
    return &router->vrfs[config_find_vrf(router->config, model_vrfs[vrf], NULL)->index];
}

static unsigned port_bit(const struct router *router, const struct port *port)
{
    assert_ptr_equal(port, router_port_named(router, port->config->name));
    return 1U << (port->config->name[1] - '0');
}

static unsigned winners_of(struct forwarder *forwarder, const struct route *route)
{
    const struct path *best = NULL;
    unsigned to = 0;
    for (size_t i = 0; route && i < route->count; i++) {
        const struct path *path = route->paths[i];
        if ((best && path_order(path) != path_order(best)) || !path_is_usable(forwarder, path))
            continue;
        best = path;
        if (path->tunnel)
            to |= strcmp(ip6_text(path_sid(path)).text, model_sids[0]) ? TO_SID_B : TO_SID_A;
        else
            to |= path->port ? port_bit(forwarder->router, path->port) : TO_NOWHERE;
    }
    return to;
}

/* The port that a customer's packet leaves by, as a bit, and the SID that it is sent to. */
static unsigned forward_from_site(struct forwarder *forwarder, const struct ip_addr *address)
{
    struct packet *original = forwarder_packet(forwarder, sizeof(struct ip4));
    struct ip4 *ip = memset(original->data, 0, sizeof(*ip));
    memcpy(ip, (const uint8_t[]){0x45, 0, 0, sizeof(*ip), [8] = 9, 253, [12] = 203, 0, 113, 1}, 16);
    ip->destination = address->v4;
    put16(&ip->checksum, checksum_finish(checksum_add(0, ip, sizeof(*ip))));
    pipeline_receive(forwarder, router_port_named(forwarder->router, "site")->config->device->index,
                     &original, 1);
    unsigned went = 0;
    PACKET_LIST_DRAIN(packet, &forwarder->output)
        if (packet == original)
            went =
                port_bit(forwarder->router, packet->meta.out_port) |
                (strcmp(ip6_text(&((struct ip6 *)packet->data)->destination).text, model_sids[0]) ? TO_SID_B
                                                                                                  : TO_SID_A);
    return went;
}

static void compare_packet(const struct model *model, struct forwarder *forwarder,
                           const struct ip_addr *address, unsigned to)
{
    unsigned went = forward_from_site(forwarder, address), may_vanish = !to || to & TO_NOWHERE;
    for (unsigned i = 0; i < COUNT_OF(model_sids); i++) {
        struct ip_addr sid;
        assert_true(ip_from_text(model_sids[i], &sid));
        unsigned core = model_lookup(model, CORE, &sid).to, bit = TO_SID_A << i;
        may_vanish |= to & bit && core & TO_NOWHERE;
        if (went & bit)
            assert_int_equal(went & (to | core), went);
    }
    assert_true(went || may_vanish);
}

static void compare(struct run *run, const struct router *router, const struct model *model)
{
    for (unsigned i = 0; i < MODEL_VRFS * ADDRESSES; i++) {
        unsigned vrf = i / ADDRESSES;
        struct ip_addr address;
        struct ip_prefix matched;
        assert_true(ip_from_text(addresses[vrf][i % ADDRESSES], &address));
        forwarder_begin(run->forwarder, router, SECOND);
        struct verdict expected = model_lookup(model, vrf, &address);
        const struct route *route = vrf_lookup(vrf_of(router, vrf), &address);
        assert_ptr_equal(route, vrf_match(vrf_of(router, vrf), &address, &matched));
        assert_string_equal(route ? prefix_text(&matched).text : "none",
                            expected.prefix < 0 ? "none" : model_prefixes[vrf][expected.prefix]);
        assert_int_equal(winners_of(run->forwarder, route), expected.to);
        if (vrf == RED)
            compare_packet(model, run->forwarder, &address, expected.to);
    }
}

static bool count_route(void *count, const struct ip_prefix *prefix, const void *route)
{
    (void)prefix, (void)route;
    return ++*(size_t *)count;
}

static void compare_counts(const struct run *run)
{
    for (unsigned i = 0; i < MODEL_VRFS; i++) {
        const struct vrf *vrf = vrf_of(run->router, i);
        size_t count = 0;
        vrf_walk(vrf, NULL, count_route, &count);
        assert_int_equal(vrf->route_counts[0] + vrf->route_counts[1], count);
    }
}

static void set_links(struct run *run)
{
    port_set_link(router_port_named(run->router, "site"), true, 1500);
    for (unsigned i = 0; i < MODEL_PORTS; i++)
        if (port_set_link(router_port_named(run->router, port_names[i]), run->model.carrier[i], 1500))
            rib_ports_changed(run->router->rib);
}

static void reload(struct run *run)
{
    struct model before = run->model, *model = &run->model;
    for (unsigned edits = pick(run, 4); edits; edits--) {
        unsigned *lines = &model->file[pick(run, MODEL_VRFS)][pick(run, MODEL_PREFIXES)];
        *lines = *lines ? 0 : pick(run, WRITTEN + 1);
    }
    for (unsigned vrf = 0; vrf < MODEL_VRFS; vrf++)
        for (unsigned i = 0; i < MODEL_PREFIXES; i++)
            model->running[vrf][i] = (model->running[vrf][i] & ~WRITTEN) | model->file[vrf][i];
    memset(model->disabled, 0, sizeof(model->disabled));

    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    model_print_file(out, model, run->turn += pick(run, 2));
    fclose(out);
    struct router *old = run->router;
    run->router = router_build(config_read_text("test", text, length, stderr), old);
    free(text);
    set_links(run);
    rib_publish(run->router->rib);
    /* A worker that has not changed over yet sees nothing of the reload. */
    if (old)
        compare(run, old, &before);
    router_free(old);
}

static struct candidate *learn(struct run *run, unsigned vrf, const struct option *option)
{
    struct learned_path path = {.origin = option->origin,
                                .rank = option->rank,
                                .preference = option->preference,
                                .gate = option->gated ? run->gate : NULL};
    assert_true(ip_from_text(option->next_hop, &path.next_hop));
    if (option->to >= TO_SID_A)
        assert_true(ip6_from_text(model_sids[option->to == TO_SID_B], &path.sid));
    else if (option->to)
        path.port = port_names[__builtin_ctz(option->to)];
    return rib_candidate(run->router->rib, model_vrfs[vrf], &path);
}

static void hear_from_protocol(struct run *run)
{
    unsigned vrf = pick(run, MODEL_VRFS), index = pick(run, MODEL_PREFIXES),
             *held = &run->model.running[vrf][index];
    enum origin origin = vrf == CORE && pick(run, 2) ? ORIGIN_ISIS : ORIGIN_BGP;
    struct ip_prefix prefix = prefix_at(vrf, index);
    struct candidate *candidates[MODEL_OPTIONS];
    size_t count = 0;
    for (unsigned i = 0; i < MODEL_OPTIONS; i++) {
        if (model_options[vrf][i].origin != origin)
            continue;
        *held &= ~(1U << i);
        if (pick(run, 3) == 0) {
            *held |= 1U << i;
            candidates[count++] = learn(run, vrf, &model_options[vrf][i]);
        }
    }
    rib_set(run->router->rib, model_vrfs[vrf], &prefix, origin, candidates, count);
    while (count)
        candidate_release(run->router->rib, candidates[--count]);
}

/* `model` stands for the router as it will be after the commit. */
static void stage_line(struct run *run, struct change *change, struct model *model)
{
    unsigned vrf = pick(run, MODEL_VRFS), index = pick(run, MODEL_PREFIXES),
             option = pick(run, WRITTEN_OPTIONS);
    char line[64], *rest = line;
    const char *words[4] = {model_prefixes[vrf][index]};
    size_t count = 1;
    snprintf(line, sizeof(line), "%s", model_options[vrf][option].line);
    while (rest)
        words[count++] = strsep(&rest, " ");
    const struct vrf_config *config = vrf_of(run->router, vrf)->config;
    struct route_target target;
    struct route_config route = {.target = &target};
    struct problem problem;
    assert_true(config_read_route(run->router->config, config, (struct words){words, count}, &route.prefix,
                                  &target, &problem));
    bool has = model->running[vrf][index] >> option & 1, adds = pick(run, 3) == 0;
    assert_int_equal((adds ? change_add_route : change_delete_route)(change, config, &route, &problem),
                     adds != has);
    model->running[vrf][index] ^= (unsigned)(adds != has) << option;
}

/* Protocols go on while the change is open, and while it is committed. */
static void edit(struct run *run)
{
    struct change *change = change_begin(run->router);
    struct model after = run->model;
    for (unsigned lines = 1 + pick(run, 6); lines; lines--)
        stage_line(run, change, &after);
    unsigned port = pick(run, MODEL_PORTS);
    after.disabled[port] = pick(run, 4) == 0;
    change_enable_port(change, config_find_port(run->router->config, port_names[port], NULL),
                       !after.disabled[port]);
    hear_from_protocol(run);
    rib_publish(run->router->rib);
    compare(run, run->router, &run->model);
    if (pick(run, 4) == 0) {
        change_abort(change);
        return;
    }
    struct model published = run->model;
    for (bool ready = pick(run, 2); !ready; hear_from_protocol(run)) {
        ready = change_prepare_commit(change);
        rib_publish(run->router->rib);
        retire_flush();
        compare(run, run->router, &published);
    }
    change_commit(change);
    memcpy(run->model.disabled, after.disabled, sizeof(after.disabled));
    for (unsigned vrf = 0; vrf < MODEL_VRFS; vrf++)
        for (unsigned i = 0; i < MODEL_PREFIXES; i++)
            run->model.running[vrf][i] =
                (run->model.running[vrf][i] & ~WRITTEN) | (after.running[vrf][i] & WRITTEN);
}

static void take_step(struct run *run)
{
    unsigned what = pick(run, 10);
    if (what == 0) {
        reload(run);
    } else if (what == 1) {
        run->model.gate_closed ^= true;
        gate_set(run->router->rib, run->gate, run->model.gate_closed ? "the peer is down" : NULL);
    } else if (what <= 3) {
        run->model.carrier[pick(run, MODEL_PORTS)] = pick(run, 3);
        set_links(run);
    } else if (what <= 5) {
        edit(run);
    } else {
        for (unsigned updates = 1 + pick(run, 3); updates; updates--)
            hear_from_protocol(run);
    }
    rib_publish(run->router->rib);
    retire_flush();
}

static void every_lookup_agrees_with_the_model(void **state)
{
    (void)state;
    for (unsigned seed = 1; seed <= SEEDS; seed++) {
        struct run run = {.seed = seed,
                          .gate = gate_new(),
                          .forwarder = forwarder_new(THREAD_WORKER, (struct observer){0})};
        reload(&run);
        for (unsigned step = 0; step < STEPS; step++) {
            take_step(&run);
            compare(&run, run.router, &run.model);
            compare_counts(&run);
        }
        gate_release(run.gate);
        forwarder_free(run.forwarder);
        router_free(run.router);
        retire_flush();
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_lookup_agrees_with_the_model)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}

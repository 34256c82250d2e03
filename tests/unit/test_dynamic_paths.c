/*
 * Computed paths on random networks of whole routers. A packet of each policy is forwarded hop by hop, once
 * for every combination of equal paths. What it should cost, and how few segments would do, come from
 * Floyd and Warshall's algorithm on the plan of the network, which shares nothing with the routers.
 */
#include <setjmp.h>
#include <stdarg.h>

#include "sim/bridge.h"
#include "sim_rig.h"
#include "srv6d/command/field.h"

#include <cmocka.h>

enum {
    ROUTERS_MAX = 14,
    ARCS_MAX = 6 * ROUTERS_MAX,
    POLICIES = 24,
    CHOICES_MAX = 64,
    FAR = 1 << 28
};

enum metric {
    IGP,
    DELAY,
    TE,
    METRICS
};

/* One direction of a link, or the way from one router of a LAN to another. */
struct arc {
    int from, to, port;
    int costs[METRICS]; /* a delay of zero: none is announced */
    unsigned affinities;
    bool is_lan;
    struct sim_link *links[2]; /* that it crosses */
};

struct objective {
    int endpoint, avoided[2]; /* zero, the head, for none */
    enum metric metric;
    unsigned excluded;
};

struct frame {
    struct sim_end *from;
    size_t length;
    uint8_t data[600];
};

static struct {
    struct sim *sim;
    uint64_t random;
    int routers, arc_count, port_count;
    struct arc arcs[ARCS_MAX];
    struct objective objectives[POLICIES];
    /* Of the packet on its way. */
    VECTOR(struct frame) frames;
    size_t picks[CHOICES_MAX], counts[CHOICES_MAX], depth;
} net;

static struct {
    size_t walks, with_several_walks, long_lists, without_path, compressed;
} seen;

static int draw(int count)
{
    return (int)(sim_random(&net.random) % (uint64_t)count);
}

/* Few different costs, so that many paths are equal. */
static struct arc new_port(int router, bool is_lan)
{
    return (struct arc){.from = router,
                        .port = net.port_count++,
                        .costs = {1 + draw(3), draw(12) ? 10 + 10 * draw(4) : 0, 1 + draw(4)},
                        .affinities = draw(4) ? 0 : 1U << draw(3),
                        .is_lan = is_lan};
}

/* With no far port, to the bridge. */
static struct sim_link *wire(const struct arc *port, const struct arc *far_port)
{
    char *near = sim_text("r%d:e%d", port->from, port->port);
    char *far =
        far_port ? sim_text("r%d:e%d", far_port->from, far_port->port) : sim_text("lan:e%d", port->port);
    struct sim_link *link = rig_link(net.sim, near, far);
    free(near);
    free(far);
    return link;
}

static void add_arcs(const struct arc *ports, size_t count)
{
    for (const struct arc *from = ports; from < ports + count; from++)
        for (const struct arc *to = ports; to < ports + count; to++) {
            if (to == from)
                continue;
            struct arc *arc = &net.arcs[net.arc_count++];
            *arc = *from;
            arc->to = to->from;
            arc->links[1] = to->links[0];
        }
}

static void add_link(int one, int other)
{
    struct arc ports[2];
    ports[0] = new_port(one, false);
    ports[1] = new_port(other, false);
    ports[0].links[0] = ports[1].links[0] = wire(&ports[0], &ports[1]);
    add_arcs(ports, COUNT_OF(ports));
}

static void add_lan(int first)
{
    struct arc ports[3];
    for (int i = 0; i < (int)COUNT_OF(ports); i++) {
        ports[i] = new_port((first + 2 * i) % net.routers, true);
        ports[i].links[0] = wire(&ports[i], NULL);
    }
    add_arcs(ports, COUNT_OF(ports));
    sim_bridge_new(net.sim, "lan");
}

static void print_policies(FILE *out)
{
    static const char *const metrics[] = {"igp", "delay", "te"};
    for (int i = 0; i < POLICIES; i++) {
        const struct objective *objective = &net.objectives[i];
        fprintf(out, "route = 10.0.%d.0/24 sid 5f00:0:%d:100:: policy p%d\n", i, objective->endpoint + 1, i);
    }
    for (int i = 0; i < POLICIES; i++) {
        const struct objective *objective = &net.objectives[i];
        fprintf(out, "[policy p%d]\nendpoint = fd00::%d\npath = 1 dynamic metric %s", i,
                objective->endpoint + 1, metrics[objective->metric]);
        for (size_t j = 0; j < COUNT_OF(objective->avoided); j++)
            if (objective->avoided[j])
                fprintf(out, " avoid r%d", objective->avoided[j]);
        for (int affinity = 0; affinity < 3; affinity++)
            if (objective->excluded >> affinity & 1)
                fprintf(out, " exclude %d", 100 * affinity);
        fputc('\n', out);
    }
}

static void start_router(int number, bool compresses)
{
    char *text, *name = sim_text("r%d", number);
    size_t length;
    FILE *out = open_memstream(&text, &length);
    fprintf(out,
            "[node]\naddress = fd00::%1$d\n[isis]\narea = 49\n[locator main]\nprefix = 5f00:0:%1$d::/48\n"
            "compress = %2$s\n[sid 5f00:0:%1$d:100::]\nbehavior = End.DT4\nvrf = red\n",
            number + 1, compresses ? "next-csid" : "no");
    for (const struct arc *arc = net.arcs; arc < net.arcs + net.arc_count; arc++) {
        if (arc->from != number || (arc > net.arcs && arc[-1].port == arc->port))
            continue;
        fprintf(out, "[port e%d]\ntype = ethernet\nisis = yes\nmetric = %d\nte-metric = %d\n", arc->port,
                arc->costs[IGP], arc->costs[TE]);
        if (arc->is_lan)
            fputs("network = lan\n", out);
        if (arc->costs[DELAY])
            fprintf(out, "delay = %d\n", arc->costs[DELAY]);
        if (arc->affinities)
            fprintf(out, "affinity = %d\n", 100 * __builtin_ctz(arc->affinities));
    }
    fputs("[vrf red]\nroute = 10.0.0.0/8 blackhole\n", out);
    if (!number)
        print_policies(out);
    fclose(out);
    rig_router(net.sim, name, "%s", text);
    free(text);
    free(name);
}

static void start(void **state, uint64_t seed)
{
    net.sim = *state = rig_sim_new(seed);
    net.random = seed;
    net.arc_count = net.port_count = 0;
    net.routers = 6 + draw(ROUTERS_MAX - 5);
    for (int i = 1; i < net.routers; i++)
        add_link(i, i - 1 - draw(i < 3 ? i : 3));
    for (int i = 0; i < net.routers; i++) {
        int one = draw(net.routers);
        add_link(one, (one + 1 + draw(3)) % net.routers);
    }
    if (seed % 2)
        add_lan(draw(net.routers));
    for (int i = 0; i < POLICIES; i++)
        net.objectives[i] = (struct objective){1 + draw(net.routers - 1),
                                               {draw(2) * draw(net.routers), draw(4) ? 0 : draw(net.routers)},
                                               (enum metric)draw(METRICS),
                                               draw(2) ? 0 : (unsigned)draw(8)};
    /* No locators are compressed, all are, or some. */
    for (int i = 0; i < net.routers; i++)
        start_router(i, seed % 3 == 2 ? draw(2) : (int)(seed % 3));
    rig_settle(net.sim);
}

/* The oracle. */

typedef int matrix[ROUTERS_MAX][ROUTERS_MAX];

static int cost_of(const struct objective *objective, const struct arc *arc)
{
    for (size_t i = 0; i < COUNT_OF(objective->avoided); i++)
        if (objective->avoided[i] && (objective->avoided[i] == arc->from || objective->avoided[i] == arc->to))
            return FAR;
    bool is_allowed = arc->links[0]->state == LINK_WORKS && arc->links[1]->state == LINK_WORKS &&
                      !(arc->affinities & objective->excluded);
    return is_allowed && arc->costs[objective->metric] ? arc->costs[objective->metric] : FAR;
}

static void find_distances(const struct objective *objective, matrix distances)
{
    for (int i = 0; i < net.routers; i++)
        for (int j = 0; j < net.routers; j++)
            distances[i][j] = i == j ? 0 : FAR;
    for (const struct arc *arc = net.arcs; arc < net.arcs + net.arc_count; arc++)
        if (cost_of(objective, arc) < distances[arc->from][arc->to])
            distances[arc->from][arc->to] = cost_of(objective, arc);
    for (int k = 0; k < net.routers; k++)
        for (int i = 0; i < net.routers; i++)
            for (int j = 0; j < net.routers; j++)
                if (distances[i][k] + distances[k][j] < distances[i][j])
                    distances[i][j] = distances[i][k] + distances[k][j];
}

/* The worst that plain routing between two routers may cost by the objective. */
static int worst_cost(const struct objective *objective, matrix plain, int from, int to)
{
    int worst = from == to || plain[from][to] < FAR ? 0 : FAR;
    for (const struct arc *arc = net.arcs; from != to && arc < net.arcs + net.arc_count; arc++) {
        if (arc->from != from ||
            cost_of(&(struct objective){0}, arc) + plain[arc->to][to] != plain[from][to] ||
            plain[from][to] >= FAR)
            continue;
        int cost = cost_of(objective, arc) + worst_cost(objective, plain, arc->to, to);
        worst = cost > worst ? cost : worst;
    }
    return worst < FAR ? worst : FAR;
}

/* The fewest Ends and End.Xs before the service SID that cost no more than `best` on any path. */
static int fewest_segments(const struct objective *objective, int best)
{
    matrix plain = {0}, worst = {0};
    int spent[ROUTERS_MAX] = {0}, next[ROUTERS_MAX];
    find_distances(&(struct objective){0}, plain);
    for (int i = 0; i < net.routers; i++) {
        spent[i] = i ? FAR : 0;
        for (int j = 0; j < net.routers; j++)
            worst[i][j] = worst_cost(objective, plain, i, j);
    }
    for (int segments = 0;; segments++, memcpy(spent, next, sizeof(spent))) {
        memcpy(next, spent, sizeof(spent));
        for (int i = 0; i < net.routers; i++) {
            if (spent[i] + worst[i][objective->endpoint] == best)
                return segments;
            for (int j = 0; j < net.routers; j++)
                next[j] = spent[i] + worst[i][j] < next[j] ? spent[i] + worst[i][j] : next[j];
            for (const struct arc *arc = net.arcs; arc < net.arcs + net.arc_count; arc++) {
                int cost = spent[i] + worst[i][arc->from] + cost_of(objective, arc);
                next[arc->to] = cost < next[arc->to] ? cost : next[arc->to];
            }
        }
    }
}

/* The packets. */

static void take_frame(void *context, struct sim_end *from, struct bytes bytes)
{
    (void)context;
    struct frame frame = {.from = from, .length = bytes.length};
    assert_true(bytes.length <= sizeof(frame.data));
    memcpy(frame.data, bytes.data, bytes.length);
    VECTOR_PUSH(&net.frames, frame);
}

static size_t choose(void *context, size_t count)
{
    (void)context;
    assert_true(net.depth < CHOICES_MAX);
    net.counts[net.depth] = count;
    return net.picks[net.depth++];
}

static bool next_combination(void)
{
    while (net.depth && ++net.picks[net.depth - 1] >= net.counts[net.depth - 1])
        net.picks[--net.depth] = 0;
    return net.depth;
}

static uint64_t decapsulated_at(int number)
{
    const struct router *router = net.sim->routers.items[number]->node->router;
    struct ip6_addr service = {{0x5f, 0, 0, 0, 0, (uint8_t)((number + 1) / 10 * 16 + (number + 1) % 10), 1}};
    return counters_read(sid_at(router, &service)->counters, TRAFFIC_IN_PACKETS);
}

/* A router that is to be avoided shows when it sends the packet on. */
static int cost_of_sending(const struct objective *objective, const struct sim_end *from)
{
    if (!sim_router_at(from))
        return 0;
    const struct arc *found = net.arcs;
    while (found->port != strtol(from->device + 1, NULL, 10))
        found++;
    struct arc port = *found;
    port.to = port.from;
    port.links[1] = port.links[0];
    return cost_of(objective, &port);
}

/* Sends one packet, with the clock stopped, and gives what its links cost. Neighbor discovery passes too. */
static int walk(int policy)
{
    const struct objective *objective = &net.objectives[policy];
    struct sim_router *head = net.sim->routers.items[0];
    uint64_t before = decapsulated_at(objective->endpoint);
    int cost = 0;
    net.depth = 0;
    sim_router_send_icmp(
        head, &head->node->router->vrfs[1],
        (struct ip_fields){.source = {.bytes = {192, 0, 2, 1}, .family = FAMILY_IP4},
                           .destination = {.bytes = {10, 0, (uint8_t)policy, 1}, .family = FAMILY_IP4},
                           .protocol = PROTO_ICMP4,
                           .hop_limit = 64},
        (struct bytes){(const uint8_t[8]){8}, 8});
    for (size_t i = 0; i < net.frames.count; i++) {
        struct frame frame = net.frames.items[i];
        struct bytes bytes = {frame.data, frame.length};
        struct ip_summary packet;
        if (ip_summarize(bytes_from(bytes, sizeof(struct ethernet)), &packet) &&
            packet.protocol == PROTO_IP4 && cost < FAR)
            cost += cost_of_sending(objective, frame.from);
        sim_end_opposite(frame.from)->plug.receive(sim_end_opposite(frame.from), bytes);
    }
    VECTOR_FREE(&net.frames);
    return decapsulated_at(objective->endpoint) == before + 1 ? cost : FAR;
}

static void check_policy(int policy, const json_t *shown)
{
    const struct objective *objective = &net.objectives[policy];
    const json_t *path = json_array_get(json_object_get(shown, "paths"), 0),
                 *segments = json_object_get(path, "segments");
    matrix distances = {0};
    find_distances(objective, distances);
    int best = distances[0][objective->endpoint];
    assert_string_equal(field_get_text(shown, "state"), best < FAR ? "up" : "down");
    size_t walks = 0;
    do {
        assert_int_equal(walk(policy), best);
        walks++;
    } while (next_combination());
    if (best == FAR) {
        const char *reason = field_get_text(path, "unused");
        assert_true(strstr(reason, "` leaves no path") || strstr(reason, "does not reach"));
        seen.without_path++;
        return;
    }
    char *end = sim_text("5f00:0:%d::", objective->endpoint + 1);
    size_t count = json_array_size(segments);
    count -= strcmp(json_string_value(json_array_get(segments, count - 1)), end) == 0;
    free(end);
    assert_int_equal(count, fewest_segments(objective, best));
    if (objective->metric == DELAY)
        assert_int_equal(field_get_number(path, "delay_us"), best);
    seen.walks += walks;
    seen.with_several_walks += walks > 1;
    seen.long_lists += count > 2;
    seen.compressed +=
        json_object_get(path, "packed") && json_array_size(json_object_get(path, "packed")) < count;
}

static void check_policies(void)
{
    json_t *answer = rig_ask(net.sim->routers.items[0], "show policies");
    net.sim->tap = (struct sim_tap){take_frame, choose, NULL};
    for (int i = 0; i < POLICIES; i++)
        check_policy(i, json_array_get(json_object_get(answer, "items"), (size_t)i));
    net.sim->tap = (struct sim_tap){0};
    json_decref(answer);
}

static void every_equal_path_of_a_computed_list_is_a_best_one_and_no_shorter_list_would_do(void **state)
{
    const char *asked = getenv("SEEDS");
    uint64_t seeds = asked ? strtoull(asked, NULL, 10) : RIG_SCALED(24, 9);
    for (uint64_t seed = 1; seed <= seeds; seed++) {
        start(state, seed);
        check_policies();
        for (int cuts = 0; cuts < 2; cuts++) {
            sim_link_set_state(net.arcs[draw(net.arc_count)].links[0], LINK_DOWN);
            rig_settle(net.sim);
            check_policies();
        }
        rig_free_sim(state);
    }
    print_message(
        "%zu walks; of the policies %zu had several, %zu over two segments, %zu were compressed and "
        "%zu had no path\n",
        seen.walks, seen.with_several_walks, seen.long_lists, seen.compressed, seen.without_path);
    assert_true(seen.with_several_walks && seen.long_lists && seen.compressed && seen.without_path);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test_teardown(
        every_equal_path_of_a_computed_list_is_a_best_one_and_no_shorter_list_would_do, rig_free_sim)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Audits and traces over a simulated network, with the random loss and rate limits that must not mislead. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>

#include "sim_rig.h"
#include "srv6d/oam/diagnose/survey.h"
#include "srv6d/packet/icmp.h"

#include <cmocka.h>

#define UNUSED __attribute__((unused))

enum {
    ARMS_MAX = 16,
    HOPS = 4, /* the first router, two on an arm, and the target */
    SEEDS = RIG_SCALED(50, 10),
};

/* The routers are numbered: these three, and then the two of each arm. */
enum {
    SOURCE,
    FORK,
    TARGET,
    FIRST_ON_ARM,
    ROUTERS_MAX = FIRST_ON_ARM + 2 * ARMS_MAX
};

struct network {
    unsigned arms, dead_arms; /* those drop all after the first router */
    unsigned loss_percent;    /* of answers */
    unsigned limit, burst;    /* answers a second from each router, or zero */
    unsigned seed;
    nanos full_at[ROUTERS_MAX];
    uint64_t dead_flows; /* a bit for each flow of the customers that has gone into a dead arm */
};

static const struct ip6_addr OWN_SID = {{0x5f, [5] = 1, 0xe0}};

static bool may_answer(struct network *network, unsigned router, nanos now)
{
    nanos *full_at = &network->full_at[router], cost = network->limit ? SECOND / network->limit : 0;
    *full_at = *full_at > now ? *full_at : now;
    if (*full_at + cost > now + network->burst * cost)
        return false;
    *full_at += cost;
    return (unsigned)rand_r(&network->seed) % 100 >= network->loss_percent;
}

static unsigned number_of(const struct sim_end *end)
{
    return (unsigned)strtoul(end->node, NULL, 10);
}

static nanos transit_time(void *context, const struct sim_end *from, struct bytes frame)
{
    struct network *network = context;
    unsigned sender = number_of(from), receiver = number_of(sim_end_opposite(from));
    struct ip_summary packet;
    assert_true(ip_summarize(frame, &packet));
    const struct icmp *icmp = icmp_of(&packet);
    if (sender == FORK && receiver >= FIRST_ON_ARM && receiver < FIRST_ON_ARM + 2 * network->dead_arms) {
        if (SAME(&packet.source.v6, &OWN_SID))
            network->dead_flows |= (uint64_t)1 << (get32(frame.data) & IP6_LABEL_MASK) % SURVEY_FLOWS;
        return NEVER;
    }
    bool is_own = sender == TARGET || packet.source.bytes[15] == sender + 1;
    bool is_answer = icmp && (icmp->type == ICMP6_ECHO_ANSWER || icmp->type == ICMP6_EXPIRED);
    return is_own && is_answer && !may_answer(network, sender, from->link->sim->now) ? NEVER
                                                                                     : MILLISECOND / 100;
}

struct name {
    char text[12];
};

/* Of a router, and of the port that leads to it. */
static struct name name_of(unsigned router)
{
    struct name name;
    snprintf(name.text, sizeof(name.text), "%u", router);
    return name;
}

static void join(struct sim *sim, unsigned a, unsigned b)
{
    sim_link_new(sim, name_of(a).text, name_of(b).text, name_of(b).text, name_of(a).text, SIM_MTU_DEFAULT, 0);
}

/* A link's first end is the one nearer to the source. All answers come back by the last arm. */
static void start_router(struct sim *sim, unsigned number, const char *more)
{
    char *text;
    size_t length;
    const char *way_back = NULL;
    FILE *out = open_memstream(&text, &length);
    struct sim_router *router = sim_router_new(sim, name_of(number).text);
    fprintf(out, "[node]\naddress = fd00::%x\n%s[icmp]\nrate = 100000\n", number + 1, more);
    VECTOR_EACH(end, &router->ends)
        fprintf(out, "[port %s]\ntype = tun\n", (*end)->device);
    fputs("[vrf default]\n", out);
    VECTOR_EACH(end, &router->ends) {
        if (*end == (*end)->link->ends)
            fprintf(out, "route = 5f00:0:7::/48 port %s\n", (*end)->device);
        else
            way_back = (*end)->device;
    }
    if (way_back)
        fprintf(out, "route = ::/0 port %s\n", way_back);
    fclose(out);
    rig_apply_config(sim, router->name, text);
    free(text);
}

static json_t *ask_on(struct network *network, const char *command, const char *option)
{
    struct sim *sim = rig_sim_new(1);
    struct rig_weather weather = {transit_time, network};
    unsigned count = FIRST_ON_ARM + 2 * network->arms;
    rig_set_weather(sim, &weather);
    join(sim, SOURCE, FORK);
    for (unsigned first = FIRST_ON_ARM; first < count; first += 2) {
        join(sim, FORK, first);
        join(sim, first, first + 1);
        join(sim, first + 1, TARGET);
    }
    start_router(sim, SOURCE,
                 "[sid 5f00:0:1:e000::]\nbehavior = End.DT4\nvrf = red\n"
                 "[vrf red]\nroute = 10.7.0.0/24 sid 5f00:0:7:: rd 1:7\n");
    start_router(sim, TARGET,
                 "[sid 5f00:0:7::]\nbehavior = End.DT4\nvrf = red\n[vrf red]\nrd = 1:7\n"
                 "[port site]\ntype = tun\nvrf = red\naddress = 10.7.0.1/24\n"
                 "[validation]\nenable = yes\nallow = fd00::1\n");
    start_router(sim, FORK, "");
    for (unsigned i = FIRST_ON_ARM; i < count; i++)
        start_router(sim, i, "");
    json_t *answer = rig_ask(sim->routers.items[0], "%s %s", command, option);
    assert_true(sim->now < SIM_START + 120 * SECOND);
    sim_free(sim);
    return answer;
}

/* As an audit finds them. It must find nothing else. */
static unsigned flows_lost_on(struct network *network)
{
    json_t *answer = ask_on(network, "audit", "vrf red");
    const json_t *result = json_object_get(answer, "result"),
                 *finding = json_array_get(json_object_get(answer, "items"), 0);
    unsigned lost = (unsigned)lround(json_real_value(json_object_get(finding, "share")) * SURVEY_FLOWS);
    assert_int_equal(field_get_number(result, "checked"), 1);
    assert_int_equal(field_get_number(result, "passed"), !lost);
    json_decref(answer);
    return lost;
}

/* The result, with the items in `hops`. */
static json_t *trace_on(struct network network, const char *option)
{
    json_t *answer = ask_on(&network, "traceroute 5f00:0:7:: icmp", option);
    json_t *result = json_incref(json_object_get(answer, "result"));
    json_object_set(result, "hops", json_object_get(answer, "items"));
    json_decref(answer);
    return result;
}

static void test_random_loss_is_no_broken_path(void **state UNUSED)
{
    for (unsigned seed = 0; seed < SEEDS; seed++)
        assert_int_equal(flows_lost_on(&(struct network){.arms = 2, .loss_percent = 20, .seed = seed}), 0);
}

static void test_a_rate_limit_is_no_broken_path(void **state UNUSED)
{
    static const unsigned limits[] = {1, 10, 100, 1000, 3000, 5000, 8000}, bursts[] = {1, 2, 6, 50};
    for (size_t i = 0; i < COUNT_OF(limits); i++)
        for (size_t j = 0; j < COUNT_OF(bursts); j++)
            assert_int_equal(
                flows_lost_on(&(struct network){.arms = 2, .limit = limits[i], .burst = bursts[j]}), 0);
}

static void test_a_dead_arm_is_found_among_many_and_under_loss(void **state UNUSED)
{
    for (unsigned arms = 2; arms <= ARMS_MAX; arms++) {
        struct network network = {.arms = arms, .dead_arms = 1, .loss_percent = 10, .seed = arms};
        unsigned lost = flows_lost_on(&network), dead = (unsigned)__builtin_popcountll(network.dead_flows);
        assert_true(dead);
        assert_int_equal(lost, dead);
    }
}

static void test_paths_finds_every_arm(void **state UNUSED)
{
    for (unsigned arms = 1; arms <= ARMS_MAX; arms++) {
        json_t *result = trace_on((struct network){.arms = arms, .loss_percent = 5, .seed = arms}, "paths");
        assert_int_equal(json_array_size(json_object_get(result, "paths")), arms);
        assert_true(json_is_true(json_object_get(result, "reached")));
        json_decref(result);
    }
}

/* Linux allows a burst of six errors, and then one a second. */
static void test_paths_invents_none_under_a_rate_limit(void **state UNUSED)
{
    static const unsigned limits[] = {1, 2, 10, 100};
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        json_t *result = trace_on((struct network){.arms = 2, .limit = limits[i], .burst = 6}, "paths");
        assert_int_equal(json_array_size(json_object_get(result, "paths")), 2);
        assert_true(json_is_true(json_object_get(result, "reached")));
        json_decref(result);
    }
}

static void test_count_measures_loss(void **state UNUSED)
{
    json_t *result = trace_on((struct network){.arms = 1, .loss_percent = 25, .seed = 1}, "count 100"), *hop;
    size_t index;
    assert_int_equal(json_array_size(json_object_get(result, "hops")), HOPS);
    json_array_foreach(json_object_get(result, "hops"), index, hop) {
        assert_in_range(field_get_number(hop, "received"), 60, 90);
        assert_int_equal((int)json_real_value(json_object_get(hop, "loss_percent")),
                         100 - field_get_number(hop, "received"));
    }
    json_decref(result);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_random_loss_is_no_broken_path),
        cmocka_unit_test(test_a_rate_limit_is_no_broken_path),
        cmocka_unit_test(test_a_dead_arm_is_found_among_many_and_under_loss),
        cmocka_unit_test(test_paths_finds_every_arm),
        cmocka_unit_test(test_paths_invents_none_under_a_rate_limit),
        cmocka_unit_test(test_count_measures_loss),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

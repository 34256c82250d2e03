/* Surveys and traces over a simulated network, with the random loss and rate limits that must not mislead. */
#include <netinet/icmp6.h>
#include <setjmp.h>
#include <stdarg.h>

#include "srv6d/oam/diagnose/survey.h"
#include "srv6d/packet/address_text.h"

#include <cmocka.h>

#define UNUSED __attribute__((unused))

enum {
    ARMS_MAX = 16,
    HOPS = 4, /* the first router, two on an arm, and the target */
    SEEDS = 50,
};

struct network {
    unsigned arms, dead_arms; /* those drop all after the first router */
    unsigned loss_percent;
    unsigned limit, burst; /* answers a second from each router, or zero */
    unsigned seed;

    nanos now;
    struct bucket {
        nanos full_at;
    } buckets[ARMS_MAX * HOPS];
    VECTOR(struct reply) replies;
    uint16_t next_identifier;
};

static unsigned arm_of(const struct network *network, const struct probe *probe)
{
    return hash_mix(hash_mix(network->arms, probe->flow), probe->source.family) % network->arms;
}

static bool may_answer(struct network *network, unsigned router)
{
    nanos *full_at = &network->buckets[router].full_at, cost = network->limit ? SECOND / network->limit : 0;
    *full_at = *full_at > network->now ? *full_at : network->now;
    if (*full_at + cost > network->now + network->burst * cost)
        return false;
    *full_at += cost;
    return (unsigned)rand_r(&network->seed) % 100 >= network->loss_percent;
}

static bool carry(void *context, const char *vrf UNUSED, const struct probe *probe,
                  struct problem *problem UNUSED)
{
    struct network *network = context;
    unsigned arm = arm_of(network, probe), hop = probe->hop_limit < HOPS ? probe->hop_limit : HOPS;
    unsigned router = hop == 1 || hop == HOPS ? hop - 1 : arm * HOPS + hop - 1;
    struct reply reply = {.kind = REPLY_ECHO, .identifier = probe->identifier, .sequence = probe->sequence};
    reply.from = probe->target;
    if (hop < HOPS) {
        reply.kind = REPLY_ERROR;
        reply.type = ICMP6_TIME_EXCEEDED;
        reply.from.bytes[14] = router + 1;
    }
    if ((hop == 1 || arm >= network->dead_arms) && may_answer(network, router))
        VECTOR_PUSH(&network->replies, reply);
    return true;
}

static struct turn turn_on(struct network *network)
{
    network->now = network->now ? network->now : SECOND;
    assert_true(network->now < 120 * SECOND);
    return (struct turn){.now = network->now, .outlet = {network, carry, NULL, &network->next_identifier}};
}

/* Answers take 100 microseconds. */
static void pass_time(struct network *network, nanos next)
{
    nanos soon = network->now + MILLISECOND / 10;
    network->now = network->replies.count || next < soon || next == NEVER ? soon : next;
}

static struct flow_count survey_on(struct network network)
{
    struct surveyor surveyor = {0};
    struct probe probe = {0};
    assert_true(ip_from_text("5f00:0:7::", &probe.target));
    struct aim aim = aim_new(NULL, probe);
    const struct survey *survey = surveyor_add(&surveyor, &aim, &probe.target.v6, true);
    for (nanos next = 0; next != NEVER;) {
        struct turn turn = turn_on(&network);
        next = surveyor_measure(&surveyor, &turn);
        pass_time(&network, next);
        VECTOR_EACH(reply, &network.replies)
            surveyor_take(&surveyor, reply, network.now);
        VECTOR_FREE(&network.replies);
    }
    struct flow_count count = survey_count_customers(survey);
    surveyor_free(&surveyor);
    aim_free(&aim);
    return count;
}

/* The result, with the items in `hops`. */
static json_t *trace_on(struct network network, enum parameter_id option, const char *value)
{
    struct arguments arguments = {{[ARG_TARGET] = "5f00:0:7::", [ARG_ICMP] = "icmp"}};
    arguments.values[option] = value;
    struct diagnosis *diagnosis = traceroute_new(&arguments);
    json_t *hops = json_array(), *result = NULL;
    while (!result) {
        struct turn turn = turn_on(&network);
        pass_time(&network, diagnosis->advance(diagnosis, &turn));
        VECTOR_EACH(reply, &network.replies)
            diagnosis->take(diagnosis, reply, network.now);
        VECTOR_FREE(&network.replies);
        VECTOR_EACH(finding, &turn.findings)
            json_array_append_new(hops, *finding);
        VECTOR_FREE(&turn.findings);
        json_decref(turn.progress);
        result = turn.result;
    }
    field_set(result, "hops", hops);
    diagnosis->release(diagnosis);
    free(diagnosis);
    return result;
}

static void test_random_loss_is_no_broken_path(void **state UNUSED)
{
    for (unsigned seed = 0; seed < SEEDS; seed++)
        assert_int_equal(survey_on((struct network){.arms = 2, .loss_percent = 20, .seed = seed}).lost, 0);
}

static void test_a_rate_limit_is_no_broken_path(void **state UNUSED)
{
    static const unsigned limits[] = {1, 10, 100, 1000, 3000, 5000, 8000}, bursts[] = {1, 2, 6, 50};
    for (size_t i = 0; i < COUNT_OF(limits); i++)
        for (size_t j = 0; j < COUNT_OF(bursts); j++)
            assert_int_equal(
                survey_on((struct network){.arms = 2, .limit = limits[i], .burst = bursts[j]}).lost, 0);
}

static void test_a_dead_arm_is_found_among_many_and_under_loss(void **state UNUSED)
{
    for (unsigned arms = 2; arms <= ARMS_MAX; arms++) {
        struct network network = {.arms = arms, .dead_arms = 1, .loss_percent = 10, .seed = arms};
        unsigned dead = 0;
        for (unsigned flow = 1; flow <= SURVEY_FLOWS; flow++)
            dead += !arm_of(&network, &(struct probe){.flow = flow, .source.family = FAMILY_IP6});
        assert_true(dead);
        assert_int_equal(survey_on(network).lost, dead);
    }
}

static void test_paths_finds_every_arm(void **state UNUSED)
{
    for (unsigned arms = 1; arms <= ARMS_MAX; arms++) {
        json_t *result =
            trace_on((struct network){.arms = arms, .loss_percent = 5, .seed = arms}, ARG_PATHS, "");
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
        json_t *result = trace_on((struct network){.arms = 2, .limit = limits[i], .burst = 6}, ARG_PATHS, "");
        assert_int_equal(json_array_size(json_object_get(result, "paths")), 2);
        assert_true(json_is_true(json_object_get(result, "reached")));
        json_decref(result);
    }
}

static void test_count_measures_loss(void **state UNUSED)
{
    json_t *result = trace_on((struct network){.arms = 1, .loss_percent = 25, .seed = 1}, ARG_COUNT, "100"),
           *hop;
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

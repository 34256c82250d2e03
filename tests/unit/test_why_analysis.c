/* What `why` makes of a far PE's answer, on facts that are written down. */
#include <setjmp.h>
#include <stdarg.h>

#include "oam/why/analysis.h"

#include <cmocka.h>

static const struct ip6_addr HOME = {{0x5f, [5] = 1, 0xe0}}, FAR_PE = {{0xfd, [15] = 2}},
                             OTHER = {{0x5f, [5] = 3, 0xe0}};

/* The core is whole, the host is silent, and the far PE has said this. */
static struct verdict apply_answer(void (*edit)(struct path_facts *path))
{
    struct why_facts *facts = NEW(struct why_facts);
    struct verdict verdict;
    struct ip_addr host = ip_from4(&(struct ip4_addr){{198, 51, 100, 2}});
    facts->now = 5 * SECOND;
    facts->route.query = (struct lookup_query){.home = HOME, .to = host};
    facts->route.source = facts->route.query.from = ip_from4(&(struct ip4_addr){{192, 0, 2, 1}});
    facts->route.prefix_length = 24;
    facts->route.paths[facts->route.path_count++] = (struct why_path){.weight = 1, .rd = {.given = true}};
    why_facts_open(facts);
    struct path_facts *path = facts->paths;
    for (size_t i = 0; i < WHY_FLOWS; i++)
        path->flows[SIDE_NODE][i].echo.response = path->flows[SIDE_SID][i].echo.response = RESPONSE_REPLY;
    path->host[0].tries = 20;
    path->far.has_answer = true;
    path->far.answer = (struct lookup_answer){.node = FAR_PE,
                                              .sid = LOOKUP_SID_FITS,
                                              .has_rd = true,
                                              .there = {LOOKUP_CONNECTED, 24, .next = host, .port = "site"},
                                              .back = {LOOKUP_TUNNEL, .next = ip_from6(&HOME)}};
    path->home = (struct lookup_answer){.sid = LOOKUP_SID_FITS, .there.result = LOOKUP_OWN};
    edit(path);
    verdict_list findings = {0};
    why_analyze(facts, &verdict, &findings);
    VECTOR_FREE(&findings);
    verdict_free(&verdict);
    why_facts_free(facts);
    free(facts);
    return verdict;
}

#define ANSWER(name, ...)                                 \
    static void name(struct path_facts *path)             \
    {                                                     \
        struct lookup_answer *answer = &path->far.answer; \
        __VA_ARGS__;                                      \
    }

ANSWER(all_is_well, answer->there.neighbor = LOOKUP_NEIGHBOR_ANSWERS)
ANSWER(only_the_rd_differs, answer->rd.bytes[7] = 1)
ANSWER(unfit, answer->sid = LOOKUP_SID_UNFIT)
ANSWER(other_rd_and_no_route, answer->rd.bytes[7] = 1, answer->there = (struct lookup_route){0})
ANSWER(another_vrf_leads_back, answer->back = (struct lookup_route){0}, answer->other_vrf[0] = 'r')
ANSWER(a_hub, answer->back = (struct lookup_route){0}, answer->other_vrf[0] = 'r',
       answer->there.result = LOOKUP_NEXT_HOP)
ANSWER(no_route_there, answer->there = (struct lookup_route){0})
ANSWER(by_default_into_the_core, answer->there = (struct lookup_route){.result = LOOKUP_TUNNEL})
ANSWER(a_gateway, answer->there = (struct lookup_route){.result = LOOKUP_TUNNEL, .prefix_length = 24})
ANSWER(port_down, answer->there.result = LOOKUP_PORT_DOWN)
ANSWER(host_failed, answer->there.neighbor = LOOKUP_NEIGHBOR_FAILED)
ANSWER(router_failed, answer->there.neighbor = LOOKUP_NEIGHBOR_FAILED, answer->there.next.bytes[3] = 9)
ANSWER(no_route_back, answer->back = (struct lookup_route){0})
ANSWER(back_to_another_pe, answer->back.next = ip_from6(&OTHER), path->home.sid = LOOKUP_SID_FOREIGN)
ANSWER(back_to_another_vrf, answer->back.next.bytes[7] = 1, path->home.there.result = LOOKUP_NO_ROUTE)

static void the_far_pe_s_answer_decides(void **state __attribute__((unused)))
{
    static const struct {
        void (*edit)(struct path_facts *path);
        enum cause cause;
    } cases[] = {
        {all_is_well, CAUSE_NONE},
        {only_the_rd_differs, CAUSE_NONE},
        {a_hub, CAUSE_NONE},
        {a_gateway, CAUSE_NONE},
        {unfit, CAUSE_WRONG_BEHAVIOR},
        {other_rd_and_no_route, CAUSE_WRONG_VRF},
        {another_vrf_leads_back, CAUSE_WRONG_VRF},
        {no_route_there, CAUSE_NO_FAR_ROUTE},
        {by_default_into_the_core, CAUSE_NO_FAR_ROUTE},
        {port_down, CAUSE_PORT_DOWN},
        {host_failed, CAUSE_HOST_DOWN},
        {router_failed, CAUSE_NO_NEIGHBOR},
        {no_route_back, CAUSE_NO_RETURN_ROUTE},
        {back_to_another_pe, CAUSE_NO_RETURN_ROUTE},
        {back_to_another_vrf, CAUSE_NO_RETURN_ROUTE},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct verdict verdict = apply_answer(cases[i].edit);
        if (verdict.cause != cases[i].cause ||
            verdict.kind != (cases[i].cause ? VERDICT_FAULT : VERDICT_UNKNOWN) ||
            (verdict.cause && !SAME(&verdict.node.v6, &FAR_PE)))
            fail_msg("case %zu: %s", i, verdict.summary.text);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_far_pe_s_answer_decides),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

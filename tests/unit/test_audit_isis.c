/* What `audit isis` asks about adjacencies that only other makers' routers announce. */
#include <setjmp.h>
#include <stdarg.h>

#include "srv6d/oam/audit/isis.h"

#include <cmocka.h>

enum {
    END_X = 5, /* RFC 8986 10.2 */
    SIDS = 2
};

/* By the SID's last octet. */
struct heard {
    size_t requests, objects[SIDS];
    struct validation_object last[SIDS];
    VECTOR(struct reply) replies;
};

static bool pass_everything(void *context, const char *vrf, const struct probe *probe,
                            struct problem *problem)
{
    (void)vrf, (void)problem;
    struct heard *heard = context;
    heard->requests++;
    heard->objects[probe->target.bytes[15]] = probe->object_count;
    heard->last[probe->target.bytes[15]] = probe->objects[probe->object_count - 1];
    VECTOR_PUSH(&heard->replies,
                (struct reply){REPLY_VALIDATION, probe->identifier, probe->sequence, .from = probe->target});
    return true;
}

static void a_sid_on_two_links_is_parallel_and_one_with_no_link_ids_is_partial(void **state)
{
    (void)state;
    struct isis_sid shared = {{{0x5f, [15] = 0}}, .code_point = END_X};
    struct isis_sid numbered = {{{0x5f, [15] = 1}}, .code_point = END_X};
    struct isis_link links[] = {{.neighbor = 2 << 16, .local_id = 1, .remote_id = 7, .sids = {&shared, 1, 1}},
                                {.neighbor = 2 << 16, .local_id = 2, .remote_id = 8, .sids = {&shared, 1, 1}},
                                {.neighbor = 3 << 16, .sids = {&numbered, 1, 1}}};
    struct isis_node node = {.id = 1 << 16, .content.links = {links, COUNT_OF(links), COUNT_OF(links)}};
    static struct config config;
    struct router router = {.config = &config};
    struct diagnosis *audit =
        audit_isis_new(&router, &(struct isis_topology){.nodes = {&node, 1, 1}}, SECOND);
    struct heard heard = {0};
    uint16_t identifier = 0;
    struct turn turn = {SECOND, &router, .outlet = {&heard, pass_everything, NULL, &identifier}};
    for (; !turn.result && turn.now < 2 * SECOND; turn.now += MILLISECOND) {
        audit->advance(audit, &turn);
        VECTOR_EACH(reply, &heard.replies)
            audit->take(audit, reply, turn.now);
        VECTOR_FREE(&heard.replies);
    }

    /* draft-liu-6man-icmp-verification 2.1.3: type 1, and identifiers of four zero octets. */
    assert_int_equal(heard.requests, SIDS);
    assert_int_equal(heard.objects[0], 3);
    assert_int_equal(heard.last[0].adjacency, 1);
    assert_int_equal(get32(heard.last[0].local_id.bytes) | get32(heard.last[0].remote_id.bytes), 0);
    assert_memory_equal(heard.last[0].to.bytes, "\0\0\0\0\0\2", 6);
    assert_int_equal(heard.objects[1], 2);
    assert_true(turn.good);
    assert_int_equal(turn.findings.count, 1);
    assert_string_equal(field_get_text(turn.findings.items[0], "entry"), "End.X to 0000.0000.0003");
    assert_string_equal(field_get_text(turn.findings.items[0], "result"), "partial");

    json_decref(turn.findings.items[0]);
    VECTOR_FREE(&turn.findings);
    json_decref(turn.result);
    audit->release(audit);
    free(audit);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_sid_on_two_links_is_parallel_and_one_with_no_link_ids_is_partial)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include <setjmp.h>
#include <stdarg.h>

#include "config_text.h"
#include "srv6d/dataplane/pipeline/aging.h"
#include "srv6d/lib/retire.h"
#include "srv6d/rib/build.h"

#include <cmocka.h>

static const char config[] = "[node]\naddress = fd00::1\n"
                             "[port dual]\ntype = tap\nevi = 10\nsegment = es\n"
                             "[evi 10]\nrd = 65000:1\n"
                             "[segment es]\nesi = 00:11:22:33:44:55:66:77:88:99\npeer = fd00::2\n";

/* The port comes up at one second. Says whether this node, the first of the two, forwards a while later. */
static bool forwards_after(nanos wait, bool peer_has_answered)
{
    struct router *router = router_build(config_read_text("test", config, strlen(config), stderr), NULL);
    struct forwarder *forwarder = forwarder_new(THREAD_WORKER, (struct observer){0});
    struct port *port = &router->ports[0];
    port->segment->peers[0].answered = peer_has_answered;
    port_set_link(port, true, 1500);
    forwarder_begin(forwarder, router, SECOND);
    aging_port_changed(forwarder, port);
    for (nanos now = SECOND; now <= SECOND + wait; now = aging_run(forwarder))
        forwarder_begin(forwarder, router, now);
    bool forwards = !designated_forwarder(router, port);
    forwarder_free(forwarder);
    router_free(router);
    retire_flush();
    return forwards;
}

static void a_returning_port_waits_out_its_peers_next_poll(void **state)
{
    (void)state;
    assert_false(forwards_after(0, true));
    assert_false(forwards_after(200 * MILLISECOND, true));
    assert_true(forwards_after(250 * MILLISECOND, true));
}

static void nothing_waits_for_a_peer_that_never_answered(void **state)
{
    (void)state;
    assert_true(forwards_after(0, false));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_returning_port_waits_out_its_peers_next_poll),
        cmocka_unit_test(nothing_waits_for_a_peer_that_never_answered),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

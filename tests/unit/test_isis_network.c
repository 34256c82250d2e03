/* Random networks, with frames lost, repeated and reordered, links cut and routers restarted. */
#include <setjmp.h>
#include <stdarg.h>

#include "isis_network.h"
#include "proto/isis/offer.h"
#include "proto/isis/update.h"
#include "srv6d/command/field.h"
#include "srv6d/packet/headers.h"

#include <cmocka.h>

/* A hold time, a hello and two retransmissions. */
#define SETTLING_TIME (20 * SECOND)

/* Few different metrics make many equal paths, and many make long repair lists. */
static void join_at_random(struct network *network, unsigned a, unsigned b, unsigned metrics)
{
    uint32_t metric = 1 + network_pick(network, metrics);
    network_join(network, a, b, metric,
                 network_pick(network, 4) ? metric : 1 + network_pick(network, metrics));
}

static struct network *random_network(unsigned seed, unsigned count)
{
    struct network *network = network_new(seed, count);
    unsigned metrics = (unsigned[]){1, 3, 100}[seed % 3];
    network->is_multi_topology = seed % 2;
    network->has_password = seed % 5 == 0;
    for (unsigned i = 1; i < count; i++)
        join_at_random(network, i, i - 1 - network_pick(network, i < 4 ? i : 4), metrics);
    for (unsigned i = 0; i < count / 2; i++)
        join_at_random(network, network_pick(network, count), network_pick(network, count), metrics);
    for (unsigned i = 0; i < 3; i++)
        network->routers[network_pick(network, count)].has_anycast = true;
    return network;
}

static void disturb(struct network *network)
{
    unsigned number = network_pick(network, network->count);
    struct network_router *router = &network->routers[number];
    unsigned port = network_pick(network, router->port_count);
    switch (network_pick(network, 6)) {
    case 0:
        network_crash(network, number);
        if (network_pick(network, 4))
            network_start(network, number);
        break;
    case 1:
        router->overload = !router->overload;
        network_start(network, number);
        break;
    case 2:
        router->ports[port].metric = 1 + network_pick(network, 20);
        network_start(network, number);
        break;
    case 3:
        network_set_link(network, number, port, LINK_DOWN);
        sim_wait(network->sim, network_pick(network, 10) * MILLISECOND);
        network_set_link(network, number, port, LINK_WORKS);
        break;
    default:
        network_set_link(network, number, port, network_pick(network, 3));
    }
}

/* Returns the number of repair paths with segments that were checked. */
static size_t endure(unsigned seed, unsigned count, unsigned rounds)
{
    struct network *network = random_network(seed, count);
    size_t repairs = 0;
    network->repeated_percent = 5;
    network->delayed_percent = 20;
    network_start_all(network);
    for (unsigned round = 0; round < rounds; round++) {
        network->lost_percent = 10;
        for (unsigned i = 0; i < 6; i++) {
            sim_wait(network->sim, network_pick(network, 1U << network_pick(network, 13)) * MILLISECOND);
            disturb(network);
        }
        network->lost_percent = 0;
        sim_wait(network->sim, SETTLING_TIME);
        network_check_databases(network);
        repairs += network_check_routes(network);
    }
    network_free(network);
    return repairs;
}

static unsigned seeds(unsigned usual)
{
    const char *text = getenv("ISIS_SEEDS");
    return text ? (unsigned)strtoul(text, NULL, 10) : usual;
}

static void small_networks_find_the_shortest_paths_and_their_repairs(void **state)
{
    (void)state;
    size_t repairs = 0;
    for (unsigned seed = 1; seed <= seeds(RIG_SCALED(30, 10)); seed++)
        repairs += endure(seed, 2 + seed % 24, 4);
    assert_true(repairs > RIG_SCALED(500, 50));
}

static void so_does_a_network_of_200(void **state)
{
    (void)state;
    assert_true(endure(2, RIG_SCALED(NETWORK_ROUTERS_MAX, 40), 1) > RIG_SCALED(500, 50));
}

static void repairs_pass_sids_without_usd_and_never_end_with_one(void **state)
{
    (void)state;
    size_t repairs = 0;
    for (unsigned seed = 1; seed <= seeds(RIG_SCALED(30, 10)); seed++) {
        struct network *network = random_network(seed, 3 + seed % 16);
        for (unsigned i = 0; i < network->count; i++)
            network->routers[i].lacks_usd = network_pick(network, 2);
        network_start_all(network);
        sim_wait(network->sim, SETTLING_TIME);
        repairs += network_check_routes(network);
        network_free(network);
    }
    assert_true(repairs > RIG_SCALED(100, 10));
}

/* At the end of each millisecond in which anything happens. */
static void require_delivery(struct network *network, nanos duration)
{
    struct sim *sim = network->sim;
    nanos end = sim->now + duration;
    while (sim_step(sim, end - 1)) {
        sim_wait(sim, MILLISECOND - 1 - sim->now % MILLISECOND);
        assert_true(network_delivers_everything(network));
    }
    sim_wait(sim, end - sim->now);
}

/* A ring with chords, so that no link is the only path. */
static void no_packet_loops_or_is_lost_while_a_link_or_a_router_goes_and_comes(void **state)
{
    (void)state;
    for (unsigned seed = 1; seed <= seeds(RIG_SCALED(30, 10)); seed++) {
        unsigned count = 4 + seed % 4, metrics = seed % 3 ? 20 : 1;
        struct network *network = network_new(seed, count);
        for (unsigned i = 0; i < count + seed % 3; i++) {
            uint32_t metric = 1 + network_pick(network, metrics);
            network_join(network, i % count, i < count ? (i + 1) % count : network_pick(network, count),
                         metric, metric);
        }
        network_start_all(network);
        sim_wait(network->sim, 5 * SECOND);
        for (unsigned i = 0; i < count; i++) {
            network_set_link(network, i, 0, LINK_DOWN);
            require_delivery(network, 3 * SECOND);
            network_set_link(network, i, 0, LINK_WORKS);
            /* One end has just changed its LSP, and so tells of the link later than the other. */
            network_isis(network, i)->originated = network->sim->now;
            network_isis(network, i)->origin_hold = (1 + network_pick(network, 120)) * MILLISECOND;
            require_delivery(network, 3 * SECOND);
            for (unsigned step = 0; step < 2; step++) {
                network->routers[i].overload = !step;
                network_start(network, i);
                require_delivery(network, SECOND);
            }
        }
        network_free(network);
    }
}

static struct network *line_of_three(void)
{
    struct network *network = network_new(1, 3);
    network_join(network, 0, 1, 10, 10);
    network_join(network, 1, 2, 10, 10);
    return network;
}

static const struct isis_lsp *lsp_at(const struct network *network, unsigned holder, unsigned owner)
{
    return isis_database_find(&network_isis(network, holder)->levels[1].database, network->routers[owner].id);
}

static void lsps_are_refreshed_and_those_of_a_dead_router_are_purged(void **state)
{
    (void)state;
    struct network *network = line_of_three();
    network_start_all(network);
    sim_wait(network->sim, SECOND);
    network_crash(network, 2);
    sim_wait(network->sim, (ISIS_MAX_AGE - 10) * SECOND);
    assert_false(lsp_at(network, 0, 2)->purged);
    sim_wait(network->sim, 20 * SECOND);
    assert_true(lsp_at(network, 0, 2)->purged);
    uint64_t spf_runs = network_isis(network, 0)->statistics.spf_runs;
    sim_wait(network->sim, 2 * ISIS_MAX_AGE * SECOND);
    assert_null(lsp_at(network, 0, 2));
    assert_int_equal(network_isis(network, 0)->statistics.spf_runs, spf_runs);
    network_check_databases(network);
    network_check_routes(network);
    network_free(network);
}

/* They are added at run time, so a restart forgets them. */
static void announce_hosts(struct network *network, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        json_t *answer = rig_ask(network->routers[0].simulated, "route add default fd01::%x blackhole", i);
        assert_string_equal(field_get_text(answer, "status"), "ok");
        json_decref(answer);
    }
    sim_wait(network->sim, 5 * SECOND);
}

static size_t routes_at(const struct network *network, unsigned number)
{
    return network->routers[number].simulated->node->router->vrfs->route_counts[family_index(FAMILY_IP6)];
}

static struct rig_text limit_alarm(const struct network *network)
{
    return rig_field_where(network->routers[0].simulated, "show alarms", "kind", "isis-full", "subject");
}

static void lsps_are_split_and_a_restart_purges_the_old_fragments(void **state)
{
    (void)state;
    struct network *network = line_of_three();
    network_start_all(network);
    const struct isis *far = network_isis(network, 2);
    sim_wait(network->sim, 5 * SECOND);
    size_t usual = routes_at(network, 2);
    announce_hosts(network, 3000);
    assert_int_equal(routes_at(network, 2), usual + 3000);
    assert_true(far->levels[1].database.lsps.count > 50);
    network_crash(network, 0);
    network_start(network, 0);
    sim_wait(network->sim, (ISIS_ZERO_AGE + 5) * SECOND);
    assert_int_equal(routes_at(network, 2), usual);
    assert_int_equal(far->levels[1].database.lsps.count, 3);
    assert_string_equal(network->routers[0].warning, "");
    announce_hosts(network, 20000);
    assert_non_null(strstr(network->routers[0].warning, "our 256 LSPs are full"));
    assert_string_equal(limit_alarm(network).text, "own LSPs");
    network_free(network);
}

static void a_distant_router_with_our_id_is_noticed(void **state)
{
    (void)state;
    struct network *network = line_of_three();
    network->routers[2].id = network->routers[0].id;
    network_start_all(network);
    sim_wait(network->sim, 60 * SECOND);
    assert_non_null(strstr(network->routers[0].warning, "another router has our system-id"));
    assert_in_range(network_isis(network, 0)->statistics.lsps_originated, 6, 120);
    network_free(network);
}

/* An empty LSP, as if from router 0's neighbor. Returns when the router has taken it. */
static void forge(struct network *network, isis_id id, uint32_t sequence, uint16_t lifetime)
{
    enum {
        HEADERS = sizeof(struct ethernet) + ISIS_LLC_LENGTH
    };
    uint8_t frame[HEADERS + ISIS_LSP_HEADER_LENGTH] = {
        0x09, 0, 0x2b, 0, 0, 0x05, 0x02, [13] = ISIS_LLC_LENGTH + ISIS_LSP_HEADER_LENGTH, 0xfe, 0xfe, 0x03};
    struct isis_writer writer = isis_pdu_begin(frame + HEADERS, ISIS_LSP_HEADER_LENGTH, ISIS_LSP, NULL);
    struct sim_end *end = network->routers[0].ports[0].end;
    isis_pdu_set_version(frame + HEADERS, (struct isis_version){id, sequence, lifetime, 0});
    isis_pdu_finish(&writer);
    end->plug.receive(end, (struct bytes){frame, sizeof(frame)});
    const struct sim_router *router = end->plug.owner;
    sim_wait(network->sim, router->punts_due > network->sim->now ? router->punts_due - network->sim->now : 0);
}

static void a_router_whose_sequence_numbers_are_spent_comes_back(void **state)
{
    (void)state;
    struct network *network = line_of_three();
    network_start_all(network);
    sim_wait(network->sim, SECOND);
    forge(network, network->routers[0].id, UINT32_MAX, 100);
    sim_wait(network->sim, SECOND);
    assert_non_null(strstr(network->routers[0].warning, "no sequence numbers left"));
    network_read_routes(network);
    assert_false(network->routers[2].routes[0].first_hops);
    sim_wait(network->sim, (ISIS_MAX_AGE + ISIS_ZERO_AGE + 5) * SECOND);
    network_check_routes(network);
    network_free(network);
}

static void a_full_database_refuses_more_and_says_that_it_is_overloaded(void **state)
{
    (void)state;
    struct network *network = line_of_three();
    network_start_all(network);
    sim_wait(network->sim, SECOND);
    network_set_link(network, 1, 1, LINK_DOWN);
    const struct isis_database *database = &network_isis(network, 0)->levels[1].database;
    size_t taken = 0;
    for (;; taken++) {
        isis_id id = (isis_id)UINT32_MAX << 32 | (taken + 1) << 8;
        forge(network, id, 1, 100);
        if (!isis_database_find(database, id))
            break;
        sim_wait(network->sim, MILLISECOND / 10); /* within the port's limit on punts */
    }
    assert_int_equal(taken, ISIS_LSPS_MAX - 3);
    sim_wait(network->sim, SECOND);
    assert_true(isis_lsp_is_overloaded(lsp_at(network, 1, 0), ISIS_MT_STANDARD));
    assert_non_null(strstr(network->routers[0].warning, "the database is full"));
    assert_string_equal(limit_alarm(network).text, "database");
    sim_wait(network->sim, (ISIS_MAX_AGE + 100) * SECOND);
    assert_string_equal(limit_alarm(network).text, "");
    assert_false(isis_lsp_is_overloaded(lsp_at(network, 1, 0), ISIS_MT_STANDARD));
    assert_int_equal(network_isis(network, 0)->levels[1].database.lsps.count, 2); /* router 2 is cut off */
    network_free(network);
}

/* RFC 7987 2 and 3.2 */
static void a_short_lifetime_is_raised_and_reported_and_a_long_one_is_kept(void **state)
{
    (void)state;
    const isis_id brief = (isis_id)70 << 16, lasting = (isis_id)71 << 16;
    struct network *network = line_of_three();
    network_start_all(network);
    const struct isis_database *database = &network_isis(network, 0)->levels[1].database;
    sim_wait(network->sim, SECOND);
    forge(network, brief, 1, 2);
    assert_string_equal(network->routers[0].warning, "");
    sim_wait(network->sim, 70 * SECOND);
    forge(network, lasting, 1, 2000);
    forge(network, brief, 2, 2);
    assert_non_null(strstr(network->routers[0].warning, "LSP 0000.0000.0046.00-00 came from"));
    sim_wait(network->sim, 1195 * SECOND);
    assert_false(isis_database_find(database, brief)->purged);
    sim_wait(network->sim, 10 * SECOND);
    assert_true(isis_database_find(database, brief)->purged);
    assert_false(isis_database_find(database, lasting)->purged);
    forge(network, lasting, 1, 0);
    assert_true(isis_database_find(database, lasting)->purged);
    network_free(network);
}

static void an_adjacency_that_no_route_uses_says_why(void **state)
{
    (void)state;
    struct network *network = line_of_three();
    network_start_all(network);
    const struct isis *isis = network_isis(network, 0);
    sim_wait(network->sim, SECOND);
    nanos later = network->sim->now + 10 * SECOND;
    assert_null(isis_offer_lsp_fault(isis, isis->circuits[0], later));
    forge(network, network->routers[1].id, 1000, ISIS_MAX_AGE);
    assert_null(isis_offer_lsp_fault(isis, isis->circuits[0], network->sim->now));
    assert_non_null(strstr(isis_offer_lsp_fault(isis, isis->circuits[0], later), "list no link back to us"));
    forge(network, network->routers[1].id, 1000, 0);
    assert_non_null(strstr(isis_offer_lsp_fault(isis, isis->circuits[0], later), "we hold no LSP"));
    network_free(network);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(small_networks_find_the_shortest_paths_and_their_repairs),
        cmocka_unit_test(so_does_a_network_of_200),
        cmocka_unit_test(repairs_pass_sids_without_usd_and_never_end_with_one),
        cmocka_unit_test(no_packet_loops_or_is_lost_while_a_link_or_a_router_goes_and_comes),
        cmocka_unit_test(lsps_are_refreshed_and_those_of_a_dead_router_are_purged),
        cmocka_unit_test(lsps_are_split_and_a_restart_purges_the_old_fragments),
        cmocka_unit_test(a_distant_router_with_our_id_is_noticed),
        cmocka_unit_test(a_router_whose_sequence_numbers_are_spent_comes_back),
        cmocka_unit_test(a_full_database_refuses_more_and_says_that_it_is_overloaded),
        cmocka_unit_test(a_short_lifetime_is_raised_and_reported_and_a_long_one_is_kept),
        cmocka_unit_test(an_adjacency_that_no_route_uses_says_why),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

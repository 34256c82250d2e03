/* What a snapshot must not hold, and that it is made in slices. tests/soak and tests/offline load them again.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "sim/bridge.h"
#include "sim_rig.h"
#include "snapshot_rig.h"
#include "srv6d/command/field.h"
#include "srv6d/config/sections.h"
#include "srv6d/config/syntax/values.h"
#include "srv6d/node/session.h"
#include "srv6d/proto/bgp/wire/as_path.h"

#define EACH_KEY(kind, key)                                                                             \
    for (const struct section_kind *const *(kind) = config_schema.kinds;                                \
         (kind) < config_schema.kinds + config_schema.count; (kind)++)                                  \
        for (const struct key *(key) = (*(kind))->keys; (key) < (*(kind))->keys + (*(kind))->key_count; \
             (key)++)

static bool can_hold_only_public_values(const struct value_type *type)
{
    const struct value_type *const types[] = {
        &number_value,        &boolean_value,   &choice_value,    &reference_value, &numbered_reference_value,
        &address_value,       &network_value,   &sid_value,       &mac_value,       &rd_value,
        &esi_value,           &router_id_value, &system_id_value, &addresses_value, &networks_value,
        &link_addresses_value};
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (type == types[i])
            return true;
    return false;
}

/* Keys with text or a type of their own, of which someone has decided that a snapshot may show them. */
static const char public_keys[] =
    " acl.rule algorithm.exclude algorithm.include-all algorithm.include-any algorithm.metric bgp.as"
    " bgp.cluster-id evi.address evi.alias evi.color evi.export-target evi.flood evi.gateway-mac"
    " evi.import-target evi.mac evi.rd evi.route-target evi.vrf filter.rule flows.collector icmp.map"
    " isis.announce isis.area metrics.listen node.name node.socket-group node.state node.user peer.as"
    " peer.default-originate peer.export peer.families peer.import peer.local-as peer.site-of-origin"
    " policy.color policy.compress policy.path policy.segments port.affinity port.burst port.device"
    " port.dhcp-circuit-id port.local port.max-loss port.neighbor port.netns port.rate-in port.rate-out"
    " port.remote port.socket port.srlg port.vlan prefixes.prefix segment.election-tag segment.peer"
    " sid.adjacency sid.behavior sid.flavors sid.local-id sid.remote-id sid.vpws validation.allow"
    " vpws.color vpws.export-target vpws.import-target vpws.mtu vpws.rd vpws.route-target vpws.sid"
    " vrf.announce vrf.color vrf.dscp vrf.export vrf.export-target vrf.import vrf.import-target vrf.rd"
    " vrf.route vrf.route-target vrf.source-sid ";

static void test_every_key_is_marked_as_a_secret_or_known_to_be_none(void **state)
{
    (void)state;
    unsigned undecided = 0;
    EACH_KEY(kind, key)
    {
        char name[80];
        snprintf(name, sizeof(name), " %s.%s ", (*kind)->name, key->name);
        if (!key->type || key->flags & KEY_SECRET || can_hold_only_public_values(key->type) ||
            !strcmp(key->name, "description") || strstr(public_keys, name))
            continue;
        print_error("give%sthe flag KEY_SECRET, or add it to public_keys\n", name);
        undecided++;
    }
    assert_int_equal(undecided, 0);
}

/* It needs a section of each kind that has a secret. */
#define ROUTER(own, far)                                        \
    RIG_ISIS_ROUTER(own)                                        \
    RIG_ISIS_PORT(core)                                         \
    "[bgp]\nas = 65000\n[peer far]\naddress = fd00::" #far "\n" \
    "[vrf red]\nroute-target = 65000:1\nroute = 10." #own ".0.0/16 blackhole\n"

static char *with_secrets(const char *config, const char *secret)
{
    char *text = memory_copy_text(config), header[40];
    EACH_KEY(kind, key)
    {
        if (!(key->flags & KEY_SECRET))
            continue;
        snprintf(header, sizeof(header), "[%s", (*kind)->name);
        char *old = text, *section = strstr(old, header);
        if (!section) {
            fail_msg("add a section %s] to ROUTER, for its key '%s'", header, key->name);
            return text;
        }
        int length = (int)(strchr(section, '\n') - old);
        assert_true(asprintf(&text, "%.*s\n%s = %s%s%s", length, old, key->name,
                             key->flags & KEY_WORDS ? "1 hmac-sha-256 " : "", secret, old + length) > 0);
        free(old);
    }
    return text;
}

static char *snapshot_with(const char *secret)
{
    struct sim *sim = rig_sim_new(1);
    char *one = with_secrets(ROUTER(1, 2), secret), *other = with_secrets(ROUTER(2, 1), secret);
    rig_link(sim, "r1:core", "r2:core");
    struct sim_router *router = rig_router(sim, "r1", "%s", one);
    rig_router(sim, "r2", "%s", other);
    rig_settle(sim);
    assert_string_equal(rig_field(router, "show bgp", "state").text, "established");
    json_t *config = rig_ask(router, "show config"), *snapshot = rig_snapshot(router);
    char *shown = json_dumps(config, 0), *text = json_dumps(snapshot, 0);
    assert_non_null(strstr(shown, secret));
    assert_null(strstr(text, secret));
    assert_int_equal(json_array_size(json_object_get(snapshot, "lsps")), 2);
    json_decref(config);
    json_decref(snapshot);
    free(shown);
    free(one);
    free(other);
    sim_free(sim);
    return text;
}

/* So it has no digest or other encoding of one either. */
static void test_a_snapshot_is_the_same_whatever_the_secrets_are(void **state)
{
    (void)state;
    char *one = snapshot_with("c0ffee00c0ffee00"), *other = snapshot_with("0ddba11f00d5ca1ab1e0");
    assert_string_equal(one, other);
    free(one);
    free(other);
}

static void test_a_config_can_be_read_without_its_secrets(void **state)
{
    (void)state;
    char *text = with_secrets(ROUTER(1, 2), "c0ffee00c0ffee00"), *printed;
    for (int ignores = 0; ignores < 2; ignores++) {
        size_t length;
        struct config *config = config_read(
            &(struct config_source){"r1", text, strlen(text), .ignores_secrets = ignores}, stderr);
        FILE *out = open_memstream(&printed, &length);
        config_print(out, config);
        fclose(out);
        assert_int_equal(!strstr(printed, "c0ffee"), ignores);
        free(printed);
        config_free(config);
    }
    free(text);
}

static void ignore_turn(void *owner)
{
    (void)owner;
}

static void test_a_large_table_goes_out_in_short_lines_as_fast_as_it_is_read(void **state)
{
    enum {
        ROUTES = RIG_SCALED(60000, 30000)
    };
    char *routes;
    size_t length, listed = 0, total = 0, most_waiting = 0;
    FILE *out = open_memstream(&routes, &length);
    for (unsigned i = 0; i < ROUTES; i++)
        fprintf(out, "route = 11.%u.%u.0/24 blackhole\n", i >> 8, i & 255);
    fclose(out);
    struct sim *sim = *state = rig_sim_new(1);
    rig_link(sim, "pe:site", "ce:up");
    struct sim_router *pe = rig_router(
        sim, "pe",
        "[node]\naddress = fd00::1\n[bgp]\nas = 1\n[vrf red]\n[port site]\ntype = ethernet\nvrf = red\n"
        "address = 10.0.0.1/24\n[peer ce]\naddress = 10.0.0.2\nvrf = red\nas = 2\n");
    rig_router(sim, "ce",
               "[node]\naddress = fd00::2\n[bgp]\nas = 2\n[port up]\ntype = ethernet\naddress = 10.0.0.2/24\n"
               "[peer pe]\naddress = 10.0.0.1\nas = 1\nimport = all\nexport = all\n"
               "[vrf default]\nannounce = static\n%s",
               routes);
    free(routes);
    sim_wait(sim, 20 * SECOND);
    struct client *client = client_open(pe->node, ignore_turn, NULL);
    const char request[] = "{\"command\": \"snapshot\"}\n";
    client_give_input(client, request, strlen(request));
    for (bool has_ended = false; !has_ended;) {
        sim_router_wake(pe);
        sim_wait(sim, 10 * MILLISECOND);
        size_t waiting = queue_length(&client->output);
        assert_true(waiting > 0);
        most_waiting = waiting > most_waiting ? waiting : most_waiting;
        total += waiting;
        for (const char *line = client->output.bytes + client->output.start, *end = line + waiting;
             line < end; line += length + 1) {
            length = (size_t)((char *)memchr(line, '\n', (size_t)(end - line)) - line);
            assert_true(length < 16384);
            json_t *message = json_loadb(line, length, 0, NULL);
            json_t *group = json_array_get(json_object_get(json_object_get(message, "item"), "routes"), 0);
            listed += json_array_size(json_object_get(group, "prefixes"));
            has_ended = !strcmp(field_get_text(message, "status"), "ok");
            json_decref(message);
        }
        client_take_output(client, waiting);
    }
    client_close(client);
    assert_int_equal(listed, ROUTES);
    assert_true(most_waiting < total / 3);
}

static void test_an_as_path_is_read_back_from_its_text(void **state)
{
    (void)state;
    /* RFC 4271 4.3: a sequence of 65001 and 4200000000, a set of 1 and 2, and a sequence of 3. */
    static const uint8_t wire[] = {2, 2, 0, 0, 0xfd, 0xe9, 0xfa, 0x56, 0xea, 0, 1, 2, 0,
                                   0, 0, 1, 0, 0,    0,    2,    2,    1,    0, 0, 0, 3};
    static const char *const bad[] = {"1 x", "{1", "1}", "{}", "{1 {2}}", "4294967296", "-1"};
    uint8_t room[sizeof(wire)];
    struct writer path = WRITER_ON(room);
    assert_true(as_path_from_text(&path, "65001 4200000000 {1 2} 3"));
    assert_int_equal(path.length, sizeof(wire));
    assert_memory_equal(room, wire, sizeof(wire));
    assert_false(as_path_from_text(&path, "4"));
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(as_path_from_text(&WRITER_ON(room), bad[i]));
}

#define CUSTOMER(name)                                                                        \
    "[port " #name "]\ntype = ethernet\nvrf = " #name "\naddress = fd00:b::1/64\n[vrf " #name \
    "]\n[peer " #name "]\nvrf = " #name "\naddress = fd00:b::2\nas = 65100\n"
#define CE(n)                                                                                     \
    "[node]\naddress = fd00::" #n "\n[port up]\ntype = ethernet\naddress = fd00:b::2/64\n[bgp]\n" \
    "as = 65100\n[peer pe]\naddress = fd00:b::1\nas = 65000\nimport = all\nexport = all\n"

static void test_customers_with_the_same_link_addresses_stay_apart(void **state)
{
    static const char *const names[] = {"red", "blue"};
    struct sim *sim = *state = rig_sim_new(1);
    rig_link(sim, "pe:red", "red:up");
    rig_link(sim, "pe:blue", "blue:up");
    rig_router(sim, "pe", "[node]\naddress = fd00::1\n[bgp]\nas = 65000\n" CUSTOMER(red) CUSTOMER(blue));
    rig_router(sim, "red", CE(2));
    rig_router(sim, "blue", CE(3));
    rig_settle(sim);
    struct rig_replica replica = rig_replicate(sim, 1);
    assert_non_null(replica.sim);
    for (size_t i = 0; i < COUNT_OF(names); i++)
        assert_string_equal(sim_end_opposite(sim_end_named(replica.sim, "pe", names[i]))->node, names[i]);
    rig_replica_free(&replica);
}

static void test_two_routers_that_are_cut_off_from_a_lan_stay_so(void **state)
{
    static const char *const names[] = {"r1", "r2", "r3", "r4"};
    struct sim *sim = *state = rig_sim_new(1);
    struct sim_link *links[COUNT_OF(names)];
    for (size_t i = 0; i < COUNT_OF(names); i++)
        links[i] = sim_link_new(sim, names[i], "lan", "switch", names[i], SIM_MTU_DEFAULT, SIM_DELAY_DEFAULT);
    sim_bridge_new(sim, "switch");
    for (size_t i = 0; i < COUNT_OF(names); i++)
        rig_router(
            sim, names[i],
            "[node]\naddress = fd00::%zu\n[isis]\narea = 49.0001\n" RIG_ISIS_PORT(lan) "network = lan\n",
            i + 1);
    rig_settle(sim);
    sim_link_set_state(links[0], LINK_DOWN);
    sim_link_set_state(links[1], LINK_SILENT);
    rig_settle(sim);
    struct rig_replica replica = rig_replicate(sim, 1);
    assert_non_null(replica.sim);
    for (size_t i = 0; i < COUNT_OF(names); i++)
        assert_int_equal(sim_end_named(replica.sim, names[i], "lan")->link->state, links[i]->state);
    rig_replica_free(&replica);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_key_is_marked_as_a_secret_or_known_to_be_none),
        cmocka_unit_test(test_a_snapshot_is_the_same_whatever_the_secrets_are),
        cmocka_unit_test(test_a_config_can_be_read_without_its_secrets),
        cmocka_unit_test_teardown(test_a_large_table_goes_out_in_short_lines_as_fast_as_it_is_read,
                                  rig_free_sim),
        cmocka_unit_test_teardown(test_customers_with_the_same_link_addresses_stay_apart, rig_free_sim),
        cmocka_unit_test_teardown(test_two_routers_that_are_cut_off_from_a_lan_stay_so, rig_free_sim),
        cmocka_unit_test(test_an_as_path_is_read_back_from_its_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/*
 * SR policies in whole routers. The shortest way between the PEs is by p2, and there are two others:
 *
 *     pe1 -- p2 -- pe5       pe1 -- p3 -- pe5 (metric 20 each)       pe1 -- p4 -- pe5 (30 each)
 *
 * pe5 gives its VRF, its EVI and its VPWS the color 10. Where packets go is read off the links.
 */
#include <setjmp.h>
#include <stdarg.h>

#include "sim_rig.h"
#include "srv6d/command/field.h"
#include "srv6d/proto/isis/feature.h"
#include "srv6d/rib/policy.h"

#include <cmocka.h>

#define PORT(name, metric) RIG_ISIS_PORT(name) "metric = " #metric "\n"
#define SERVICES(n, far, color)                                                                           \
    "[bgp]\nas = 65000\n[peer far]\naddress = fd00::" #far "\n[validation]\nenable = yes\nallow = isis\n" \
    "[port site]\ntype = tun\nvrf = red\naddress = 10.0." #n                                              \
    ".1/24\n[vrf red]\nroute-target = 65000:1\n" color                                                    \
    "[port lan]\ntype = ethernet\nevi = 7\n[evi 7]\nroute-target = 65000:7\n" color                       \
    "[port wire]\ntype = ethernet\n[vpws line]\nport = wire\nethernet-tag = 1\nroute-target = "           \
    "65000:8\n" color
#define PE(n, far, color) RIG_ISIS_ROUTER(n) PORT(p2, 10) PORT(p3, 20) PORT(p4, 30) SERVICES(n, far, color)
#define P(n, metric) RIG_ISIS_ROUTER(n) PORT(west, metric) PORT(east, metric)
#define COLORED "[policy fast]\ncolor = 10\nendpoint = fd00::5\n"
#define TWO_PATHS "path = 200 segments 5f00:0:3::\npath = 100 segments 5f00:0:4::\n"

enum {
    NOWHERE = 0,
    SEVERAL = -1
};

static struct {
    struct sim *sim;
    struct sim_router *pe1;
    size_t by_router[5]; /* customers' packets that pe1 has sent to p2, p3 and p4 */
    size_t delivered;    /* frames that pe5 has given its sites */
    size_t requests;     /* of S-BFD, from pe1 */
} net;

static void note_frame(void *context, const struct sim_end *from, struct bytes frame)
{
    (void)context;
    struct ip_summary packet;
    net.delivered += strcmp(from->node, "pe5") == 0 && from->device[0] != 'p' && frame.length == 99;
    if (strcmp(from->node, "pe1") != 0 || from->device[0] != 'p' ||
        !ip_summarize(bytes_from(frame, sizeof(struct ethernet)), &packet))
        return;
    net.by_router[from->device[1] - '0'] +=
        packet.protocol == PROTO_IP4 || packet.protocol == PROTO_IP6 || packet.protocol == PROTO_ETHERNET;
    net.requests += packet.protocol == PROTO_UDP && get16(packet.payload.data + 2) == SBFD_PORT;
}

static void start(void **state, const char *policies)
{
    static const char *const links[][2] = {
        {"pe1:p2", "p2:west"}, {"pe1:p3", "p3:west"}, {"pe1:p4", "p4:west"}, {"pe5:p2", "p2:east"},
        {"pe5:p3", "p3:east"}, {"pe5:p4", "p4:east"}, {"pe1:lan", "a:lan"},  {"pe1:wire", "a:wire"},
        {"pe5:lan", "b:lan"},  {"pe5:wire", "b:wire"}};
    memset(&net, 0, sizeof(net));
    net.sim = *state = rig_sim_new(1);
    net.sim->observer.frame = note_frame;
    for (size_t i = 0; i < COUNT_OF(links); i++)
        rig_link(net.sim, links[i][0], links[i][1]);
    net.pe1 = rig_router(net.sim, "pe1", PE(1, 5, "") "%s", policies);
    rig_router(net.sim, "p2", P(2, 10));
    rig_router(net.sim, "p3", P(3, 20));
    rig_router(net.sim, "p4", P(4, 30));
    rig_router(net.sim, "pe5", PE(5, 1, "color = 10\n"));
    rig_settle(net.sim);
}

/* The number of the one router that the packets since the last call went by. */
static int router_taken(void)
{
    int taken = NOWHERE;
    for (int i = 0; i < (int)COUNT_OF(net.by_router); i++)
        if (net.by_router[i])
            taken = taken ? SEVERAL : i;
    memset(net.by_router, 0, sizeof(net.by_router));
    return taken;
}

/* An answer must come if the request leaves at all. */
static int way_to(const char *address)
{
    router_taken();
    json_t *answer = rig_ask(net.pe1, "ping vrf red %s count 1 timeout 100", address);
    long long received = field_get_number(json_object_get(answer, "result"), "received");
    json_decref(answer);
    int taken = router_taken();
    assert_int_equal(received, taken != NOWHERE);
    return taken;
}

static int way(void)
{
    return way_to("10.0.5.1");
}

static void send_frame(const char *node, const char *device, uint8_t from, uint8_t to)
{
    uint8_t frame[99] = {to, 0, 0, 0, 0, to, from, 0, 0, 0, 0, from, 0x88, 0xb5};
    sim_end_send(sim_end_named(net.sim, node, device), (struct bytes){frame, sizeof(frame)});
    sim_wait(net.sim, 5 * MILLISECOND);
}

static int way_of_frame(const char *device, uint8_t to)
{
    router_taken();
    net.delivered = 0;
    send_frame("a", device, 2, to);
    int taken = router_taken();
    assert_int_equal(net.delivered, taken != NOWHERE);
    return taken;
}

static void set_power(const char *name, bool on)
{
    struct sim_router *router = sim_router_named(net.sim, name);
    if (on)
        assert_true(sim_router_power_on(router, stderr));
    else
        sim_router_power_off(router);
    sim_wait(net.sim, on ? 10 * SECOND : SECOND);
}

static void set_link(const char *node, const char *device, enum sim_link_state state)
{
    sim_link_set_state(sim_end_named(net.sim, node, device)->link, state);
}

#define assert_field(command, field, wanted) \
    assert_string_equal(rig_field(net.pe1, command, field).text, wanted)

static void assert_holds(const char *text, const char *part)
{
    if (!strstr(text, part))
        fail_msg("'%s' lacks '%s'", text, part);
}

/* Of the first policy. */
static struct rig_text path_field(size_t place, const char *field)
{
    json_t *answer = rig_ask(net.pe1, "show policies");
    json_t *paths = json_object_get(json_array_get(json_object_get(answer, "items"), 0), "paths");
    json_t *value = json_object_get(json_array_get(paths, place), field);
    char *dumped = value && !json_is_string(value) ? json_dumps(value, FIELD_DUMP_FLAGS) : NULL;
    struct rig_text found;
    snprintf(found.text, sizeof(found.text), "%s", dumped ? dumped : value ? json_string_value(value) : "");
    free(dumped);
    json_decref(answer);
    return found;
}

static struct rig_text alarm_text(void)
{
    return rig_field_where(net.pe1, "show alarms", "kind", "policy-down", "text");
}

static void the_best_valid_path_is_used_and_then_the_shortest_way(void **state)
{
    start(state, COLORED TWO_PATHS);
    struct rig_monitor *monitor = rig_monitor_open(net.pe1);
    assert_int_equal(way(), 3);
    assert_field("show policies", "state", "up");
    assert_field("show policies", "packets", "1");
    assert_holds(path_field(1, "unused").text, "it is ready");
    set_power("p3", false);
    assert_int_equal(way(), 4);
    assert_string_equal(path_field(0, "unused").text,
                        "IS-IS does not reach p3, which has segment 5f00:0:3::");
    assert_string_equal(path_field(1, "active").text, "true");
    assert_string_equal(alarm_text().text, "");
    set_power("p4", false);
    assert_int_equal(way(), 2);
    assert_field("show policies", "state", "fallback");
    assert_field("show policies", "packets", "2");
    assert_holds(alarm_text().text, "policy fast has no valid path");
    set_power("p3", true);
    assert_int_equal(way(), 3);
    assert_string_equal(alarm_text().text, "");
    assert_int_equal(rig_monitor_count(monitor, "event", "policy"), 3);
    rig_monitor_close(monitor);
}

static void a_policy_of_the_old_kind_leaves_a_dead_router_though_a_default_route_remains(void **state)
{
    start(state, COLORED "segments = 5f00:0:3::\n[vrf default]\nroute = ::/0 via fe80::9 port p4\n"
                         "[policy stranger]\nsegments = 2001:db8::1\n");
    assert_int_equal(way(), 3);
    set_power("p3", false);
    assert_int_equal(way(), 2);
    sim_wait(net.sim, 1500 * SECOND); /* its LSP has aged out */
    assert_int_equal(way(), 2);
    assert_holds(rig_field_where(net.pe1, "show alarms", "subject", "stranger", "text").text,
                 "only a default route");
    assert_true(rig_succeeds(net.pe1, "route add default 2001:db8::/32 via fe80::9 port p4"));
    assert_string_equal(rig_field_where(net.pe1, "show policies", "name", "stranger", "state").text, "up");
}

static void an_end_x_goes_with_its_link(void **state)
{
    static const char *const locators[] = {"::/48\n", "::/48\ncompress = next-csid\n"};
    for (size_t i = 0; i < COUNT_OF(locators); i++, rig_free_sim(state)) {
        start(state, "");
        struct sim_router *p3 = sim_router_named(net.sim, "p3");
        rig_edit_config(p3, locators[0], locators[i]);
        rig_settle(net.sim);
        char *policy = sim_text(COLORED "path = 9 segments %s\npath = 1 segments 5f00:0:4::\n[bgp]",
                                rig_field_where(p3, "show isis", "port", "east", "sid").text);
        rig_edit_config(net.pe1, "[bgp]", policy);
        free(policy);
        assert_int_equal(way(), 3);
        set_link("p3", "east", LINK_DOWN);
        sim_wait(net.sim, 30 * MILLISECOND); /* less than IS-IS waits with its routes */
        assert_int_equal(way(), 4);
        assert_holds(path_field(0, "unused").text, "p3 no longer announces segment");
    }
}

static void compress_all(void)
{
    VECTOR_EACH(router, &net.sim->routers)
        rig_edit_config(*router, "::/48\n", "::/48\ncompress = next-csid\n");
    rig_settle(net.sim);
}

static void a_written_container_is_checked_router_by_router_and_a_function_is_no_router(void **state)
{
    start(state, COLORED "segments = 5f00:0:3:5:4::\n");
    compress_all();
    assert_field("show policies", "state", "up");
    set_power("p4", false);
    assert_holds(path_field(0, "unused").text, "IS-IS does not reach p4");
    sim_wait(net.sim, 1500 * SECOND);
    assert_field("show policies", "state", "fallback");
    rig_edit_config(net.pe1, "5f00:0:3:5:4::", "5f00:0:3:100::");
    assert_field("show policies", "state", "up");
}

/* No srv6d announces so little, so pe1's copy of the LSP is changed. */
static void lower_depths(unsigned router)
{
    struct isis *isis = node_instance(net.pe1->node, &isis_feature);
    isis_database_find(&isis->levels[1].database, (isis_id)router << 16)->content.depths =
        (struct isis_depths){.announced = true};
    isis->statistics.spf_runs++;
    sim_router_wake(net.pe1);
    sim_wait(net.sim, 10 * MILLISECOND);
}

static void lists_keep_to_the_announced_depths(void **state)
{
    start(state, COLORED "path = 9 segments 5f00:0:3::\npath = 1 dynamic avoid p2\n");
    assert_holds(path_field(1, "segments").text, "5f00:0:3:");
    lower_depths(3);
    assert_string_equal(path_field(0, "unused").text,
                        "it needs a depth (Segments Left) of 1 at p3, which announces 0");
    assert_null(strstr(path_field(1, "segments").text, "5f00:0:3:"));
    assert_int_equal(way(), 3);
    lower_depths(1);
    assert_holds(path_field(1, "unused").text, "needs a depth (Segments Left) of 1 at p3");
}

/* pe1 is in level 1 alone, where it has only a default route to pe5. */
static void a_written_path_into_another_area_is_watched(void **state)
{
    start(state, COLORED "path = 9 dynamic\n" TWO_PATHS "liveness = yes\n");
    rig_edit_config(net.pe1, "[isis]\n", "[isis]\nlevel = 1\n");
    rig_edit_config(sim_router_named(net.sim, "pe5"), "49.0001", "49.0002");
    for (size_t i = 1; i <= 3; i++)
        rig_edit_config(net.sim->routers.items[i], "[isis]\n", "[isis]\nlevel = 1-2\n");
    rig_settle(net.sim);
    assert_int_equal(way(), 3);
    assert_string_equal(path_field(0, "liveness").text, "up");
    assert_holds(path_field(2, "unused").text, "has the endpoint fd00::5");
    set_link("p3", "east", LINK_SILENT);
    sim_wait(net.sim, 310 * MILLISECOND);
    assert_int_equal(way(), 4);
}

/* pe1 is in level 1 behind p2, which leaks the locators of p3 and p4 to it. */
static void start_behind_a_border(void **state)
{
    start(state, COLORED TWO_PATHS "liveness = yes\nliveness-interval = 5000\n");
    rig_edit_config(net.pe1, "49.0001\n", "49.0002\nlevel = 1\n");
    rig_edit_config(sim_router_named(net.sim, "p2"), "49.0001\n", "49.0002\nlevel = 1-2\nleak = 5f00::/16\n");
    rig_settle(net.sim);
    assert_string_equal(path_field(0, "active").text, "true");
}

static void a_watched_path_stays_when_its_segment_is_no_longer_leaked(void **state)
{
    start_behind_a_border(state);
    rig_edit_config(sim_router_named(net.sim, "p2"), "leak = 5f00::/16\n", "");
    sim_wait(net.sim, SECOND);
    assert_string_equal(rig_field(net.pe1, "show routes 5f00:0:3::/48", "kind").text, "");
    assert_string_equal(path_field(0, "active").text, "true");
}

static void a_watched_path_goes_at_once_with_its_leaked_segment(void **state)
{
    start_behind_a_border(state);
    set_power("p3", false);
    sim_wait(net.sim, SECOND);
    assert_string_equal(path_field(0, "active").text, "false");
    assert_string_equal(path_field(1, "active").text, "true");
}

static void a_binding_sid_and_a_written_vpws_follow_the_policy_and_then_drop(void **state)
{
    start(state, "[policy bound]\nendpoint = fd00::5\npath = 1 dynamic avoid p2\n"
                 "[sid 5f00:0:1:b::]\nbehavior = End.B6.Encaps.Red\npolicy = bound\n"
                 "[policy outer]\ncolor = 10\nsegments = 5f00:0:1:b::\n");
    char *far_end =
        sim_text("[vpws line]\npolicy = bound\nsid = %s\n", rig_field(net.pe1, "show vpws", "sid").text);
    rig_edit_config(net.pe1, "[vpws line]\n", far_end);
    free(far_end);
    for (int router = 3; router <= 5; router++) {
        assert_int_equal(way(), router < 5 ? router : NOWHERE);
        assert_int_equal(way_of_frame("wire", 4), router < 5 ? router : NOWHERE);
        if (router < 5)
            set_power(router == 3 ? "p3" : "p4", false);
    }
    assert_int_equal(counters_read(net.pe1->node->router->state->counters, DROP_POLICY_DOWN), 2);
}

static void with_drop_a_colored_route_is_unusable_and_a_backup_serves(void **state)
{
    start(state, COLORED "segments = 5f00:0:3::\nfallback = drop\n");
    set_power("p3", false);
    assert_int_equal(way(), NOWHERE);
    assert_field("show policies", "state", "down");
    assert_field("show routes vrf red 10.0.5.0/24 all", "unused", "its policy has no valid path");
    assert_field("show bgp routes vrf red 10.0.5.0/24", "unused", "its policy has no valid path");
    char *backup = sim_text("route add red 10.0.5.0/24 sid %s backup",
                            rig_field(net.pe1, "show routes vrf red 10.0.5.0/24 all", "sid").text);
    assert_true(rig_succeeds(net.pe1, backup));
    free(backup);
    assert_int_equal(way(), 2);
    set_power("p3", true);
    assert_int_equal(way(), 3);
}

static void a_route_that_names_a_policy_drops_unless_told_otherwise(void **state)
{
    start(state, "[policy named]\nsegments = 5f00:0:3::\n");
    char *route = sim_text("65000:1\nroute = 10.0.5.1/32 sid %s policy named\n",
                           rig_field(net.pe1, "show routes vrf red 10.0.5.0/24", "sid").text);
    rig_edit_config(net.pe1, "65000:1\n", route);
    free(route);
    assert_int_equal(way(), 3);
    set_power("p3", false);
    assert_int_equal(way(), NOWHERE);
    assert_int_equal(counters_read(net.pe1->node->router->state->counters, DROP_POLICY_DOWN), 1);
    assert_field("show routes vrf red 10.0.5.1/32", "unused", "its policy has no valid path");
    rig_edit_config(net.pe1, "[policy named]\n", "[policy named]\nfallback = shortest\n");
    assert_int_equal(way(), 2);
    assert_field("show policies", "state", "fallback");
}

static void lines_of_one_preference_share_the_load_by_weight(void **state)
{
    start(state, COLORED "path = 5 segments 5f00:0:3:: weight 3\npath = 5 segments 5f00:0:4::\n");
    router_taken();
    for (unsigned flow = 1; flow <= 400; flow++)
        json_decref(rig_ask(net.pe1, "ping vrf red 10.0.5.1 count 1 flow %u", flow));
    assert_in_range(net.by_router[3], 270, 330);
    assert_int_equal(net.by_router[3] + net.by_router[4], 400);
    set_power("p3", false);
    assert_int_equal(way(), 4);
}

static void liveness_finds_a_silent_path_in_three_intervals(void **state)
{
    start(state, COLORED TWO_PATHS "liveness = yes\nliveness-interval = 10\n");
    assert_int_equal(way(), 3);
    assert_string_equal(path_field(1, "liveness").text, "up");
    set_link("p3", "east", LINK_SILENT);
    sim_wait(net.sim, 15 * MILLISECOND);
    assert_string_equal(path_field(0, "active").text, "true");
    sim_wait(net.sim, 16 * MILLISECOND);
    assert_int_equal(way(), 4);
    assert_string_equal(path_field(0, "unused").text, "its liveness fails: pe5 does not answer along it");
    set_link("p3", "east", LINK_WORKS);
    sim_wait(net.sim, 1100 * MILLISECOND);
    assert_int_equal(way(), 3);
    rig_edit_config(net.pe1, "liveness = yes\nliveness-interval = 10\n", "");
    net.requests = 0;
    sim_wait(net.sim, 5 * SECOND);
    assert_int_equal(net.requests, 0);
}

static void a_reload_takes_no_path_out_of_use(void **state)
{
    start(state, COLORED "path = 1 dynamic avoid p2\nfallback = drop\n");
    struct rig_monitor *monitor = rig_monitor_open(net.pe1);
    assert_int_equal(way(), 3);
    rig_edit_config(net.pe1, "fallback", "liveness = yes\nfallback");
    assert_int_equal(way(), 3);
    rig_edit_config(net.pe1, "avoid p2", "avoid p2 avoid fd00::3");
    assert_int_equal(way(), 4);
    rig_edit_config(net.pe1, "[bgp]", "[vrf blue]\n[bgp]");
    assert_int_equal(way(), 4);
    assert_int_equal(rig_monitor_count(monitor, "state", "down"), 0);
    assert_field("show policies", "packets", "4");
    rig_monitor_close(monitor);
}

static void a_dynamic_path_follows_the_network_and_names_the_constraint_that_leaves_none(void **state)
{
    start(state, COLORED "path = 1 dynamic avoid p2 avoid 0000.0000.0003\n");
    assert_int_equal(way(), 4);
    set_power("p4", false);
    assert_int_equal(way(), 2);
    assert_string_equal(path_field(0, "unused").text,
                        "`avoid 0000.0000.0003` leaves no path to pe5, with the constraints before it");
    rig_edit_config(net.pe1, "avoid p2 avoid 0000.0000.0003", "metric delay");
    assert_holds(path_field(0, "unused").text, "`metric delay` leaves no path to pe5");
    rig_edit_config(net.pe1, "metric delay", "avoid p3");
    assert_int_equal(way(), 2);
    assert_field("show policies", "state", "up");
    assert_string_equal(path_field(0, "segments").text, "[\"5f00:0:5::\"]");
}

static void a_policy_is_made_on_demand_while_a_next_hop_has_routes_of_its_color(void **state)
{
    start(state, "[policy fast]\ncolor = 10\npath = 1 dynamic avoid p2\n");
    assert_int_equal(way(), 3);
    assert_field("show policies", "endpoint", "fd00::5");
    rig_edit_config(net.pe1, "[policy fast]",
                    "[policy own]\ncolor = 10\nendpoint = fd00::5\nsegments = 5f00:0:4::\n[policy fast]");
    assert_int_equal(way(), 4);
    assert_string_equal(rig_field_where(net.pe1, "show policies", "name", "fast", "endpoint").text, "");
    rig_edit_config(net.pe1, "[policy own]\ncolor = 10\nendpoint = fd00::5\nsegments = 5f00:0:4::\n", "");
    assert_int_equal(way(), 3);
    for (int i = 0; i < 3; i++)
        rig_edit_config(sim_router_named(net.sim, "pe5"), "color = 10\n", "");
    rig_settle(net.sim);
    assert_int_equal(way(), 2);
    assert_int_equal(way_of_frame("lan", 0xff), 2);
    assert_field("show policies", "endpoint", "");
    assert_string_equal(path_field(0, "unused").text, "no route of color 10 needs this template");
    assert_string_equal(alarm_text().text, "");
}

static void of_several_colors_the_highest_with_a_valid_policy_counts(void **state)
{
    start(state, COLORED "segments = 5f00:0:4::\n[policy high]\ncolor = 20\nsegments = 5f00:0:3::\n");
    struct ip_addr pe5 = ip_from6(&sim_router_named(net.sim, "pe5")->node->router->address);
    struct color_steering *colors =
        color_steering_get(net.pe1->node->router->rib, (uint32_t[]){30, 20, 10}, 3, &pe5);
    assert_string_equal(steering_list(color_steering_of(colors), NULL).policy, "high");
    set_power("p3", false);
    assert_string_equal(steering_list(color_steering_of(colors), NULL).policy, "fast");
    color_steering_release(colors);
}

static void assert_frames_take(int router)
{
    assert_int_equal(way_of_frame("wire", 4), router);
    assert_int_equal(way_of_frame("lan", 4), router);
    assert_int_equal(way_of_frame("lan", 0xff), router);
}

static void colors_steer_an_evi_and_a_vpws(void **state)
{
    start(state, "[policy fast]\ncolor = 10\n" TWO_PATHS);
    send_frame("b", "lan", 4, 0xff);
    sim_wait(net.sim, SECOND);
    assert_frames_take(3);
    assert_field("show policies", "packets", "3");
    set_power("p3", false);
    assert_frames_take(4);
    set_power("p4", false);
    assert_frames_take(2);
    rig_edit_config(net.pe1, "color = 10\n", "color = 10\nfallback = drop\n");
    sim_wait(net.sim, SECOND);
    assert_frames_take(NOWHERE);
    assert_field("show vpws", "service", "down");
    set_power("p3", true);
    assert_frames_take(3);
}

static void without_isis_any_route_counts(void **state)
{
    net.sim = *state = rig_sim_new(1);
    net.pe1 = rig_router(net.sim, "pe1", "%s",
                         "[node]\naddress = fd00::1\n[port core]\ntype = tun\n[policy p]\n" TWO_PATHS
                         "[vrf default]\nroute = 5f00:0:4::/48 port core\n");
    rig_settle(net.sim);
    assert_string_equal(path_field(0, "unused").text, "no route leads to segment 5f00:0:3::");
    assert_string_equal(path_field(1, "active").text, "true");
    assert_true(rig_succeeds(net.pe1, "route add default ::/0 port core"));
    assert_string_equal(path_field(0, "active").text, "true");
    assert_true(rig_succeeds(net.pe1, "port down core"));
    assert_field("show policies", "state", "down");
}

/* All that a command answers, as text. For free(). */
static char *answer_to(const char *command)
{
    json_t *answer = rig_ask(net.pe1, "%s", command);
    char *text = json_dumps(answer, FIELD_DUMP_FLAGS);
    json_decref(answer);
    return text;
}

static void assert_answers(const char *command, const char *part)
{
    char *text = answer_to(command);
    if (!strstr(text, part))
        print_error("%s: %s\n", command, text);
    bool holds = strstr(text, part);
    free(text);
    assert_true(holds);
}

static void why_names_the_policy_that_drops_and_the_one_that_has_fallen_back(void **state)
{
    static const char *const questions[] = {"why vrf red 10.0.5.2", "why vpws line",
                                            "why evi 7 04:00:00:00:00:04"};
    start(state, COLORED "segments = 5f00:0:3::\n");
    assert_answers(questions[0], "along policy fast");
    assert_field(questions[0], "verdict", "ok");
    set_power("p3", false);
    assert_answers(questions[0], "as policy fast has no valid path");
    assert_field(questions[0], "verdict", "ok");
    rig_edit_config(net.pe1, "color = 10\n", "color = 10\nfallback = drop\n");
    sim_wait(net.sim, SECOND);
    for (size_t i = 0; i < COUNT_OF(questions); i++) {
        assert_answers(questions[i], "by policy fast, which has no valid path");
        assert_answers(questions[i], "IS-IS does not reach p3");
    }
    assert_holds(rig_field(net.pe1, "show vpws", "cause").text, "policy fast has no valid path");
}

/* No router announces the SID that p4 lacks, so its path counts as valid. */
static void why_and_audit_try_each_list_that_shares_the_load(void **state)
{
    start(state, COLORED "path = 5 segments 5f00:0:3:: weight 3\npath = 5 segments 5f00:0:4:99::\n");
    assert_field("why vrf red 10.0.5.2", "verdict", "fault");
    assert_field("why vrf red 10.0.5.2", "node_name", "p4");
    assert_answers("why vrf red 10.0.5.2", "\"share\":0.25");
    assert_answers("audit", "not along policy fast");
    rig_edit_config(net.pe1, "5f00:0:4:99::", "5f00:0:4::");
    assert_field("why vrf red 10.0.5.2", "verdict", "ok");
    assert_true(rig_succeeds(net.pe1, "audit"));
    assert_answers("explain port site src 10.0.1.2 dst 10.0.5.2", "follows policy fast");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
#define TEST(name) cmocka_unit_test_teardown(name, rig_free_sim)
        TEST(the_best_valid_path_is_used_and_then_the_shortest_way),
        TEST(a_policy_of_the_old_kind_leaves_a_dead_router_though_a_default_route_remains),
        TEST(an_end_x_goes_with_its_link),
        TEST(a_written_container_is_checked_router_by_router_and_a_function_is_no_router),
        TEST(lists_keep_to_the_announced_depths),
        TEST(a_written_path_into_another_area_is_watched),
        TEST(a_watched_path_stays_when_its_segment_is_no_longer_leaked),
        TEST(a_watched_path_goes_at_once_with_its_leaked_segment),
        TEST(a_binding_sid_and_a_written_vpws_follow_the_policy_and_then_drop),
        TEST(with_drop_a_colored_route_is_unusable_and_a_backup_serves),
        TEST(a_route_that_names_a_policy_drops_unless_told_otherwise),
        TEST(lines_of_one_preference_share_the_load_by_weight),
        TEST(liveness_finds_a_silent_path_in_three_intervals),
        TEST(a_reload_takes_no_path_out_of_use),
        TEST(a_dynamic_path_follows_the_network_and_names_the_constraint_that_leaves_none),
        TEST(a_policy_is_made_on_demand_while_a_next_hop_has_routes_of_its_color),
        TEST(of_several_colors_the_highest_with_a_valid_policy_counts),
        TEST(colors_steer_an_evi_and_a_vpws),
        TEST(without_isis_any_route_counts),
        TEST(why_names_the_policy_that_drops_and_the_one_that_has_fallen_back),
        TEST(why_and_audit_try_each_list_that_shares_the_load),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/*
 * Times all that a router does for its computed policies after a link has changed: the copy of the IS-IS
 * database, the searches, and the new encapsulations. The network is a square mesh with random metrics and
 * delays. The policies take turns at three metrics, and each avoids a router of its own.
 * Prints the milliseconds in all and of the longest slice, the policies that are up, and those that moved.
 */
#include <err.h>

#include "../unit/config_text.h"
#include "proto/isis/content_write.h"
#include "srv6d/os/process/clock.h"
#include "srv6d/proto/isis/sr_database.h"
#include "srv6d/rib/build.h"
#include "srv6d/rib/policy.h"
#include "srv6d/rib/rib.h"

enum {
    WAYS = 4,
    COLUMNS = 32,
    COSTS = 100
};

static unsigned routers;

static isis_id id_of(unsigned router)
{
    return (isis_id)(router + 1) << 16;
}

static struct isis_sid sid_of(unsigned router, unsigned function)
{
    enum behavior behavior = function ? BEHAVIOR_END_X : BEHAVIOR_END;
    struct isis_sid sid = {.address = {{0x5f}},
                           .code_point =
                               behavior_code_point(behavior, FLAVOR_PSP | FLAVOR_USD | FLAVOR_NEXT_CSID),
                           .structure = {32, 16, function ? 16 : 0, function ? 64 : 80}};
    put16(sid.address.bytes + 4, router + 1);
    put16(sid.address.bytes + 6, function);
    return sid;
}

/* The mesh wraps around. Router 0 lacks its first link if that is `cut`. */
static void announce(struct isis *isis, unsigned router, bool is_cut)
{
    const unsigned steps[WAYS] = {1, routers - 1, COLUMNS, routers - COLUMNS};
    uint8_t buffer[ISIS_ORIGINATED_LENGTH_MAX];
    struct isis_writer lsp = isis_pdu_begin(buffer, sizeof(buffer), ISIS_LSP, NULL);
    struct isis_sid end = sid_of(router, 0);
    struct isis_locator locator = {.prefix = {ip_from6(&end.address), 48}};
    isis_pdu_set_version(buffer, (struct isis_version){id_of(router), 1U + is_cut, 1200, 0});
    isis_write_identity(&lsp, &(struct isis_area){1, {0x49}}, false, false,
                        &(struct isis_content){.locators = {&locator, 1, 1}});
    isis_write_locator(&lsp, &locator, &end);
    for (unsigned way = is_cut; way < WAYS; way++) {
        unsigned neighbor = (router + steps[way]) % routers;
        uint64_t random = hash_mix(hash_mix(router + neighbor, way / 2), 1);
        struct isis_sid end_x = sid_of(router, 0xe000 + way);
        struct link_attributes attributes = {.has_delay = true,
                                             .has_te_metric = true,
                                             .delay = 1 + (uint16_t)(random >> 16) % COSTS,
                                             .te_metric = 1 + (uint16_t)(random >> 32) % COSTS};
        isis_write_link(&lsp, &(struct isis_link){.neighbor = id_of(neighbor),
                                                  .metric = 1 + (uint16_t)random % COSTS,
                                                  .local_id = way + 1,
                                                  .attributes = &attributes,
                                                  .sids = {&end_x, 1, 1}});
    }
    isis_database_put(&isis->levels[1].database, isis_lsp_new(isis_pdu_finish(&lsp), 0));
}

/* Each policy carries one route. A static route stands in for those that IS-IS would give the locators. */
static struct router *build_head(unsigned policies)
{
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    fputs("[node]\naddress = fd00::1\n[port core]\ntype = tun\n[vrf default]\nroute = 5f00::/16 port "
          "core\n[vrf red]\n",
          out);
    for (unsigned i = 0; i < policies; i++)
        fprintf(out, "route = fd01:%x::/32 sid 5f00:0:%x:100:: policy p%u\n", i, 2 + i % (routers - 1), i);
    for (unsigned i = 0; i < policies; i++) {
        unsigned endpoint = 1 + i % (routers - 1),
                 avoided = 1 + (endpoint + hash_mix(i, 2) % (routers - 2)) % (routers - 1);
        fprintf(out, "[policy p%u]\nendpoint = 5f00:0:%x::1\npath = 1 dynamic metric %s avoid %s\n", i,
                endpoint + 1, policy_metric_names[i % POLICY_METRIC_COUNT],
                isis_node_text(id_of(avoided)).text);
    }
    fclose(out);
    struct config *config = config_read_text("bench", text, length, stderr);
    free(text);
    if (!config)
        exit(1);
    struct router *router = router_build(config, NULL);
    port_set_link(&router->ports[0], true, 1500);
    rib_ports_changed(router->rib);
    rib_publish(router->rib);
    return router;
}

/* As a node's turns do. Gives the longest of them. */
static nanos follow(const struct isis *isis, struct rib *rib)
{
    nanos longest = 0, start = time_now();
    policies_set_database(rib, isis_sr_database(isis), true);
    for (bool has_more = true; has_more; start = time_now()) {
        has_more = policies_compute(rib);
        rib_publish(rib);
        longest = time_now() - start > longest ? time_now() - start : longest;
    }
    return longest;
}

static uint64_t count_switches(const struct rib *rib)
{
    uint64_t switches = 0;
    VECTOR_EACH(policy, policies_of(rib))
        switches += (*policy)->switches;
    return switches;
}

int main(int count, char **words)
{
    routers = count == 3 ? (unsigned)strtoul(words[1], NULL, 10) : 0;
    if (routers < 3 * COLUMNS || routers > ISIS_LSPS_MAX)
        errx(2, "usage: policy_paths ROUTERS POLICIES");
    static struct isis_circuit circuits[WAYS];
    static struct isis isis = {.runs = ISIS_LEVEL_2, .slot_count = WAYS};
    isis.id = id_of(0);
    for (unsigned way = 0; way < WAYS; way++) {
        circuits[way] = (struct isis_circuit){.port.id = way + 1, .slot = way, .adjacency.state = ISIS_UP};
        isis.circuits[way] = &circuits[way];
    }
    for (unsigned router = 0; router < routers; router++)
        announce(&isis, router, false);
    struct rib *rib = build_head((unsigned)strtoul(words[2], NULL, 10))->rib;
    follow(&isis, rib);
    uint64_t switches = count_switches(rib);
    announce(&isis, 0, true);
    nanos start = time_now(), longest = follow(&isis, rib), all = time_now() - start;
    size_t up = 0;
    VECTOR_EACH(policy, policies_of(rib))
        up += (*policy)->state == POLICY_UP;
    printf("%f %f %zu %lu\n", (double)all / MILLISECOND, (double)longest / MILLISECOND, up,
           (unsigned long)(count_switches(rib) - switches));
    return 0;
}

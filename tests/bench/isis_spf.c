/* Times SPF with all repair paths, on a ring with random chords. Prints milliseconds, routes and repairs. */
#include <err.h>

#include "proto/isis/content_write.h"
#include "srv6d/os/process/clock.h"
#include "srv6d/packet/headers.h"
#include "srv6d/proto/isis/routes.h"

#include <stdio.h>

enum {
    LINKS = 4,
    METRICS = 100
};

struct tally {
    size_t routes, protected;
};

static isis_id id_of(unsigned router)
{
    return (isis_id)(router + 1) << 16;
}

static struct isis_sid sid_of(unsigned router, unsigned function)
{
    struct isis_sid sid = {
        .address = {{0x5f}},
        .code_point = behavior_code_point(function ? BEHAVIOR_END_X : BEHAVIOR_END, FLAVOR_PSP | FLAVOR_USD)};
    put16(sid.address.bytes + 4, router);
    put16(sid.address.bytes + 6, function);
    return sid;
}

/* A locator, an address and four links. */
static struct isis_lsp *lsp_of(unsigned router, const unsigned neighbors[LINKS])
{
    uint8_t buffer[ISIS_ORIGINATED_LENGTH_MAX];
    struct isis_writer lsp = isis_pdu_begin(buffer, sizeof(buffer), ISIS_LSP, NULL);
    struct isis_sid end = sid_of(router, 0), host = end;
    struct isis_locator locator = {.prefix = {ip_from6(&end.address), 48}};
    host.address.bytes[0] = 0xfd;
    isis_pdu_set_version(buffer, (struct isis_version){id_of(router), 1, 1200, 0});
    isis_write_identity(&lsp, &(struct isis_area){3, {0x49, 0, 1}}, false, false,
                        &(struct isis_content){.locators = {&locator, 1, 1}});
    isis_write_locator(&lsp, &locator, &end);
    isis_write_prefix(&lsp, &(struct isis_prefix){.prefix = locator.prefix});
    isis_write_prefix(&lsp, &(struct isis_prefix){.prefix = {ip_from6(&host.address), 128}});
    for (unsigned i = 0; i < LINKS; i++) {
        struct isis_sid end_x = sid_of(router, 0xe000 + i);
        struct isis_link link = {.neighbor = id_of(neighbors[i]),
                                 .metric = 1 + hash_mix(router + neighbors[i], 0) % METRICS,
                                 .local_id = i + 1,
                                 .sids = {&end_x, 1, 1}};
        isis_write_link(&lsp, &link);
    }
    return isis_lsp_new(isis_pdu_finish(&lsp), 0);
}

/* Two rings: one in the routers' order, and one shuffled. */
static void fill(struct isis_database *database, unsigned count)
{
    unsigned *order = memory_new(count * sizeof(*order));
    for (unsigned i = 0; i < count; i++) {
        unsigned other = hash_mix(i, 1) % (i + 1);
        order[i] = order[other];
        order[other] = i;
    }
    for (unsigned i = 0; i < count; i++) {
        unsigned router = order[i];
        isis_database_put(
            database, lsp_of(router, (unsigned[]){(router + 1) % count, (router + count - 1) % count,
                                                  order[(i + 1) % count], order[(i + count - 1) % count]}));
    }
    free(order);
}

static void count_route(void *context, const struct isis_route *route)
{
    struct tally *tally = context;
    tally->routes += !!route->first_hops;
    tally->protected += route->repair.exists || route->first_hops & (route->first_hops - 1);
}

int main(int count, char **words)
{
    unsigned routers = count == 2 ? (unsigned)strtoul(words[1], NULL, 10) : 0;
    if (routers < 3 || routers > ISIS_LSPS_MAX)
        errx(2, "usage: isis_spf ROUTERS");
    struct isis_database database = {0};
    struct isis_routes routes;
    struct tally tally = {0};
    struct isis_spf_root root = {.id = id_of(0),
                                 .databases = {NULL, &database},
                                 .ti_lfa = true,
                                 .first_hops.circuit_ids = {1, 2, 3, 4},
                                 .with_next_hop = {0xf, 0xf}};
    fill(&database, routers);
    isis_routes_init(&routes, count_route, &tally);
    nanos start = time_now();
    isis_routes_compute(&routes, &root);
    printf("%f %zu %zu\n", (double)(time_now() - start) / MILLISECOND, tally.routes, tally.protected);
    isis_routes_free(&routes);
    isis_database_free(&database);
    return 0;
}

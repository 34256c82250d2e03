/*
 * Times SPF with all repair paths, on a ring with random chords. With flexible algorithms, those protect the
 * next router too. Prints milliseconds, routes and repairs.
 */
#include <err.h>

#include "proto/isis/content_write.h"
#include "srv6d/os/process/clock.h"
#include "srv6d/packet/headers.h"
#include "srv6d/proto/isis/routes.h"

#include <stdio.h>

enum {
    LINKS = 4,
    METRICS = 100,
    ALGORITHMS = 4
};

struct tally {
    size_t routes, protected;
};

static isis_id id_of(unsigned router)
{
    return (isis_id)(router + 1) << 16;
}

/* `plane` is zero for plain routing, and from 1 for the flexible algorithms. */
static struct isis_sid sid_of(unsigned plane, unsigned router, unsigned function)
{
    struct isis_sid sid = {
        .address = {{0x5f, 0, 0, (uint8_t)plane}},
        .algorithm = plane ? FLEX_ALGORITHM_MIN - 1 + plane : 0,
        .code_point = behavior_code_point(function ? BEHAVIOR_END_X : BEHAVIOR_END, FLAVOR_PSP | FLAVOR_USD)};
    put16(sid.address.bytes + 4, router);
    put16(sid.address.bytes + 6, function);
    return sid;
}

static struct algorithm_set first_algorithms(unsigned count)
{
    struct algorithm_set set = {0};
    for (unsigned i = 0; i < count; i++)
        algorithm_add(&set, FLEX_ALGORITHM_MIN + i);
    return set;
}

static void write_link(struct isis_writer *lsp, unsigned router, unsigned place, unsigned neighbor,
                       unsigned algorithms)
{
    uint64_t draw = hash_mix(router + neighbor, 0);
    struct isis_sid end_xs[1 + ALGORITHMS];
    struct link_attributes attributes = {.has_delay = true,
                                         .has_te_metric = true,
                                         .delay = 1 + (draw >> 16) % METRICS,
                                         .te_metric = 1 + (draw >> 32) % METRICS};
    /* Some chords are excluded from the last algorithm. */
    if (place >= LINKS / 2 && draw >> 48 & 1)
        affinity_add(&attributes.affinities, 0);
    for (unsigned plane = 0; plane <= algorithms; plane++)
        end_xs[plane] = sid_of(plane, router, 0xe000 + place);
    isis_write_link(lsp, &(struct isis_link){.neighbor = id_of(neighbor),
                                             .metric = 1 + draw % METRICS,
                                             .local_id = place + 1,
                                             .sids = {.items = end_xs, .count = 1 + algorithms},
                                             .attributes = algorithms ? &attributes : NULL});
}

/* An address, a locator in each algorithm, and four links. */
static struct isis_lsp *lsp_of(unsigned router, const unsigned neighbors[LINKS], unsigned algorithms)
{
    uint8_t buffer[ISIS_ORIGINATED_LENGTH_MAX];
    struct isis_writer lsp = isis_pdu_begin(buffer, sizeof(buffer), ISIS_LSP, NULL);
    struct isis_sid host = sid_of(0, router, 0);
    struct isis_locator locator = {.prefix = {ip_from6(&host.address), 48}};
    struct isis_content own = {.locators = {&locator, 1, 1}, .algorithms = first_algorithms(algorithms)};
    host.address.bytes[0] = 0xfd;
    isis_pdu_set_version(buffer, (struct isis_version){id_of(router), 1, 1200, 0});
    isis_write_identity(&lsp, &(struct isis_area){3, {0x49, 0, 1}}, false, false, &own);
    for (unsigned i = 0; !router && i < algorithms; i++)
        isis_write_definition(&lsp, &own,
                              &(struct isis_definition){.algorithm = FLEX_ALGORITHM_MIN + i,
                                                        .metric_type = i % METRIC_TYPE_COUNT,
                                                        .rules[RULE_EXCLUDE].words = {i == ALGORITHMS - 1}});
    isis_write_prefix(&lsp, &(struct isis_prefix){.prefix = locator.prefix});
    isis_write_prefix(&lsp, &(struct isis_prefix){.prefix = {ip_from6(&host.address), 128}});
    for (unsigned plane = 0; plane <= algorithms; plane++) {
        struct isis_sid end = sid_of(plane, router, 0);
        isis_write_locator(
            &lsp, &(struct isis_locator){.prefix = {ip_from6(&end.address), 48}, .algorithm = end.algorithm},
            &end);
    }
    for (unsigned i = 0; i < LINKS; i++)
        write_link(&lsp, router, i, neighbors[i], algorithms);
    return isis_lsp_new(isis_pdu_finish(&lsp), 0);
}

/* Two rings: one in the routers' order, and one shuffled. */
static void fill(struct isis_database *database, unsigned count, unsigned algorithms)
{
    unsigned *order = memory_new(count * sizeof(*order));
    for (unsigned i = 0; i < count; i++) {
        unsigned other = hash_mix(i, 1) % (i + 1);
        order[i] = order[other];
        order[other] = i;
    }
    for (unsigned i = 0; i < count; i++) {
        unsigned router = order[i];
        isis_database_put(database,
                          lsp_of(router,
                                 (unsigned[]){(router + 1) % count, (router + count - 1) % count,
                                              order[(i + 1) % count], order[(i + count - 1) % count]},
                                 algorithms));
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
    unsigned routers = count == 3 ? (unsigned)strtoul(words[1], NULL, 10) : 0,
             algorithms = routers ? (unsigned)strtoul(words[2], NULL, 10) : 0;
    if (routers < 3 || routers > ISIS_LSPS_MAX || algorithms > ALGORITHMS)
        errx(2, "usage: isis_spf ROUTERS ALGORITHMS");
    struct isis_database database = {0};
    struct isis_routes routes;
    struct tally tally = {0};
    struct isis_spf_root root = {.id = id_of(0),
                                 .databases = {NULL, &database},
                                 .ti_lfa = true,
                                 .protection = algorithms ? PROTECT_NODE : PROTECT_LINK,
                                 .algorithms = first_algorithms(algorithms),
                                 .first_hops.circuit_ids = {1, 2, 3, 4},
                                 .with_next_hop = {0xf, 0xf}};
    fill(&database, routers, algorithms);
    isis_routes_init(&routes, count_route, &tally);
    nanos start = time_now();
    isis_routes_compute(&routes, &root);
    printf("%f %zu %zu\n", (double)(time_now() - start) / MILLISECOND, tally.routes, tally.protected);
    isis_routes_free(&routes);
    isis_database_free(&database);
    return 0;
}

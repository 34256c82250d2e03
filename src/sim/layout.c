/*
 * Stress layout by stochastic gradient descent: each two vertices in turn are moved toward the distance that
 * their hops call for, by less in each round. It uses no function but sqrt(), whose result is exact
 * everywhere.
 */
#include "layout.h"

#include <math.h>

#include "sim.h"

#define COOLING 0.8
#define LAST_STEP 0.002
/* Vertices that are nearer than this are pushed apart at the end, so that their labels do not overlap. */
#define ROOM 0.62

enum {
    /* A small graph is laid out several times, as one try may leave a fold. */
    WORK_MAX = 200000,
    TRIES_MAX = 8,
    SPREADING_ROUNDS = 30
};

struct term {
    uint16_t one, other, hops;
};

struct graph {
    size_t count;
    VECTOR(struct term) terms;
    unsigned diameter;
    uint64_t random;
};

/* Relaxes all edges until nothing changes. Parts that are not joined get UINT16_MAX. */
static void count_hops(uint16_t *hops, size_t count, size_t start, const struct layout_edge *edges,
                       size_t edge_count)
{
    memset(hops, 0xff, count * sizeof(*hops));
    hops[start] = 0;
    for (bool has_changed = true; has_changed;) {
        has_changed = false;
        for (size_t i = 0; i < 2 * edge_count; i++) {
            size_t from = edges[i / 2].ends[i % 2], to = edges[i / 2].ends[1 - i % 2];
            if (hops[from] + 1 < hops[to]) {
                hops[to] = (uint16_t)(hops[from] + 1);
                has_changed = true;
            }
        }
    }
}

static void list_terms(struct graph *graph, const struct layout_edge *edges, size_t edge_count)
{
    uint16_t *hops = memory_new(graph->count * sizeof(*hops));
    for (size_t one = 0; one < graph->count; one++) {
        count_hops(hops, graph->count, one, edges, edge_count);
        for (size_t other = one + 1; other < graph->count; other++) {
            VECTOR_PUSH(&graph->terms, (struct term){(uint16_t)one, (uint16_t)other, hops[other]});
            graph->diameter =
                hops[other] != UINT16_MAX && hops[other] > graph->diameter ? hops[other] : graph->diameter;
        }
    }
    VECTOR_EACH(term, &graph->terms)
        term->hops = term->hops == UINT16_MAX ? (uint16_t)(graph->diameter + 1) : term->hops;
    free(hops);
}

static double distance(struct point one, struct point other)
{
    return sqrt((one.x - other.x) * (one.x - other.x) + (one.y - other.y) * (one.y - other.y)) + 1e-9;
}

static void move_toward(struct point *one, struct point *other, double wanted, double share)
{
    double length = distance(*one, *other), part = share * (length - wanted) / length / 2;
    struct point shift = {(one->x - other->x) * part, (one->y - other->y) * part};
    *one = (struct point){one->x - shift.x, one->y - shift.y};
    *other = (struct point){other->x + shift.x, other->y + shift.y};
}

static void shuffle(struct graph *graph)
{
    struct term *terms = graph->terms.items;
    for (size_t i = graph->terms.count; i > 1; i--) {
        size_t other = sim_random(&graph->random) % i;
        struct term kept = terms[i - 1];
        terms[i - 1] = terms[other];
        terms[other] = kept;
    }
}

/* Gives the stress that is left. */
static double descend(struct graph *graph, struct point *places)
{
    double stress = 0, step = (graph->diameter + 1.0) * (graph->diameter + 1.0);
    for (size_t i = 0; i < graph->count; i++) {
        places[i].x = (double)(sim_random(&graph->random) % 100000) / 100000;
        places[i].y = (double)(sim_random(&graph->random) % 100000) / 100000;
    }
    while ((step *= COOLING) > LAST_STEP) {
        shuffle(graph);
        VECTOR_EACH(term, &graph->terms)
            move_toward(&places[term->one], &places[term->other], term->hops,
                        fmin(1, step / term->hops / term->hops));
    }
    VECTOR_EACH(term, &graph->terms) {
        double error = distance(places[term->one], places[term->other]) / term->hops - 1;
        stress += error * error;
    }
    return stress;
}

static void spread(const struct graph *graph, struct point *places)
{
    for (unsigned round = 0; round < SPREADING_ROUNDS; round++)
        VECTOR_EACH(term, &graph->terms)
            if (distance(places[term->one], places[term->other]) < ROOM)
                move_toward(&places[term->one], &places[term->other], ROOM, 0.5);
}

/* Turns the principal axis onto x, with the first vertex toward the top left. */
static void straighten(struct point *places, size_t count)
{
    struct point middle = {0}, least = {INFINITY, INFINITY};
    double xx = 0, yy = 0, xy = 0;
    for (size_t i = 0; i < count; i++)
        middle =
            (struct point){middle.x + places[i].x / (double)count, middle.y + places[i].y / (double)count};
    for (struct point *place = places; place < places + count; place++) {
        *place = (struct point){place->x - middle.x, place->y - middle.y};
        xx += place->x * place->x;
        yy += place->y * place->y;
        xy += place->x * place->y;
    }
    struct point axis = {(xx - yy) / 2 + distance((struct point){(xx - yy) / 2, xy}, (struct point){0}), xy};
    double length = distance(axis, (struct point){0});
    for (struct point *place = places; place < places + count; place++)
        *place = (struct point){(place->x * axis.x + place->y * axis.y) / length,
                                (place->y * axis.x - place->x * axis.y) / length};
    struct point flip = {places->x > 0 ? -1 : 1, places->y > 0 ? -1 : 1};
    for (struct point *place = places; place < places + count; place++) {
        *place = (struct point){place->x * flip.x, place->y * flip.y};
        least = (struct point){fmin(least.x, place->x), fmin(least.y, place->y)};
    }
    for (struct point *place = places; place < places + count; place++)
        *place = (struct point){place->x - least.x, place->y - least.y};
}

struct point *layout_place(size_t count, const struct layout_edge *edges, size_t edge_count)
{
    struct graph graph = {.count = count};
    struct point *best = memory_new(count * sizeof(*best)), *places = memory_new(count * sizeof(*places));
    double least_stress = INFINITY;
    list_terms(&graph, edges, edge_count);
    for (size_t tries = 0; !tries || (tries < TRIES_MAX && tries * graph.terms.count < WORK_MAX); tries++) {
        double stress = descend(&graph, places);
        if (stress < least_stress)
            memcpy(best, places, count * sizeof(*best));
        least_stress = fmin(stress, least_stress);
    }
    spread(&graph, best);
    straighten(best, count);
    VECTOR_FREE(&graph.terms);
    free(places);
    return best;
}

/*
 * The score of `why`: see docs/why-score.md. A seed gives a healthy network (world.c, operator.c). A case is
 * a fork of it with a blind change (change.c, values.c). The customers' packets say who is harmed (harm.c),
 * the change says who is to blame (truth.c), and the answer of `why` is graded against that (case.c). Nothing
 * here looks at how `why` works.
 */
#pragma once

#include "../soak/plan.h"
#include "document.h"
#include "sim/stand_in.h"
#include "srv6d/config/sections.h"

enum mode {
    MODE_SINGLE,
    MODE_PAIRS,
    MODE_UNVALIDATED,
    MODE_LIMITED,
    MODE_AREAS,
    MODE_POLICIES,
    MODE_ALGORITHMS,
    MODE_MIXED,
    MODE_COUNT
};

enum {
    CHANGES_MAX = 2,
    FULL_SIZE = 1500,
    KIND_SIZE = 2 * WORD_SIZE + 16,
    LINE_SIZE = 512
};

/* A bit for each of the plan's routers. */
typedef unsigned router_set;

/* Two addresses of one family, of two hosts that should reach each other. */
struct pair {
    const struct plan_host *hosts[2];
    struct ip_addr addresses[2];
};

/* An end of a link that loses frames by chance, or all above a size that no router knows of. */
struct bad_end {
    struct sim_end *end;
    uint32_t loss;
    unsigned hidden_mtu;
};

struct world {
    uint64_t seed;
    enum mode mode;
    struct plan *plan;
    struct document documents[ROUTERS_MAX]; /* as they are before any change */
    prefix_list addresses[HOSTS_MAX];
    VECTOR(struct pair) pairs;

    /* Once it runs. Its links and routers are in the plan's order. */
    struct sim *sim;
    struct sim_site *sites[HOSTS_MAX][LEGS_MAX]; /* a host behind a CE has only the first */
    nanos quiet_time;
    VECTOR(struct bad_end) bad_ends;
    struct measurement *measurement; /* while there is one */
};

static inline size_t router_index(const struct world *world, const struct plan_router *router)
{
    return (size_t)(router - world->plan->routers);
}

/* Empty for NULL. */
static inline router_set just(const struct plan_router *router)
{
    return router ? 1U << (router->number - 1) : 0;
}

static inline router_set pes_of(const struct plan_host *host)
{
    router_set pes = 0;
    PLAN_EACH(leg, host->legs, host->leg_count)
        pes |= just(leg->service->router);
    return pes;
}

static inline struct sim_router *running(const struct world *world, const struct plan_router *router)
{
    return world->sim->routers.items[router_index(world, router)];
}

/* operator.c */

/* Writes the documents: the plan's configs, with what an operator would add. */
void operator_write_configs(struct world *world, uint64_t *random);
struct stanza *service_stanza(const struct world *world, const struct service *service);

/* world.c */

struct world *world_plan(uint64_t seed, enum mode mode);
/* False unless it settles, and every pair is unharmed. */
bool world_start(struct world *world, bool logs, struct problem *problem);
/* False if it still changes after a minute. */
bool world_settle(struct world *world);

/* harm.c */

enum harm {
    HARM_NONE,
    HARM_BORDERLINE, /* a loss too near 5% to call */
    HARM_DONE
};

struct finding {
    enum harm harm;
    double loss;                       /* there and back, of the worst flows */
    unsigned sent[2], lost[2], mtu[2]; /* by the host that sends */
    bool is_misdelivered;              /* another host with the same address has got packets */
    /* For each host: its PEs that its lost packets went to, or with no harm those that carried its packets.
     */
    router_set witnesses[2];
};

extern const struct sim_observer harm_observer; /* its context is the world */
/* With few flows and little patience, so it may be wrong either way. One finding for each pair, for free().
 */
struct finding *harm_screen(struct world *world);
struct finding harm_measure(struct world *world, const struct pair *pair);

/* values.c */

/* Another value for the key, which may be invalid. `old` is empty if the key has no value so far. */
void value_draw(const struct world *world, const struct document *document, const struct key *key,
                const char *old, char value[VALUE_SIZE], uint64_t *random);
/* Splits a value at blanks and commas. */
struct tokens {
    char items[VALUE_SIZE / 8][WORD_SIZE];
    size_t count;
};
struct tokens tokens_of(const char *value);

/* change.c */

enum action {
    DELETE_LINE,
    DELETE_SECTION,
    CHANGE_VALUE,
    CHANGE_DEFAULT,
    CUT_LINK,
    SILENCE_LINK,
    LOSE_FRAMES,
    SET_MTU,
    HIDE_MTU,
    CUT_POWER
};

struct change {
    enum action action;
    const struct plan_router *router; /* unless it is of a link */
    /* Of a config. */
    const struct stanza *stanza;
    struct key_line old; /* its key is empty for a whole section */
    char value[VALUE_SIZE];
    char *config; /* the whole new text */
    /* Of a link. */
    const struct wire *wire;
    unsigned end, amount;

    char kind[KIND_SIZE], text[LINE_SIZE];
};

/* One that the router's parser accepts. It is made on top of `earlier`, which may be NULL. */
struct change change_draw(const struct world *world, const struct change *earlier, uint64_t *random);
/* False if the router refuses it after all. */
bool change_apply(struct world *world, const struct change *change);

/* truth.c */

/* The routers that were changed. A CE's PEs stand for it, and a link's ends for the link. */
router_set truth_changed(const struct change *change);
/* Those, and the others that may be named when this pair is harmed. */
router_set truth_of(const struct world *world, const struct change *change, const struct pair *pair);

/* case.c */

enum outcome {
    /* After a harmful change. */
    RIGHT,
    SAID_OK,
    WRONG,
    NAMELESS,
    UNKNOWN,
    NO_ANSWER,
    /* After a harmless one. */
    HARMLESS_OK,
    HARMLESS_FAULT,
    HARMLESS_UNKNOWN,
    HARMLESS_NO_ANSWER,
    /* Not graded. */
    BORDERLINE,
    UNSTEADY,
    NOBODY_TO_ASK,
    REFUSED,
    /* Faults of the router, or of this program. */
    CRASHED,
    UNHEALTHY,
    OUTCOME_COUNT
};

/* It goes through a pipe in one piece. */
struct grade {
    enum outcome outcome;
    bool names_changed;         /* and not its counterpart */
    bool both_harm, names_both; /* of a pair of changes */
    nanos answer_time;
    char kind[KIND_SIZE], line[4 * LINE_SIZE];
};

struct score_case {
    char id[WORD_SIZE];
    struct change changes[CHANGES_MAX];
    size_t change_count;
    uint64_t random;
    /* To look into one case. */
    const char *folder;
    struct words commands; /* each a router's name and a command, to be run before `why` */
};

extern const char *const mode_names[MODE_COUNT];
struct score_case case_draw(const struct world *world, unsigned number);
void case_free(struct score_case *drawn);
/* Leaves the world changed. */
void case_run(struct world *world, struct score_case *drawn, struct grade *grade);
/* Runs it in a process of its own, for a limited time. Gives the wait status. */
int run_apart(void (*run)(void *context), void *context);
/* Zeroed, and shared with the processes that are forked later. */
void *shared_memory(size_t size);

/* replay.c */

/* The lab, the configs, and a script for srv6sim that ends with the question. */
void replay_write(const struct world *world, const struct score_case *drawn, const char *question);
/* Prints the answer as srv6ctl would. `line` starts with a router's name. */
void replay_command(const struct world *world, const char *line);

/* tally.c */

struct counts {
    char kind[KIND_SIZE];
    unsigned of[OUTCOME_COUNT];
};

struct tally {
    struct counts total;
    VECTOR(struct counts) kinds;
    unsigned names_changed, both_harm, names_both, late;
    nanos longest;
};

extern const char *const outcome_names[OUTCOME_COUNT];
bool grade_is_miss(const struct grade *grade);
void tally_add(struct tally *tally, const struct grade *grade);
unsigned counts_harmful(const struct counts *counts);
/* False if a limit is missed. */
bool tally_print(struct tally *tally, enum mode mode);

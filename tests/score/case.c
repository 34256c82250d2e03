/* One case: the change, the search for a harmed pair, the question, and its grade. */
#include <err.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../unit/sim_rig.h"
#include "score.h"
#include "srv6d/command/field.h"

enum {
    CPU_SECONDS_MAX = 60, /* a process that takes more hangs */
    HARMLESS_QUESTIONS = 2
};

const char *const mode_names[MODE_COUNT] = {
    [MODE_SINGLE] = "single",         [MODE_PAIRS] = "pairs", [MODE_UNVALIDATED] = "unvalidated",
    [MODE_LIMITED] = "limited",       [MODE_AREAS] = "areas", [MODE_POLICIES] = "policies",
    [MODE_ALGORITHMS] = "algorithms", [MODE_MIXED] = "mixed"};

struct question {
    const struct pair *pair;
    struct finding finding;
    const struct plan_router *pe; /* NULL if there is none to ask */
    char command[LINE_SIZE / 2];
};

/* What a forked process needs. */
struct errand {
    struct world *world;
    const struct change *change;
    uint8_t *harms; /* a bit of each pair's is set if the change alone harms it */
    unsigned bit;
    const char *line;
};

int run_apart(void (*run)(void *context), void *context)
{
    int status;
    fflush(stdout);
    pid_t child = fork();
    if (!child) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        setrlimit(RLIMIT_CPU, &(struct rlimit){CPU_SECONDS_MAX, CPU_SECONDS_MAX + 1});
        run(context);
        fflush(stdout);
        _exit(0);
    }
    if (child < 0 || waitpid(child, &status, 0) < 0)
        err(2, "cannot run a process");
    return status;
}

void *shared_memory(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED)
        err(2, "mmap");
    return memory;
}

struct score_case case_draw(const struct world *world, unsigned number)
{
    struct score_case drawn = {.random = hash_mix(hash_mix(1, world->seed), number),
                               .change_count = world->mode == MODE_PAIRS ? 2 : 1};
    snprintf(drawn.id, sizeof(drawn.id), "%s-%llu-%u", mode_names[world->mode],
             (unsigned long long)world->seed, number);
    for (size_t i = 0; i < drawn.change_count; i++)
        drawn.changes[i] = change_draw(world, i ? drawn.changes : NULL, &drawn.random);
    return drawn;
}

void case_free(struct score_case *drawn)
{
    PLAN_EACH(change, drawn->changes, drawn->change_count)
        free(change->config);
}

/* The hosts' caches would hide for a while what the change has done. */
static bool settle(struct world *world)
{
    bool has_settled = world_settle(world);
    VECTOR_EACH(site, &world->sim->sites)
        sim_site_forget_neighbors(*site);
    return has_settled;
}

static void try_alone(void *context)
{
    const struct errand *errand = context;
    struct world *world = errand->world;
    world->sim->observer.log = NULL;
    if (!change_apply(world, errand->change))
        return;
    settle(world);
    struct finding *findings = harm_screen(world);
    for (size_t i = 0; i < world->pairs.count; i++)
        errand->harms[i] |= findings[i].harm == HARM_DONE ? errand->bit : 0;
    free(findings);
}

/* For each pair, a bit for each of two changes that harms it alone. Two edits of one config are not told
 * apart. */
static const uint8_t *harms_alone(struct world *world, const struct score_case *drawn)
{
    uint8_t *harms = shared_memory(world->pairs.count);
    const struct change *changes = drawn->changes;
    if (drawn->change_count < 2 ||
        (changes[0].config && changes[1].config && changes[0].router == changes[1].router))
        return harms;
    for (unsigned i = 0; i < 2 && (!i || memchr(harms, 1, world->pairs.count)); i++)
        run_apart(try_alone, &(struct errand){world, &changes[i], harms, .bit = 1U << i});
    return harms;
}

/* False if the PE is off, or has the service no longer. */
static bool phrase(const struct world *world, struct question *question, size_t near, const struct leg *leg,
                   bool by_mac)
{
    const struct pair *pair = question->pair;
    const struct service *service = leg->service;
    const struct sim_router *pe = running(world, service->router);
    if (host_kind(pair->hosts[!near]) == SERVICE_VRF && service->irb)
        service = service->irb;
    const struct stanza *stanza = service_stanza(world, service);
    struct document now = document_read(pe->config.text);
    bool has_service = pe->node && document_find(&now, stanza->kind, stanza->title);
    document_free(&now);
    struct address_text ends[2];
    for (size_t i = 0; i < 2; i++)
        ends[i] = by_mac && service->kind == SERVICE_EVI
                      ? mac_text(&world->sites[pair->hosts[i]->index][0]->mac)
                      : ip_text(&pair->addresses[i]);
    if (service->kind == SERVICE_VPWS)
        snprintf(question->command, sizeof(question->command), "why vpws %s", stanza->title);
    else
        snprintf(question->command, sizeof(question->command), "why %s %s %s from %s", stanza->kind,
                 stanza->title, ends[!near].text, ends[near].text);
    return has_service;
}

/* Measures the pair, and draws one of the PEs that have seen what became of its packets. */
static struct question prepare(struct world *world, const struct pair *pair, uint64_t *random)
{
    struct question chosen = {pair, .finding = harm_measure(world, pair)}, question = chosen;
    size_t entries = 0;
    bool by_mac = chance(random, 50);
    for (size_t near = 0; near < 2; near++)
        PLAN_EACH(leg, pair->hosts[near]->legs, pair->hosts[near]->leg_count) {
            question.pe = leg->service->router;
            if (question.finding.witnesses[near] & just(question.pe) &&
                phrase(world, &question, near, leg, by_mac) && !draw(random, ++entries))
                chosen = question;
        }
    return chosen;
}

static bool has_name(const struct world *world, const struct plan_router *router, const char *name)
{
    const struct node *node = running(world, router)->node;
    return !strcmp(name, router->name) || (node && !strcmp(name, node->router->config->node.name));
}

/* As its own or a port's, or in its locator; before the change or now. */
static bool has_address(const struct world *world, const struct plan_router *router,
                        const struct ip_addr *address)
{
    struct document now = document_read(running(world, router)->config.text);
    const struct document *documents[] = {&world->documents[router_index(world, router)], &now};
    bool has = false;
    for (size_t i = 0; i < COUNT_OF(documents); i++)
        VECTOR_EACH(stanza, &documents[i]->stanzas) {
            bool is_locator = !strcmp((*stanza)->kind, "locator");
            const struct key_line *setting = stanza_find(*stanza, is_locator ? "prefix" : "address");
            if (!setting || !(is_locator || !strcmp((*stanza)->kind, "node") || stanza_find(*stanza, "isis")))
                continue;
            struct tokens tokens = tokens_of(setting->value);
            struct ip_prefix own;
            for (size_t j = 0; j < tokens.count; j++)
                has |= prefix_from_text(tokens.items[j], &own) &&
                       (is_locator ? prefix_contains(&own, address) : SAME(&own.addr, address));
        }
    document_free(&now);
    return has;
}

/* By `node_name`, or without a name that any router has, by `node`. */
static router_set named_by(const struct world *world, const json_t *result)
{
    router_set by_name = 0, by_address = 0;
    struct ip_addr address;
    PLAN_EACH(router, world->plan->routers, world->plan->router_count)
        by_name |= has_name(world, router, field_get_text(result, "node_name")) ? just(router) : 0;
    if (by_name || !ip_from_text(field_get_text(result, "node"), &address))
        return by_name;
    PLAN_EACH(router, world->plan->routers, world->plan->router_count)
        by_address |= has_address(world, router, &address) ? just(router) : 0;
    return by_address;
}

static enum outcome outcome_of(const json_t *result, bool is_harmed, bool is_right)
{
    const char *verdict = field_get_text(result, "verdict");
    bool names_any = *field_get_text(result, "node") || *field_get_text(result, "node_name");
    if (!strcmp(verdict, "ok"))
        return is_harmed ? SAID_OK : HARMLESS_OK;
    if (!strcmp(verdict, "fault"))
        return !is_harmed ? HARMLESS_FAULT : is_right ? RIGHT : names_any ? WRONG : NAMELESS;
    if (!strcmp(verdict, "unknown"))
        return is_harmed ? UNKNOWN : HARMLESS_UNKNOWN;
    return is_harmed ? NO_ANSWER : HARMLESS_NO_ANSWER;
}

static void print_finding(FILE *out, const struct pair *pair, const struct finding *finding)
{
    fprintf(out, "site%u %s <-> site%u %s: %u/%u flows there and %u/%u back lose up to %.0f%%",
            pair->hosts[0]->index, ip_text(&pair->addresses[0]).text, pair->hosts[1]->index,
            ip_text(&pair->addresses[1]).text, finding->lost[0], finding->sent[0], finding->lost[1],
            finding->sent[1], 100 * finding->loss);
    if (finding->mtu[0] < FULL_SIZE || finding->mtu[1] < FULL_SIZE)
        fprintf(out, ", told of MTU %u and %u", finding->mtu[0], finding->mtu[1]);
    if (finding->is_misdelivered)
        fprintf(out, ", some reach another host with that address");
}

/* Keeps the line's start, which tells the case. */
static void describe(const struct world *world, const struct question *question, router_set truth,
                     const json_t *answer, struct grade *grade)
{
    const json_t *result = json_object_get(answer, "result");
    FILE *out = memory_check(fmemopen(grade->line, sizeof(grade->line), "a"));
    fprintf(out, " | truth");
    PLAN_EACH(router, world->plan->routers, world->plan->router_count)
        if (truth & just(router))
            fprintf(out, " %s", router->name);
    fprintf(out, "%s | ", truth ? "" : " harmless");
    print_finding(out, question->pair, &question->finding);
    fprintf(out, " | %s: %s | %s %s at %s in %.1f s | %s%s", question->pe->name, question->command,
            field_get_text(result, "verdict"), field_get_text(result, "cause"),
            field_get_text(result, *field_get_text(result, "node_name") ? "node_name" : "node"),
            (double)grade->answer_time / SECOND, field_get_text(result, "summary"),
            field_get_text(answer, "error"));
    fclose(out);
}

static void show_answer(void *context)
{
    const struct errand *errand = context;
    replay_command(errand->world, errand->line);
}

/* Each answer comes from a fork, so that looking changes nothing. */
static void show_question(struct world *world, const struct score_case *drawn,
                          const struct question *question)
{
    char line[LINE_SIZE];
    snprintf(line, sizeof(line), "%s %s", question->pe->name, question->command);
    replay_write(world, drawn, line);
    for (size_t i = 0; i <= drawn->commands.count; i++)
        run_apart(
            show_answer,
            &(struct errand){world, .line = i < drawn->commands.count ? drawn->commands.items[i] : line});
}

static void ask(struct world *world, const struct score_case *drawn, const struct question *question,
                struct grade *grade)
{
    if (drawn->folder)
        show_question(world, drawn, question);
    nanos start = world->sim->now;
    json_t *answer = rig_ask(running(world, question->pe), "%s", question->command);
    const json_t *result = json_object_get(answer, "result"), *finding;
    bool is_harmed = question->finding.harm;
    router_set named = named_by(world, result), all_named = named, truth = 0;
    size_t index;
    json_array_foreach(json_object_get(result, "findings"), index, finding)
        all_named |= named_by(world, finding);
    grade->answer_time = world->sim->now - start;
    grade->names_both = grade->both_harm;
    PLAN_EACH(change, drawn->changes, is_harmed ? drawn->change_count : 0) {
        router_set own = truth_of(world, change, question->pair);
        truth |= own;
        grade->names_changed |= (named & truth_changed(change)) != 0;
        grade->names_both &= (all_named & own) != 0;
    }
    grade->outcome = outcome_of(result, is_harmed, named & truth);
    describe(world, question, truth, answer, grade);
    json_decref(answer);
    /* The answer is held against what was so both before and after it. */
    if (harm_measure(world, question->pair).harm != question->finding.harm)
        grade->outcome = UNSTEADY;
}

/* Takes a random pair out of those with the highest rank. NULL if none has that `least` rank. */
static const struct pair *take_pair(const struct world *world, uint8_t *ranks, uint8_t least,
                                    uint64_t *random)
{
    size_t best = 0, entries = 0;
    for (size_t i = 0; i < world->pairs.count; i++) {
        entries = ranks[i] > ranks[best] ? 0 : entries;
        best = ranks[i] >= ranks[best] && !draw(random, ++entries) ? i : best;
    }
    if (ranks[best] < least)
        return NULL;
    ranks[best] = 0;
    return &world->pairs.items[best];
}

enum suspicion {
    RANK_CLEAN = 1,
    RANK_SUSPECT,
    RANK_HARMED_BY_BOTH
};

static uint8_t *rank_pairs(struct world *world, const struct score_case *drawn, const uint8_t *alone)
{
    uint8_t *ranks = memory_new(world->pairs.count);
    struct finding *findings = harm_screen(world);
    for (size_t i = 0; i < world->pairs.count; i++) {
        ranks[i] = !findings[i].harm ? RANK_CLEAN : alone[i] == 3 ? RANK_HARMED_BY_BOTH : RANK_SUSPECT;
        if (drawn->folder && findings[i].harm) {
            print_finding(stdout, &world->pairs.items[i], &findings[i]);
            putchar('\n');
        }
    }
    free(findings);
    return ranks;
}

/* True if the pair is harmed, or may be. The case then has an outcome, and is done if that is a grade. */
static bool ask_if_harmed(struct world *world, const struct score_case *drawn,
                          const struct question *question, struct grade *grade)
{
    if (question->finding.harm == HARM_BORDERLINE)
        grade->outcome = BORDERLINE;
    else if (question->finding.harm && !question->pe)
        grade->outcome = NOBODY_TO_ASK;
    else if (question->finding.harm)
        ask(world, drawn, question, grade);
    return question->finding.harm;
}

/* The worst answer counts. */
static void ask_about_clean_pairs(struct world *world, struct score_case *drawn, uint8_t *ranks,
                                  struct grade *grade)
{
    const struct grade blank = *grade;
    const struct pair *pair;
    for (unsigned i = 0;
         i < HARMLESS_QUESTIONS && (pair = take_pair(world, ranks, RANK_CLEAN, &drawn->random)); i++) {
        struct question question = prepare(world, pair, &drawn->random);
        struct grade next = blank;
        if (ask_if_harmed(world, drawn, &question, &next)) {
            *grade = next;
            return;
        }
        if (!question.pe)
            continue;
        ask(world, drawn, &question, &next);
        if (grade->outcome == NOBODY_TO_ASK || (grade->outcome != HARMLESS_FAULT && grade_is_miss(&next)))
            *grade = next;
    }
}

void case_run(struct world *world, struct score_case *drawn, struct grade *grade)
{
    const uint8_t *alone = harms_alone(world, drawn);
    grade->outcome = REFUSED;
    PLAN_EACH(change, drawn->changes, drawn->change_count)
        if (!change_apply(world, change))
            return;
    bool has_settled = settle(world), is_harmful = false;
    uint8_t *ranks = rank_pairs(world, drawn, alone);
    const struct pair *pair;
    grade->outcome = NOBODY_TO_ASK;
    while ((grade->outcome == NOBODY_TO_ASK || grade->outcome == BORDERLINE) &&
           (pair = take_pair(world, ranks, RANK_SUSPECT, &drawn->random))) {
        struct question question = prepare(world, pair, &drawn->random);
        grade->both_harm = alone[pair - world->pairs.items] == 3 && question.finding.harm;
        is_harmful |= ask_if_harmed(world, drawn, &question, grade);
    }
    if (!is_harmful && has_settled)
        ask_about_clean_pairs(world, drawn, ranks, grade);
    else if (!is_harmful)
        grade->outcome = UNSTEADY;
    free(ranks);
}

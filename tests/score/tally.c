/* The grades added up, their tables, and the limits. */
#include "score.h"

#define ANSWER_TIME_MAX (10 * SECOND)
#define RIGHT_PERCENT_MIN 90.0
#define WRONG_PERCENT_MAX 0.5

const char *const outcome_names[OUTCOME_COUNT] = {
    [RIGHT] = "right",
    [SAID_OK] = "false-ok",
    [WRONG] = "wrong",
    [NAMELESS] = "nameless",
    [UNKNOWN] = "unknown",
    [NO_ANSWER] = "error",
    [HARMLESS_OK] = "ok",
    [HARMLESS_FAULT] = "false-fault",
    [HARMLESS_UNKNOWN] = "unsure",
    [HARMLESS_NO_ANSWER] = "failed",
    [BORDERLINE] = "borderline",
    [UNSTEADY] = "unsteady",
    [NOBODY_TO_ASK] = "unasked",
    [REFUSED] = "refused",
    [CRASHED] = "crashed",
    [UNHEALTHY] = "unhealthy",
};

static const char *const meanings[OUTCOME_COUNT] = {
    [RIGHT] = "fault, at a right router",
    [SAID_OK] = "ok",
    [WRONG] = "fault, at a wrong router",
    [NAMELESS] = "fault, at no router",
    [UNKNOWN] = "unknown",
    [NO_ANSWER] = "an error in place of a verdict",
    [HARMLESS_OK] = "ok",
    [HARMLESS_FAULT] = "fault",
    [HARMLESS_UNKNOWN] = "unknown",
    [HARMLESS_NO_ANSWER] = "an error in place of a verdict",
    [BORDERLINE] = "the loss is too near 5% to call",
    [UNSTEADY] = "the harm comes and goes",
    [NOBODY_TO_ASK] = "no PE of a harmed customer is left to ask",
    [REFUSED] = "the running router refuses the config",
    [CRASHED] = "a crash or a hang",
    [UNHEALTHY] = "a network that is not healthy at its start",
};

static bool is_miss(enum outcome outcome)
{
    return outcome != RIGHT && outcome != HARMLESS_OK && (outcome < BORDERLINE || outcome >= CRASHED);
}

bool grade_is_miss(const struct grade *grade)
{
    return is_miss(grade->outcome) || grade->answer_time > ANSWER_TIME_MAX;
}

static struct counts *counts_for(struct tally *tally, const char *kind)
{
    size_t index = 0;
    while (index < tally->kinds.count && strcmp(tally->kinds.items[index].kind, kind) < 0)
        index++;
    if (index == tally->kinds.count || strcmp(tally->kinds.items[index].kind, kind) != 0)
        snprintf(VECTOR_INSERT(&tally->kinds, index)->kind, KIND_SIZE, "%s", kind);
    return &tally->kinds.items[index];
}

void tally_add(struct tally *tally, const struct grade *grade)
{
    tally->total.of[grade->outcome]++;
    counts_for(tally, grade->kind)->of[grade->outcome]++;
    tally->names_changed += grade->outcome == RIGHT && grade->names_changed;
    tally->both_harm += grade->outcome < HARMLESS_OK && grade->both_harm;
    tally->names_both += grade->outcome == RIGHT && grade->names_both;
    tally->late += grade->answer_time > ANSWER_TIME_MAX;
    tally->longest = grade->answer_time > tally->longest ? grade->answer_time : tally->longest;
}

static unsigned sum(const struct counts *counts, enum outcome first, enum outcome end)
{
    unsigned total = 0;
    while (first < end)
        total += counts->of[first++];
    return total;
}

unsigned counts_harmful(const struct counts *counts)
{
    return sum(counts, RIGHT, HARMLESS_OK);
}

static double percent(unsigned part, unsigned whole)
{
    return whole ? 100.0 * part / whole : 0;
}

/* Kinds that never did harm and were never missed are left out. */
static void print_kinds(const struct tally *tally)
{
    printf("%-36s %8s %8s %8s  %s\n", "Kind of change", "Harmless", "Harmful", "Right", "Misses");
    VECTOR_EACH(counts, &tally->kinds) {
        char misses[LINE_SIZE] = "";
        for (enum outcome outcome = 0; outcome < OUTCOME_COUNT; outcome++)
            if (is_miss(outcome) && counts->of[outcome])
                snprintf(misses + strlen(misses), sizeof(misses) - strlen(misses), "  %u %s",
                         counts->of[outcome], outcome_names[outcome]);
        if (*misses || counts_harmful(counts))
            printf("%-36s %8u %8u %8u%s\n", counts->kind, sum(counts, HARMLESS_OK, BORDERLINE),
                   counts_harmful(counts), counts->of[RIGHT], misses);
    }
}

static void print_group(const struct counts *total, const char *title, enum outcome first, enum outcome end)
{
    unsigned whole = sum(total, first, end);
    printf("\n%-20s %7u\n", title, whole);
    for (enum outcome outcome = first; outcome < end; outcome++)
        printf("  %-18s %7u %7.2f%%  %s\n", outcome_names[outcome], total->of[outcome],
               percent(total->of[outcome], whole), meanings[outcome]);
}

static bool check(bool holds, const char *limit)
{
    if (!holds)
        printf("Missed: %s.\n", limit);
    return holds;
}

static bool check_limits(const struct tally *tally, enum mode mode)
{
    const unsigned *of = tally->total.of, harmful = counts_harmful(&tally->total);
    bool good = check(sum(&tally->total, RIGHT, BORDERLINE), "at least one graded case");
    good &= check(!of[CRASHED] && !of[UNHEALTHY], "no crash, and no unhealthy network");
    good &= check(!of[NO_ANSWER] && !of[HARMLESS_NO_ANSWER], "a verdict for every question");
    good &= check(!tally->late, "every answer within 10 s");
    if (mode == MODE_SINGLE || mode == MODE_LIMITED)
        good &= check(!of[HARMLESS_FAULT], "never `fault` after a harmless change");
    if (mode != MODE_SINGLE)
        return good;
    good &= check(!of[SAID_OK], "never `ok` after a harmful change");
    good &= check(!harmful || percent(of[RIGHT], harmful) >= RIGHT_PERCENT_MIN, "the right router in 90%");
    good &= check(percent(of[WRONG], harmful) <= WRONG_PERCENT_MAX, "a wrong router in at most 0.5%");
    return good;
}

bool tally_print(struct tally *tally, enum mode mode)
{
    print_kinds(tally);
    print_group(&tally->total, "Harmful changes", RIGHT, HARMLESS_OK);
    print_group(&tally->total, "Harmless changes", HARMLESS_OK, BORDERLINE);
    print_group(&tally->total, "Not graded", BORDERLINE, OUTCOME_COUNT);
    printf("\nThe changed router itself, and not its counterpart, is named in %u (%.2f%%).\n",
           tally->names_changed, percent(tally->names_changed, counts_harmful(&tally->total)));
    if (mode == MODE_PAIRS)
        printf("Each change alone harms the pair in %u, and both are named in %u (%.2f%%).\n",
               tally->both_harm, tally->names_both, percent(tally->names_both, tally->both_harm));
    printf("The longest answer took %.2f s, and %u took more than 10 s.\n", (double)tally->longest / SECOND,
           tally->late);
    return check_limits(tally, mode);
}

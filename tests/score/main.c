/*
 * The score's options and processes. Each job takes one network after another. A network is built in a
 * process of its own, which forks again for each case, and all grades come back through one pipe.
 */
#include <err.h>
#include <getopt.h>
#include <limits.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "score.h"
#include "srv6d/lib/text.h"

#define USAGE                                                                                  \
    "usage: score [--mode single|pairs|unvalidated|limited|areas|policies|algorithms|mixed]\n" \
    "             [--seed FIRST] [--count NETWORKS | --harmful N] [--changes PER-NETWORK]\n"   \
    "             [--only TEXT] [--jobs N] [--misses]\n"                                       \
    "       score --case ID [--folder DIR] [--ctl 'ROUTER COMMAND']... [--log]"

_Static_assert(sizeof(struct grade) <= PIPE_BUF, "a grade is written in one piece");

struct options {
    enum mode mode;
    uint64_t seed, count, harmful, first_change, changes, jobs;
    const char *only, *id, *folder;
    VECTOR(const char *) commands;
    bool tells_misses, logs;
};

/* Shared by all processes. */
struct progress {
    atomic_uint networks, harmful;
};

struct job {
    const struct options *options;
    struct progress *progress;
    int pipe;
    uint64_t seed;
    struct world *world;
    struct score_case drawn;
    struct grade grade;
};

static void send_grade(struct job *job)
{
    struct grade grade = job->grade;
    job->progress->harmful += grade.outcome < HARMLESS_OK;
    if (write(job->pipe, &grade, sizeof(grade)) != sizeof(grade))
        err(2, "cannot send a grade");
}

static void run_or_report_crash(void (*run)(void *job), struct job *job)
{
    int status = run_apart(run, job);
    if (!status)
        return;
    size_t length = strlen(job->grade.line);
    snprintf(job->grade.line + length, sizeof(job->grade.line) - length, " | %s",
             WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "it has exited");
    job->grade.outcome = CRASHED;
    send_grade(job);
}

static void run_case(void *context)
{
    struct job *job = context;
    case_run(job->world, &job->drawn, &job->grade);
    send_grade(job);
}

/* A pair of changes is counted under the first. False if `--only` leaves the case out. */
static bool draw_case(struct job *job, unsigned number)
{
    const struct options *options = job->options;
    struct score_case *drawn = &job->drawn;
    *drawn = case_draw(job->world, number);
    const struct change *first = drawn->changes, *last = first + drawn->change_count - 1;
    drawn->folder = options->id ? options->folder : NULL;
    drawn->commands = (struct words){options->commands.items, options->commands.count};
    memcpy(job->grade.kind, first->kind, KIND_SIZE);
    snprintf(job->grade.line, sizeof(job->grade.line), "%s | %s%s%s", drawn->id, first->text,
             last != first ? " AND " : "", last != first ? last->text : "");
    return strstr(first->kind, options->only) || strstr(last->kind, options->only);
}

static bool start_network(struct job *job)
{
    struct problem problem;
    bool is_healthy = world_start(job->world, job->options->logs, &problem);
    if (job->options->id) {
        printf("%s\n", job->grade.line);
        replay_write(job->world, &job->drawn, "");
    }
    if (is_healthy)
        return true;
    job->grade = (struct grade){UNHEALTHY, .kind = "none"};
    snprintf(job->grade.line, sizeof(job->grade.line), "%s | %s", job->drawn.id, problem.text);
    send_grade(job);
    return false;
}

static void run_network(void *context)
{
    struct job *job = context;
    const struct options *options = job->options;
    job->world = world_plan(job->seed, options->mode);
    for (uint64_t i = 0; i < options->changes; i++) {
        if (draw_case(job, (unsigned)(options->first_change + i))) {
            if (!job->world->sim && !start_network(job))
                return;
            run_or_report_crash(run_case, job);
        }
        case_free(&job->drawn);
    }
}

static void run_job(struct job *job)
{
    const struct options *options = job->options;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    for (unsigned taken;
         job->progress->harmful < options->harmful && (taken = job->progress->networks++) < options->count;) {
        job->seed = options->seed + taken;
        job->grade = (struct grade){.kind = "none"};
        snprintf(job->grade.line, sizeof(job->grade.line), "%s-%llu-0 | the network itself",
                 mode_names[options->mode], (unsigned long long)job->seed);
        run_or_report_crash(run_network, job);
    }
    _exit(0);
}

static uint64_t number_of(const char *text, uint64_t least, uint64_t most)
{
    uint64_t number;
    if (!text || !text_to_number(text, most, &number) || number < least)
        errx(2, "'%s' is not a number from %llu to %llu", text ? text : "", (unsigned long long)least,
             (unsigned long long)most);
    return number;
}

static enum mode mode_named(const char *name)
{
    for (enum mode mode = 0; mode < MODE_COUNT; mode++)
        if (!strcmp(name, mode_names[mode]))
            return mode;
    errx(2, "there is no mode '%s'\n" USAGE, name);
}

static void choose_case(struct options *options)
{
    char id[WORD_SIZE], *rest = id;
    snprintf(id, sizeof(id), "%s", options->id);
    options->mode = mode_named(strsep(&rest, "-"));
    options->seed = number_of(strsep(&rest, "-"), 0, UINT64_MAX);
    options->first_change = number_of(rest, 0, UINT_MAX);
    options->count = options->changes = options->jobs = 1;
}

static void take_option(struct options *options, int option)
{
    switch (option) {
    case 'm':
        options->mode = mode_named(optarg);
        break;
    case 's':
        options->seed = number_of(optarg, 0, UINT64_MAX);
        break;
    case 'n':
        options->count = number_of(optarg, 1, INT_MAX);
        break;
    case 'h':
        options->harmful = number_of(optarg, 1, INT_MAX);
        break;
    case 'p':
        options->changes = number_of(optarg, 1, 10000);
        break;
    case 'j':
        options->jobs = number_of(optarg, 1, 1024);
        break;
    case 'x':
        VECTOR_PUSH(&options->commands, optarg);
        break;
    case 'o':
        options->only = optarg;
        break;
    case 'c':
        options->id = optarg;
        break;
    case 'f':
        options->folder = optarg;
        break;
    case 'v':
        options->tells_misses = true;
        break;
    case 'l':
        options->logs = true;
        break;
    default:
        errx(2, USAGE);
    }
}

static struct options read_options(int argc, char **argv)
{
    static const struct option known[] = {{"mode", required_argument, NULL, 'm'},
                                          {"seed", required_argument, NULL, 's'},
                                          {"count", required_argument, NULL, 'n'},
                                          {"harmful", required_argument, NULL, 'h'},
                                          {"changes", required_argument, NULL, 'p'},
                                          {"jobs", required_argument, NULL, 'j'},
                                          {"only", required_argument, NULL, 'o'},
                                          {"case", required_argument, NULL, 'c'},
                                          {"folder", required_argument, NULL, 'f'},
                                          {"ctl", required_argument, NULL, 'x'},
                                          {"misses", no_argument, NULL, 'v'},
                                          {"log", no_argument, NULL, 'l'},
                                          {0}};
    struct options options = {.seed = 1, .changes = 50, .jobs = 1, .only = "", .folder = "build/case"};
    for (int option; (option = getopt_long(argc, argv, "", known, NULL)) != -1 || optind < argc;)
        take_option(&options, option);
    if (options.id)
        choose_case(&options);
    /* There is a limit with --harmful too, since --only may leave no harmful change. */
    if (!options.count)
        options.count = options.harmful ? 10000 : 10;
    if (!options.harmful)
        options.harmful = UINT64_MAX;
    return options;
}

int main(int argc, char **argv)
{
    struct options options = read_options(argc, argv);
    struct progress *progress = shared_memory(sizeof(*progress));
    int ends[2];
    if (pipe(ends))
        err(2, "pipe");
    setlinebuf(stdout);
    for (uint64_t i = 0; i < options.jobs; i++) {
        pid_t child = fork();
        if (child < 0)
            err(2, "cannot start a job");
        if (!child)
            run_job(&(struct job){&options, progress, .pipe = ends[1]});
    }
    close(ends[1]);
    struct tally tally = {0};
    struct grade grade;
    bool has_miss = false;
    while (read(ends[0], &grade, sizeof(grade)) == sizeof(grade)) {
        tally_add(&tally, &grade);
        has_miss |= grade_is_miss(&grade);
        if (options.id || grade.outcome >= CRASHED || (options.tells_misses && grade_is_miss(&grade)))
            printf("%s%s %s\n", options.id ? "\n" : "", outcome_names[grade.outcome], grade.line);
    }
    while (wait(NULL) > 0)
        continue;
    uint64_t networks = progress->networks < options.count ? progress->networks : options.count;
    if (options.id)
        printf("Much the same, without the hosts' packets: srv6sim %1$s/score.clab.yml --seed %2$llu run "
               "%1$s/script\n",
               options.folder, (unsigned long long)options.seed);
    else
        printf("Mode %s, seeds %llu to %llu.\n\n", mode_names[options.mode], (unsigned long long)options.seed,
               (unsigned long long)(options.seed + networks - 1));
    bool good = options.id ? !has_miss : tally_print(&tally, options.mode);
    VECTOR_FREE(&tally.kinds);
    VECTOR_FREE(&options.commands);
    return !good;
}

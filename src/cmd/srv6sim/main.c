/* srv6sim: runs a lab's routers in one process, on a virtual clock. */
#include <errno.h>
#include <getopt.h>
#include <nss.h>
#include <time.h>

#include "lab_export.h"
#include "srv6d/command/parse.h"
#include "srv6d/ctl/connection.h"
#include "srv6d/lib/text.h"
#include "srv6d/os/process/log.h"
#include "srv6d/sim/question.h"
#include "srv6d/sim/script.h"

#define USAGE                                                                  \
    "usage: srv6sim NETWORK [--seed N] [--json] [-v] run SCRIPT|-\n"           \
    "       srv6sim NETWORK [--seed N] [--json] [--svg FILE] check|failures\n" \
    "       srv6sim NETWORK [--seed N] [--json] [--svg FILE] what-if EVENT [and EVENT]...\n"

static const char help[] = USAGE
    "\n"
    "Runs a network's routers in one process, on a virtual clock. NETWORK is a lab file or its folder,\n"
    "or a folder with the output of 'srv6ctl snapshot' for each router.\n"
    "\n"
    "  check          who reaches whom, and what is wrong with the network as it is\n"
    "  what-if        which pairs of sites some events lose, gain or move\n"
    "  failures       the same for each link and each node that could fail\n"
    "  run            carry out a script of events\n"
    "\n"
    "  --seed N       where all chance comes from (default: 1)\n"
    "  --svg FILE     also draw the network, with the answer marked on it\n"
    "  -j, --json     print each answer as one JSON document on a line\n"
    "  -v, --verbose  show the routers' logs, with their virtual times\n"
    "  -h, --help     this text\n"
    "  -V, --version  the version\n"
    "\n"
    "A script starts at time zero, so it usually begins with 'settle'. An event is one of:\n"
    "  settle                            run until nothing changes any more\n"
    "  wait SECONDS                      run for so long\n"
    "  ctl NODE WORD...                  any srv6ctl command\n"
    "  link down|up|silent NODE:DEVICE   cut it, mend it, or have it lose all but its carrier\n"
    "  link loss NODE:DEVICE PERCENT     lose some of what that end sends\n"
    "  link mtu NODE:DEVICE N            limit what that end sends\n"
    "  node down|up NODE                 a power cut, or a new start\n"
    "  config NODE FILE                  a reload with that file\n";

/* The questions come first, as in their enum. */
enum {
    COMMAND_RUN = QUESTION_COUNT
};

static const char *const command_names[] = {[QUESTION_CHECK] = "check",
                                            [QUESTION_WHAT_IF] = "what-if",
                                            [QUESTION_FAILURES] = "failures",
                                            [COMMAND_RUN] = "run"};

struct command_line {
    const char *network, *picture;
    bool has_command;
    size_t command;
    const char *words[COMMAND_WORDS_MAX]; /* after the command */
    size_t count;
    uint64_t seed;
    bool json, verbose, help, version;
};

/* `--s` was short for `--seed` before there was `--svg`. */
static const struct option known[] = {
    {"seed", required_argument, NULL, 'S'}, {"json", no_argument, NULL, 'j'},
    {"verbose", no_argument, NULL, 'v'},    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},    {"svg", required_argument, NULL, 'P'},
    {"s", required_argument, NULL, 'S'},    {0},
};

static size_t command_named(const char *word)
{
    size_t index = 0;
    while (index < COUNT_OF(command_names) && strcmp(word, command_names[index]) != 0)
        index++;
    return index;
}

static bool take_command(struct command_line *line, const char *word, struct problem *problem)
{
    line->command = command_named(word);
    line->has_command = line->command < COUNT_OF(command_names);
    if (line->has_command)
        return true;
    if (command_named(line->network) < COUNT_OF(command_names))
        return problem_set(problem, "the network comes before '%s'", line->network);
    struct near_miss miss = {.word = word};
    for (size_t i = 0; i < COUNT_OF(command_names); i++)
        near_miss_offer(&miss, command_names[i]);
    return miss.best ? problem_set(problem, "unknown command '%s'; did you mean '%s'?", word, miss.best)
                     : problem_set(problem,
                                   "unknown command '%s'; there are check, what-if, failures and run", word);
}

static bool add_word(struct command_line *line, const char *word, struct problem *problem)
{
    if (!line->network) {
        line->network = word;
        return true;
    }
    if (!line->has_command)
        return take_command(line, word, problem);
    if (line->command == QUESTION_WHAT_IF && line->count == COMMAND_WORDS_MAX)
        return problem_set(problem, "the events have more than the limit of %d words", COMMAND_WORDS_MAX);
    if (line->command != QUESTION_WHAT_IF && line->count == (line->command == COMMAND_RUN))
        return problem_set(problem, "'%s' is one word too many", word);
    line->words[line->count++] = word;
    return true;
}

static bool is_complete(const struct command_line *line, struct problem *problem)
{
    if (!line->has_command)
        return problem_set(problem, line->network && command_named(line->network) == COUNT_OF(command_names)
                                        ? "give a command"
                                        : "give a network");
    if (line->command == COMMAND_RUN && line->picture)
        return problem_set(problem, "'run' draws no picture; --svg is for check, what-if and failures");
    if (line->command == COMMAND_RUN && !line->count)
        return problem_set(problem, "'run' needs a script, or '-'");
    return line->command != QUESTION_WHAT_IF || line->count ||
           problem_set(problem, "'what-if' needs an event, such as 'link down NODE:DEVICE'");
}

static bool refuse_option(const char *given, struct problem *problem)
{
    if (optopt)
        return problem_set(problem, "unknown option '-%c'", optopt);
    struct near_miss miss = {.word = given + strspn(given, "-")};
    for (const struct option *option = known; option->name; option++)
        near_miss_offer(&miss, option->name);
    return miss.best ? problem_set(problem, "unknown option '%s'; did you mean '--%s'?", given, miss.best)
                     : problem_set(problem, "unknown option '%s'", given);
}

static bool read_command_line(int count, char **arguments, struct command_line *line, struct problem *problem)
{
    for (int letter; (letter = getopt_long(count, arguments, "-:jvhV", known, NULL)) != -1;) {
        if (letter == ':')
            return problem_set(problem, "option '%s' needs a value", arguments[optind - 1]);
        if (letter == '?')
            return refuse_option(arguments[optind - 1], problem);
        if (letter == 'S' && !text_to_number(optarg, UINT64_MAX, &line->seed))
            return problem_set(problem, "the seed '%s' is not a number from 0 to %llu", optarg,
                               (unsigned long long)UINT64_MAX);
        if (letter == 1 && !add_word(line, optarg, problem))
            return false;
        line->picture = letter == 'P' ? optarg : line->picture;
        line->json |= letter == 'j';
        line->verbose |= letter == 'v';
        line->help |= letter == 'h';
        line->version |= letter == 'V';
    }
    while (optind < count)
        if (!add_word(line, arguments[optind++], problem))
            return false;
    return line->help || line->version || is_complete(line, problem);
}

/* The output must not depend on the time zone, and libpcap must ask no server about a name in a filter. */
static void shut_out_the_machine(void)
{
    static const char *const unused[] = {"hosts", "networks", "ethers"};
    setenv("TZ", "UTC0", true);
    tzset();
    for (size_t i = 0; i < COUNT_OF(unused); i++)
        __nss_configure_lookup(unused[i], "none");
    __nss_configure_lookup("services", "files");
    __nss_configure_lookup("protocols", "files");
}

static int simulate(const struct command_line *line)
{
    const char *path = line->network;
    bool has_snapshots = sim_network_is_snapshots(path);
    json_t *lab = has_snapshots ? NULL : lab_export(path);
    shut_out_the_machine();
    /* Left to the exit, and so kept in a leak checker's sight: freeing it would be a third of a large run. */
    static struct network *volatile network;
    network = has_snapshots ? sim_network_from_snapshots(path, line->seed, line->verbose)
              : lab         ? sim_network_new(lab, line->seed, line->verbose)
                            : NULL;
    json_decref(lab);
    if (!network)
        return EXIT_FAILED;
    if (line->command != COMMAND_RUN)
        return question_answer(
            network,
            &(struct sim_question){line->command, {line->words, line->count}, line->json, line->picture});
    const json_t *unmodelled = sim_network_unmodelled(network);
    for (size_t i = 0; i < json_array_size(unmodelled); i++)
        log_info("unmodelled: %s", json_string_value(json_array_get(unmodelled, i)));
    return script_run(network, line->words[0], line->json);
}

int main(int count, char **arguments)
{
    struct command_line line = {.seed = 1};
    struct problem problem;
    int status = EXIT_GOOD;
    if (!read_command_line(count, arguments, &line, &problem)) {
        log_error("%s", problem.text);
        fputs(USAGE, stderr);
        return EXIT_USAGE;
    }
    if (line.help || line.version)
        fputs(line.help ? help : "srv6sim " SRV6D_VERSION "\n", stdout);
    else
        status = simulate(&line);
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    log_error("cannot write the output: %s", strerror(errno));
    return EXIT_FAILED;
}

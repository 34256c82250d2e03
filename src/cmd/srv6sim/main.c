/* srv6sim: runs a lab's routers in one process, on a virtual clock. */
#include <errno.h>
#include <getopt.h>
#include <nss.h>
#include <time.h>

#include "lab_export.h"
#include "srv6d/ctl/connection.h"
#include "srv6d/lib/text.h"
#include "srv6d/os/process/log.h"
#include "srv6d/sim/script.h"

#define USAGE "usage: srv6sim NETWORK [--seed N] [--json] [-v] run SCRIPT|-\n"

static const char help[] = USAGE
    "\n"
    "Runs the routers of a lab in one process, on a virtual clock. NETWORK is a lab file or its folder.\n"
    "\n"
    "  --seed N       where all chance comes from (default: 1)\n"
    "  -j, --json     print each answer as one JSON document on a line\n"
    "  -v, --verbose  show the routers' logs, with their virtual times\n"
    "  -h, --help     this text\n"
    "  -V, --version  the version\n"
    "\n"
    "A script starts at time zero, so it usually begins with 'settle'. Each line is one of:\n"
    "  settle                            run until nothing changes any more\n"
    "  wait SECONDS                      run for so long\n"
    "  ctl NODE WORD...                  any srv6ctl command\n"
    "  link down|up|silent NODE:DEVICE   cut it, mend it, or have it lose all but its carrier\n"
    "  link loss NODE:DEVICE PERCENT     lose some of what that end sends\n"
    "  link mtu NODE:DEVICE N            limit what that end sends\n"
    "  node down|up NODE                 a power cut, or a new start\n"
    "  config NODE FILE                  a reload with that file\n";

enum {
    WORD_NETWORK,
    WORD_COMMAND,
    WORD_SCRIPT,
    WORD_COUNT
};

struct command_line {
    const char *words[WORD_COUNT];
    size_t count;
    uint64_t seed;
    bool json, verbose, help, version;
};

static const struct option known[] = {
    {"seed", required_argument, NULL, 'S'}, {"json", no_argument, NULL, 'j'},
    {"verbose", no_argument, NULL, 'v'},    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},    {0},
};

static bool add_word(struct command_line *line, const char *word, struct problem *problem)
{
    if (line->count == WORD_COUNT)
        return problem_set(problem, "'%s' is one word too many", word);
    if (line->count == WORD_COMMAND && strcmp(word, "run") != 0)
        return strcmp(line->words[WORD_NETWORK], "run") == 0
                   ? problem_set(problem, "the network comes before 'run'")
                   : problem_set(problem, "unknown command '%s'; the command is 'run'", word);
    line->words[line->count++] = word;
    return true;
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
    static const char *const lacking[] = {"give a network", "give a command", "'run' needs a script, or '-'"};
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
        line->json |= letter == 'j';
        line->verbose |= letter == 'v';
        line->help |= letter == 'h';
        line->version |= letter == 'V';
    }
    while (optind < count)
        if (!add_word(line, arguments[optind++], problem))
            return false;
    return line->help || line->version || line->count == WORD_COUNT ||
           problem_set(problem, "%s", lacking[line->count]);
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
    const char *path = line->words[WORD_NETWORK];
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
    const json_t *unmodelled = sim_network_unmodelled(network);
    for (size_t i = 0; i < json_array_size(unmodelled); i++)
        log_info("unmodelled: %s", json_string_value(json_array_get(unmodelled, i)));
    return script_run(network, line->words[WORD_SCRIPT], line->json);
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

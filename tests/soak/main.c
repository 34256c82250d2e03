/* The soak: see docs/simulation.md. Each seed runs in a process of its own, so a crash names its seed too. */
#include <err.h>
#include <getopt.h>
#include <inttypes.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "soak.h"

enum {
    ROUNDS = 8,
    ROUNDS_PER_SNAPSHOT = 4,
    SEED_SECONDS_MAX = 300 /* one that takes longer hangs */
};

struct options {
    uint64_t seed, count, seconds;
    const char *folder;
    bool keeps_going, logs, tells_digest;
};

static void check_traffic(struct soak *soak)
{
    network_settle(soak->network);
    for (unsigned vpn = 0; vpn < VPNS_MAX; vpn++)
        soak->reach[vpn] = 1U << vpn;
    traffic_check(soak->network);
    alarms_check(soak->network);
}

static void check_tables(struct soak *soak, bool takes_snapshots)
{
    traffic_renew_macs(soak->network);
    struct network *fresh = network_start(soak, soak->network);
    network_settle(fresh);
    if (takes_snapshots)
        tables_compare_replica(soak->network, fresh);
    traffic_renew_macs(fresh);
    tables_compare(soak->network, fresh);
    network_free(fresh);
}

static void run_seed(struct soak *soak)
{
    soak->plan = plan_new(soak->seed);
    if (soak->seed % 3 == 0)
        plan_add_areas(soak->plan, soak->seed);
    soak->plan->has_policies = soak->seed % 4 == 2;
    soak->plan->has_algorithm = soak->seed % 5 == 3 || soak->seed % 5 == 4;
    record_start(soak);
    soak->network = network_start(soak, NULL);
    soak->totals->networks++;
    check_traffic(soak);
    if (soak->plan->has_areas)
        levels_check_loss(soak->network);
    for (unsigned round = 0; round < ROUNDS; round++) {
        events_throw_round(soak);
        check_traffic(soak);
        if (soak->plan->has_areas)
            levels_check(soak->network);
        check_tables(soak, round % ROUNDS_PER_SNAPSHOT == soak->seed % ROUNDS_PER_SNAPSHOT);
    }
    network_free(soak->network);
    free(soak->plan);
}

static bool passes(struct soak soak)
{
    int status;
    fflush(stdout);
    pid_t child = fork();
    if (!child) {
        /* The second run of a failure has nothing new to say. */
        if (soak.folder && (!freopen("/dev/null", "w", stdout) || !freopen("/dev/null", "w", stderr)))
            abort();
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        alarm(SEED_SECONDS_MAX);
        run_seed(&soak);
        exit(0);
    }
    if (child < 0 || waitpid(child, &status, 0) < 0)
        err(2, "cannot run a seed");
    if (WIFSIGNALED(status) && !soak.folder)
        printf("seed %llu: %s\n", (unsigned long long)soak.seed, strsignal(WTERMSIG(status)));
    return !status;
}

static void write_failure(const struct options *options, const char *program, struct soak soak)
{
    unsigned long long seed = soak.seed;
    struct totals kept = *soak.totals;
    char *folder, *path;
    if (asprintf(&folder, "%s/soak-%llu", options->folder, seed) < 0 ||
        asprintf(&path, "%s/script", folder) < 0)
        abort();
    soak.folder = folder;
    if (passes(soak))
        printf("It has passed the second time, so something else than the seed decides.\n");
    *soak.totals = kept;
    FILE *script = fopen(path, "r");
    if (!script)
        err(2, "cannot write %s", path);
    printf("Seed %llu has failed. This repeats it:\n  %s --seed %llu --count 1 --log\n", seed, program, seed);
    printf("So does this, but for the hosts' packets:\n  srv6sim %s/soak.clab.yml --seed %llu run %s\n",
           folder, seed, path);
    printf("The script is:\n");
    for (char line[4096]; fgets(line, sizeof(line), script);)
        printf("  %s", line);
    fclose(script);
    free(path);
    free(folder);
}

static uint64_t number_of(const char *text)
{
    char *end;
    uint64_t number = strtoull(text, &end, 10);
    if (*text < '0' || *text > '9' || *end)
        errx(2, "'%s' is not a number", text);
    return number;
}

static struct options read_options(int argc, char **argv)
{
    static const struct option known[] = {
        {"seed", required_argument, NULL, 's'},    {"count", required_argument, NULL, 'c'},
        {"seconds", required_argument, NULL, 't'}, {"folder", required_argument, NULL, 'f'},
        {"keep-going", no_argument, NULL, 'k'},    {"log", no_argument, NULL, 'l'},
        {"digest", no_argument, NULL, 'd'},        {0}};
    struct options options = {.seed = 1, .count = UINT64_MAX, .seconds = UINT64_MAX, .folder = "build"};
    for (int option; (option = getopt_long(argc, argv, "", known, NULL)) != -1 || optind < argc;) {
        uint64_t *number = option == 's' ? &options.seed : option == 'c' ? &options.count : &options.seconds;
        if (option == '?' || option == -1)
            errx(2,
                 "usage: soak [--seed FIRST] [--count N] [--seconds N] [--folder DIR] [--keep-going] [--log] "
                 "[--digest]");
        if (strchr("sct", option))
            *number = number_of(optarg);
        options.folder = option == 'f' ? optarg : options.folder;
        options.keeps_going |= option == 'k';
        options.logs |= option == 'l';
        options.tells_digest |= option == 'd';
    }
    return options;
}

int main(int argc, char **argv)
{
    struct options options = read_options(argc, argv);
    struct totals *totals =
        mmap(NULL, sizeof(*totals), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (totals == MAP_FAILED)
        err(2, "mmap");
    uint64_t done = 0, failures = 0;
    for (time_t start = time(NULL);
         done < options.count && (uint64_t)(time(NULL) - start) < options.seconds &&
         (!failures || options.keeps_going);
         done++) {
        struct soak soak = {.seed = options.seed + done, .totals = totals, .logs = options.logs};
        if (passes(soak))
            continue;
        failures++;
        write_failure(&options, argv[0], soak);
    }
    printf("%" PRIu64 " networks from seed %" PRIu64 ", %" PRIu64 " events. Checked: %" PRIu64
           " tables, %" PRIu64 " pings, %" PRIu64 " broadcasts, %" PRIu64 " routes across areas, %" PRIu64
           " lost PEs, %" PRIu64 " healthy networks' alarms, and the VPN of %" PRIu64 " packets. %" PRIu64
           " failed.\n",
           totals->networks, options.seed, totals->events, totals->tables, totals->pairs, totals->broadcasts,
           totals->routes, totals->losses, totals->whole, totals->deliveries, failures);
    if (options.tells_digest)
        printf("Digest: %016" PRIx64 "\n", totals->digest);
    return failures != 0;
}

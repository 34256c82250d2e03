/*
 * srv6d, the router's program. It reads the command line and the config, and then either checks or prints the
 * config, routes capture files through the forwarding code (replay.h), or runs the daemon (os/daemon).
 */
#include <errno.h>
#include <getopt.h>
#include <signal.h>

#include "replay.h"
#include "srv6d/config/config.h"
#include "srv6d/os/daemon/daemon.h"
#include "srv6d/os/process/files.h"
#include "srv6d/os/process/host_name.h"
#include "srv6d/os/process/log.h"
#include "srv6d/packet/checksum.h"

#define CONFIG_PATH_DEFAULT "/etc/srv6d/srv6d.conf"

enum {
    EXIT_USAGE = 2
};

enum mode {
    MODE_RUN = 256, /* clear of the short options */
    MODE_CHECK,
    MODE_PRINT,
    MODE_REPLAY,
    MODE_HELP,
    MODE_VERSION,
};

struct command_line {
    enum mode mode;
    struct daemon_options options;
    bool strict;
    const char *out;
    char *const *inputs;
    size_t input_count;
};

static const char help[] =
    "Usage: srv6d [-c FILE] [-s SOCKET] [-v]\n"
    "       srv6d [-c FILE] --check [--strict] | --print\n"
    "       srv6d [-c FILE] --replay PORT=IN.pcap... --out DIR\n"
    "\n"
    "An SRv6 provider edge and core router. It stays in the foreground and logs to stderr.\n"
    "\n"
    "  -c, --config FILE    the config (" CONFIG_PATH_DEFAULT ")\n"
    "  -s, --socket SOCKET  where srv6ctl connects ($SRV6D_SOCKET, else " CONTROL_SOCKET_DEFAULT ")\n"
    "  -v, --verbose        log more\n"
    "      --check          report every error and warning in the config, and exit\n"
    "      --strict         with --check: a warning fails the check too\n"
    "      --print          print the config in normal form, and exit\n"
    "      --replay         route capture files as if the named ports had received them\n"
    "      --out DIR        where --replay writes PORT.pcap for each port\n"
    "  -h, --help           print this\n"
    "  -V, --version        print the version\n"
    "\n"
    "SIGHUP reloads the config. See srv6d(8) and srv6d.conf(5).\n";

static bool wrong_usage(const char *what, const char *word)
{
    if (what)
        log_error("%s%s", what, word);
    fputs("Try `srv6d --help`.\n", stderr);
    return false;
}

static bool take_option(struct command_line *arguments, int option)
{
    switch (option) {
    case 'c':
        arguments->options.config_path = optarg;
        return true;
    case 's':
        arguments->options.socket_path = optarg;
        return true;
    case 'o':
        arguments->out = optarg;
        return true;
    case 'S':
        arguments->strict = true;
        return true;
    case 'v':
        log_set_verbose(true);
        return true;
    case 'h':
    case 'V':
        arguments->mode = option == 'h' ? MODE_HELP : MODE_VERSION;
        return true;
    case '?':
        return wrong_usage(NULL, NULL);
    default:
        if (arguments->mode != MODE_RUN && arguments->mode != (enum mode)option)
            return wrong_usage("--check, --print and --replay exclude each other", "");
        arguments->mode = (enum mode)option;
        return true;
    }
}

static bool check_operands(const struct command_line *arguments)
{
    if (arguments->strict && arguments->mode != MODE_CHECK)
        return wrong_usage("--strict goes with --check", "");
    if (arguments->mode != MODE_REPLAY) {
        if (arguments->input_count)
            return wrong_usage("unexpected argument (a config file follows -c): ", arguments->inputs[0]);
        return !arguments->out || wrong_usage("--out goes with --replay", "");
    }
    if (!arguments->input_count || !arguments->out)
        return wrong_usage("--replay needs ",
                           arguments->input_count ? "--out DIR" : "at least one PORT=FILE");
    for (size_t i = 0; i < arguments->input_count; i++) {
        const char *input = arguments->inputs[i], *equals = strchr(input, '=');
        if (!equals || equals == input || !equals[1])
            return wrong_usage("an input of --replay is PORT=FILE, and not ", input);
    }
    return true;
}

static bool read_command_line(int count, char **words, struct command_line *arguments)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"socket", required_argument, NULL, 's'},
        {"verbose", no_argument, NULL, 'v'},
        {"check", no_argument, NULL, MODE_CHECK},
        {"print", no_argument, NULL, MODE_PRINT},
        {"replay", no_argument, NULL, MODE_REPLAY},
        {"out", required_argument, NULL, 'o'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {"strict", no_argument, NULL, 'S'},
        {0},
    };
    for (int option; (option = getopt_long(count, words, "c:s:vhV", options, NULL)) >= 0;) {
        if (!take_option(arguments, option))
            return false;
        if (arguments->mode >= MODE_HELP)
            return true;
    }
    arguments->inputs = words + optind;
    arguments->input_count = (size_t)(count - optind);
    return check_operands(arguments);
}

static struct daemon_options default_options(void)
{
    const char *socket = getenv("SRV6D_SOCKET"), *plain = getenv("SRV6D_PLAIN_IO");
    return (struct daemon_options){.config_path = CONFIG_PATH_DEFAULT,
                                   .socket_path = socket && *socket ? socket : CONTROL_SOCKET_DEFAULT,
                                   .plain_io = plain && *plain && strcmp(plain, "0") != 0};
}

static bool replay(struct config *config, const struct command_line *arguments)
{
    struct problem problem;
    if (replay_run(config, arguments->inputs, arguments->input_count, arguments->out, &problem))
        return true;
    log_error("%s", problem.text);
    return false;
}

/* A big config takes seconds to read, and a reload asked for meanwhile must wait and not kill. */
static void hold_back_reloads(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGHUP);
    sigprocmask(SIG_BLOCK, &signals, NULL);
}

static bool run(const struct command_line *arguments)
{
    if (arguments->mode >= MODE_HELP)
        return fputs(arguments->mode == MODE_HELP ? help : "srv6d " SRV6D_VERSION "\n", stdout) >= 0;
    if (arguments->mode == MODE_RUN)
        hold_back_reloads();
    struct host_name host_name = host_name_get();
    struct config_source source = {arguments->options.config_path, .files = &process_files,
                                   .host_name = host_name.text, .recall = state_recall,
                                   .context = arguments->options.state};
    struct config *config = config_read(&source, stderr);
    if (!config)
        return false;
    checksum_use_vectors(!arguments->options.plain_io);
    if (arguments->mode == MODE_RUN)
        return daemon_run(config, &arguments->options);
    if (arguments->mode == MODE_REPLAY)
        return replay(config, arguments);
    VECTOR_EACH(warning, &config->warnings)
        fprintf(stderr, "%s\n", *warning);
    bool passes = !arguments->strict || !config->warnings.count;
    if (arguments->mode == MODE_PRINT)
        config_print(stdout, config);
    else if (passes)
        puts("The config is valid.");
    config_free(config);
    return passes;
}

int main(int count, char **words)
{
    struct command_line arguments = {.mode = MODE_RUN, .options = default_options()};

    if (!read_command_line(count, words, &arguments))
        return EXIT_USAGE;
    struct state state = {.config_path = arguments.options.config_path,
                          .default_folder = getenv("STATE_DIRECTORY")};
    arguments.options.state = &state;
    bool done = run(&arguments);
    state_free(&state);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        log_error("cannot write the output: %s", strerror(errno));
        return EXIT_FAILURE;
    }
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}

/*
 * srv6ctl, the client of the control socket. It checks a command against the table that the node also uses,
 * sends it as a line of JSON, and prints the answer as it arrives, as JSON or laid out for a person. It also
 * does what the router must not wait for or have the rights to: resolving names, compiling capture filters,
 * and reading and writing files. On a terminal with no command it is a shell.
 */
#include <errno.h>
#include <unistd.h>

#include "local.h"
#include "shell.h"
#include "srv6d/command/foreign_commands.h"
#include "srv6d/command/socket.h"
#include "srv6d/ctl/options.h"
#include "srv6d/ctl/running_config.h"
#include "srv6d/os/process/log.h"

/* In place of an exit status. */
enum {
    WANTS_SHELL = -1
};

/* Without a state no usage follows, for an error that says what to write. */
static int refuse(const struct parse_state *state, const char *why)
{
    log_error("%s", why);
    if (state)
        help_print_near(stderr, state);
    return EXIT_USAGE;
}

static int run_without_daemon(struct view *view, const char *socket_path, const char *why)
{
    const struct invocation *invocation = view->invocation;
    const char *const *values = invocation->arguments.values;
    if (values[ARG_TARGET] && !argument_address(&invocation->arguments, ARG_TARGET).family) {
        struct problem problem;
        problem_set(&problem, "'%s' is not an IP address, nor a name that srv6ctl can resolve",
                    values[ARG_TARGET]);
        view_close(view, NULL, problem.text);
        return EXIT_USAGE;
    }
    if (invocation->id != COMMAND_TRACEROUTE || values[ARG_VRF] || values[ARG_SEGMENTS]) {
        view_close(view, NULL, why);
        return EXIT_FAILED;
    }
    log_info("cannot reach srv6d at %s, so tracing from this host", socket_path);
    return host_traceroute(view);
}

static int run_capture(struct connection *connection, struct view *view, const char *path)
{
    struct pcapng file;
    struct problem problem;
    if (!pcapng_open(&file, path, &problem)) {
        view_close(view, NULL, problem.text);
        return EXIT_FAILED;
    }
    view->file = &file;
    int status = answer_show(connection, view);
    view->file = NULL;
    if (pcapng_close(&file, &problem))
        return status;
    log_error("%s", problem.text);
    return EXIT_FAILED;
}

/* Takes the request over. */
static int run(const struct ctl_options *options, const struct invocation *invocation, json_t *request)
{
    struct connection connection;
    struct problem problem;
    struct view view;
    int status;
    view_open(&view, invocation, options->json);
    if (!connection_open(&connection, options->socket_path, &problem)) {
        json_decref(request);
        return run_without_daemon(&view, options->socket_path, problem.text);
    }
    if (invocation->id == COMMAND_BATCH) {
        json_decref(request);
        status = batch_run(&connection, &view);
    } else if (invocation->id == COMMAND_SAVE || invocation->arguments.values[ARG_DIFF]) {
        json_decref(request);
        status = (invocation->id == COMMAND_SAVE ? save_run : config_diff_run)(&connection, &view);
    } else {
        connection_stop_on_signal(&connection);
        connection_send(&connection, request);
        status = options->capture_path ? run_capture(&connection, &view, options->capture_path)
                                       : answer_show(&connection, &view);
    }
    connection_close(&connection);
    return status;
}

static int run_command(const struct ctl_options *options)
{
    struct words words = options->words;
    bool says_help = words.count && !strcmp(words.items[0], "help");
    if (says_help || options->help) {
        help_print_about(stdout, (struct words){words.items + says_help, words.count - says_help});
        return EXIT_GOOD;
    }
    struct invocation invocation;
    struct parse_state state;
    struct problem problem;
    if (!command_parse(words, &invocation, &state, &problem))
        return refuse(foreign_command_is_known(words) ? NULL : &state, problem.text);
    if (options->capture_path && invocation.id != COMMAND_CAPTURE)
        return refuse(&state, "-w is only for capture");
    const char *items[COMMAND_WORDS_MAX];
    if (!target_resolve(&invocation, &words, items, &problem))
        return refuse(&state, problem.text);
    json_t *filter = NULL;
    if (invocation.id == COMMAND_CAPTURE && invocation.rest.count) {
        filter = filter_compile(invocation.rest, &problem);
        if (!filter)
            return refuse(&state, problem.text);
    }
    json_t *request = request_new(words);
    if (filter)
        field_set(request, "filter", filter);
    return run(options, &invocation, request);
}

static int finish(int status)
{
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    log_error("cannot write the output: %s", strerror(errno));
    return EXIT_FAILED;
}

static int run_arguments(int count, char **arguments, struct ctl_options *options)
{
    struct problem problem;
    bool complete = false;
    if (!ctl_options_read(count, arguments, options, &complete, &problem))
        return refuse(&(struct parse_state){0}, problem.text);
    if (options->version)
        puts("srv6ctl " SRV6D_VERSION);
    else if (complete)
        completions_print(stdout, options->words, options->socket_path);
    else if (options->may_be_shell && !options->words.count && !options->help && !options->capture_path)
        return WANTS_SHELL;
    else
        return run_command(options);
    return EXIT_GOOD;
}

/* A line may have options of its own, beside those that the shell was given. */
static int run_shell_line(void *context, struct words words)
{
    struct ctl_options *options = context;
    const char *arguments[COMMAND_WORDS_MAX + 2] = {"srv6ctl"};
    memcpy(arguments + 1, words.items, words.count * sizeof(*arguments));
    options->may_be_shell = false;
    return finish(run_arguments((int)words.count + 1, (char **)arguments, options));
}

int main(int count, char **arguments)
{
    const char *from_environment = getenv("SRV6D_SOCKET");
    struct ctl_options options = {
        .socket_path = from_environment && *from_environment ? from_environment : CONTROL_SOCKET_DEFAULT,
        .may_be_shell = isatty(STDIN_FILENO) && isatty(STDOUT_FILENO)};
    int status = run_arguments(count, arguments, &options);
    return finish(status == WANTS_SHELL ? shell_run(options.socket_path, run_shell_line, &options) : status);
}

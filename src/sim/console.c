/* Runs a command of srv6ctl at a simulated router. */
#include "console.h"

#include "srv6d/ctl/commands.h"
#include "srv6d/ctl/options.h"
#include "srv6d/ctl/running_config.h"
#include "srv6d/node/session.h"
#include "srv6d/os/process/log.h"

/* The arguments of one `ctl`. It points into them. */
struct order {
    struct ctl_options options;
    struct invocation invocation;
    json_t *filter;
};

struct session {
    struct connection connection; /* first, so that its transport finds the session */
    struct console *console;
    struct sim_router *router;
    struct client *client;
    struct byte_queue answer;
    nanos deadline;
    struct order order;
    struct view view;
    bool is_following, is_stopped; /* a stream that has started; one that the script's end has stopped */
    int status;
};

static bool says_help(const struct ctl_options *options)
{
    return options->words.count && !strcmp(options->words.items[0], "help");
}

static bool needs_router(const struct ctl_options *options)
{
    return !options->help && !options->version && !says_help(options);
}

/* Where the words alone show that the probes cannot all be sent in time. */
static bool outlasts_limit(const struct arguments *arguments)
{
    uint64_t pauses = argument_number(arguments, ARG_COUNT, 1) - 1;
    return pauses * argument_number(arguments, ARG_INTERVAL, 0) > WAIT_SECONDS_MAX * (SECOND / MILLISECOND);
}

static bool read_order(const struct console *console, struct words words, struct order *order,
                       struct problem *problem)
{
    const char *arguments[COMMAND_WORDS_MAX + 2] = {"srv6ctl"};
    const struct invocation *invocation = &order->invocation;
    struct parse_state state;
    bool complete = false;
    memcpy(arguments + 1, words.items, words.count * sizeof(*arguments));
    *order = (struct order){.options.json = console->json};
    if (!ctl_options_read((int)words.count + 1, (char **)arguments, &order->options, &complete, problem))
        return false;
    if (complete || order->options.socket_path)
        return problem_set(problem, "%s has no use in a simulation", complete ? "--complete" : "a socket");
    if (!needs_router(&order->options))
        return true;
    if (!command_parse(order->options.words, &order->invocation, &state, problem))
        return false;
    if (outlasts_limit(&invocation->arguments))
        return problem_set(problem, "the probes would take longer than the limit of %d s", WAIT_SECONDS_MAX);
    if (invocation->id == COMMAND_SAVE)
        return problem_set(problem,
                           "srv6sim writes no file, so it cannot save; 'show config' prints the config");
    if (order->options.capture_path)
        return problem_set(
            problem,
            "srv6sim writes no file, so it takes no -w; with --json, a capture has each packet's octets");
    if (invocation->id == COMMAND_BATCH && !console->has_stdin &&
        !strcmp(invocation->arguments.values[ARG_FILE], "-"))
        return problem_set(problem, "standard input holds the script, so the batch needs a file");
    if (invocation->id != COMMAND_CAPTURE || !invocation->rest.count)
        return true;
    order->filter = filter_compile(invocation->rest, problem);
    return order->filter;
}

bool console_check(const struct console *console, struct words words, struct problem *problem)
{
    struct order order;
    bool good = read_order(console, words, &order, problem);
    json_decref(order.filter);
    return good;
}

/* The node writes whole lines. False if none is there. */
static bool show_line(struct session *session)
{
    struct byte_queue *answer = &session->answer;
    if (!queue_length(answer) || session->status != ANSWER_GOES_ON)
        return false;
    const char *line = answer->bytes + answer->start, *end = memchr(line, '\n', queue_length(answer));
    json_t *message = json_loadb(line, (size_t)(end - line), 0, NULL);
    queue_consume(answer, (size_t)(end - line) + 1);
    session->status = answer_take(&session->view, message);
    json_decref(message);
    return true;
}

static void show_stream(struct session *session)
{
    while (session->is_following && !session->console->is_answering && show_line(session))
        continue;
}

static void take_output(void *owner)
{
    struct session *session = owner;
    const struct byte_queue *output = &session->client->output;
    for (size_t length; (length = queue_length(output));) {
        queue_append(&session->answer, output->bytes + output->start, length);
        client_take_output(session->client, length);
        sim_router_wake(session->router);
    }
    show_stream(session);
}

static bool await_answer(struct session *session)
{
    while (!queue_length(&session->answer))
        if (!sim_step(session->router->sim, session->deadline)) {
            log_error("the answer has not ended after %d s, which is the limit", WAIT_SECONDS_MAX);
            session->is_stopped = true;
            return false;
        }
    return true;
}

static ssize_t receive(struct connection *connection, char *bytes, size_t size)
{
    struct session *session = (struct session *)connection;
    struct byte_queue *answer = &session->answer;
    if (!await_answer(session))
        return 0;
    size_t length = queue_length(answer) < size ? queue_length(answer) : size;
    memcpy(bytes, answer->bytes + answer->start, length);
    queue_consume(answer, length);
    return (ssize_t)length;
}

static void send_request(struct connection *connection, const char *bytes, size_t length)
{
    struct session *session = (struct session *)connection;
    client_give_input(session->client, bytes, length);
    sim_router_wake(session->router);
}

static void close_client(struct connection *connection)
{
    struct session *session = (struct session *)connection;
    client_close(session->client);
    sim_router_wake(session->router);
}

static bool was_stopped(const struct connection *connection)
{
    return ((const struct session *)connection)->is_stopped;
}

static void session_free(struct session *session)
{
    if (session->client)
        connection_close(&session->connection);
    json_decref(session->order.filter);
    free(session->answer.bytes);
    free(session);
}

static int show_diff(struct session *session)
{
    const struct config_source *source = &session->router->config;
    struct running_config running;
    struct problem problem;
    int status = EXIT_FAILED;
    if (running_config_fetch(&running, &session->connection, &problem))
        status = config_diff_show(&session->view, &running,
                                  &(struct config_source){source->name, source->text, source->length,
                                                          source->host_name, .files = source->files,
                                                          .ignores_secrets = source->ignores_secrets});
    else
        view_close(&session->view, NULL, problem.text);
    running_config_free(&running);
    return status;
}

static int converse(struct session *session)
{
    static const struct connection_transport transport = {receive, send_request, close_client, was_stopped};
    const struct order *order = &session->order;
    struct connection *connection = &session->connection;
    struct problem problem;
    view_open(&session->view, &order->invocation, order->options.json);
    if (!session->router->node) {
        problem_set(&problem, "cannot reach srv6d at %s: the node is down", session->router->name);
        view_close(&session->view, NULL, problem.text);
        return EXIT_FAILED;
    }
    session->client = client_open(session->router->node, take_output, session);
    connection_start(connection, &transport);
    if (order->invocation.id == COMMAND_BATCH)
        return batch_run(connection, &session->view);
    if (order->invocation.arguments.values[ARG_DIFF])
        return show_diff(session);
    json_t *request = request_new(order->options.words);
    if (order->filter)
        json_object_set(request, "filter", order->filter);
    connection_send(connection, request);
    if (!command_is_stream(order->invocation.id))
        return answer_show(connection, &session->view);
    if (!await_answer(session))
        return answer_end_early(connection, &session->view);
    show_line(session); /* that it has started, or why not */
    return session->status;
}

static int answer_alone(const struct ctl_options *options)
{
    size_t skipped = says_help(options);
    if (options->version)
        puts("srv6ctl " SRV6D_VERSION);
    else
        help_print_about(stdout,
                         (struct words){options->words.items + skipped, options->words.count - skipped});
    return EXIT_GOOD;
}

enum exit_status console_run(struct console *console, struct sim_router *router, struct words words)
{
    struct session *session = NEW(struct session);
    struct problem problem;
    *session = (struct session){.connection = {.path = router->name, .descriptor = -1},
                                .console = console,
                                .router = router,
                                .deadline = router->sim->now + WAIT_SECONDS_MAX * SECOND,
                                .status = ANSWER_GOES_ON};
    if (!read_order(console, words, &session->order, &problem))
        abort();
    console->is_answering = true;
    int status =
        needs_router(&session->order.options) ? converse(session) : answer_alone(&session->order.options);
    console->is_answering = false;
    session->is_following = status == ANSWER_GOES_ON;
    if (session->is_following)
        VECTOR_PUSH(&console->streams, session);
    else
        session_free(session);
    VECTOR_EACH(stream, &console->streams)
        show_stream(*stream);
    return status == ANSWER_GOES_ON ? EXIT_GOOD : (enum exit_status)status;
}

bool console_end_streams(struct console *console, const struct sim_router *router)
{
    bool good = true;
    size_t kept = 0;
    VECTOR_EACH(each, &console->streams) {
        struct session *session = *each;
        if (router && session->router != router) {
            console->streams.items[kept++] = session;
            continue;
        }
        take_output(session);
        session->is_stopped = !router;
        if (session->status == ANSWER_GOES_ON)
            session->status = answer_end_early(&session->connection, &session->view);
        good &= session->status == EXIT_GOOD;
        session_free(session);
    }
    console->streams.count = kept;
    if (!kept)
        VECTOR_FREE(&console->streams);
    return good;
}

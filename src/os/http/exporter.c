/* Serves /metrics and /healthz. */
#include "srv6d/os/http/exporter.h"

#include "server.h"
#include "srv6d/manage/metrics.h"
#include "srv6d/node/node.h"
#include "srv6d/os/process/clock.h"

#define TURN (2 * MILLISECOND)

struct exporter {
    struct ev_loop *loop;
    struct node *node;
    struct http_server *server;
    VECTOR(struct MHD_Connection *) waiting;
    ev_timer turn;
    /* The page in the making. It is for the first `readers` who wait: the rest asked after it was begun. */
    struct {
        FILE *out;
        char *text;
        size_t length, readers;
        uint64_t generation;
        struct metrics_cursor cursor;
    } page;
};

static void discard_page(struct exporter *exporter)
{
    if (exporter->page.out)
        fclose(exporter->page.out);
    free(exporter->page.text);
    memset(&exporter->page, 0, sizeof(exporter->page));
}

static void begin_page(struct exporter *exporter)
{
    discard_page(exporter);
    exporter->page.out = memory_check(open_memstream(&exporter->page.text, &exporter->page.length));
    exporter->page.readers = exporter->waiting.count;
    exporter->page.generation = exporter->node->router->generation;
}

static void send_page(struct exporter *exporter)
{
    fclose(exporter->page.out);
    struct MHD_Response *response = memory_check(mhd.create_response_from_buffer(
        exporter->page.length, memory_check(exporter->page.text), MHD_RESPMEM_MUST_FREE));
    mhd.add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE,
                            "text/plain; version=0.0.4; charset=utf-8");
    for (size_t i = 0; i < exporter->page.readers; i++) {
        mhd.queue_response(exporter->waiting.items[0], MHD_HTTP_OK, response);
        mhd.resume_connection(exporter->waiting.items[0]);
        VECTOR_REMOVE(&exporter->waiting, 0);
    }
    mhd.destroy_response(response);
    memset(&exporter->page, 0, sizeof(exporter->page));
    http_server_wake(exporter->server);
}

static void take_turn_soon(struct exporter *exporter)
{
    if (exporter->waiting.count && !ev_is_active(&exporter->turn)) {
        ev_timer_set(&exporter->turn, 0, 0);
        ev_timer_start(exporter->loop, &exporter->turn);
    }
}

/* A reload starts the page again, so that it shows one config. */
static void on_turn(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)loop, (void)events;
    struct exporter *exporter = timer->data;
    if (!exporter->page.out || exporter->page.generation != exporter->node->router->generation)
        begin_page(exporter);
    bool is_whole = false;
    for (nanos end = time_now() + TURN; !is_whole && time_now() < end;)
        is_whole = metrics_print_more(exporter->page.out, exporter->node, &exporter->page.cursor);
    if (is_whole)
        send_page(exporter);
    take_turn_soon(exporter);
}

static void on_request(void *context, struct MHD_Connection *connection, const char *path)
{
    struct exporter *exporter = context;
    if (!strcmp(path, "/metrics")) {
        mhd.suspend_connection(connection);
        VECTOR_PUSH(&exporter->waiting, connection);
        take_turn_soon(exporter);
    } else if (!strcmp(path, "/healthz")) {
        http_answer(connection, MHD_HTTP_OK, "ok\n");
    } else {
        http_answer(connection, MHD_HTTP_NOT_FOUND, "srv6d serves /metrics and /healthz\n");
    }
}

struct exporter *exporter_open(struct ev_loop *loop, struct node *node, struct problem *problem)
{
    struct exporter *exporter = NEW(struct exporter);
    exporter->loop = loop;
    exporter->node = node;
    exporter->server = http_server_open(exporter->loop, on_request, exporter, problem);
    ev_init(&exporter->turn, on_turn);
    exporter->turn.data = exporter;
    if (exporter->server)
        return exporter;
    free(exporter);
    return NULL;
}

void exporter_listen(struct exporter *exporter, int fd)
{
    http_server_listen(exporter->server, fd);
}

void exporter_close(struct exporter *exporter)
{
    if (!exporter)
        return;
    ev_timer_stop(exporter->loop, &exporter->turn);
    discard_page(exporter);
    VECTOR_EACH(connection, &exporter->waiting)
        mhd.resume_connection(*connection);
    VECTOR_FREE(&exporter->waiting);
    http_server_close(exporter->server);
    free(exporter);
}

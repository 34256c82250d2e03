/* Each layout's text. */
#include <time.h>

#include "srv6d/ctl/view.h"
#include "srv6d/dataplane/fib/reason.h"
#include "why.h"

/* Prints the pattern with each {name} replaced by that field. A part in <> needs all of its fields. */
static void print_fields(FILE *out, const char *pattern, const json_t *fields)
{
    for (const char *at = pattern; *at; at++) {
        if (*at == '<') {
            const char *end = strchr(at, '>');
            for (const char *name = at; (name = strchr(name, '{')) && name < end; name++)
                if (!json_object_getn(fields, name + 1, strcspn(name + 1, "}")))
                    at = end;
        } else if (*at == '{') {
            size_t length = strcspn(at + 1, "}");
            value_print(out, json_object_getn(fields, at + 1, length));
            at += length + 1;
        } else if (*at != '>') {
            fputc(*at, out);
        }
    }
}

static bool has_result(const json_t *fields, const char *result)
{
    return !strcmp(field_get_text(fields, "result"), result);
}

static void add_row(struct view *view, const json_t *item)
{
    table_add(&view->table, item);
}

/* A row for each period. */
static void add_probe_rows(struct view *view, const json_t *item)
{
    static const char *const periods[] = {"minute", "hour", "day"};
    static const char *const delays[][2] = {
        {"min", "min_us"}, {"median", "median_us"}, {"p99", "p99_us"}, {"max", "max_us"}};
    for (size_t i = 0; i < COUNT_OF(periods); i++) {
        json_t *row = i ? json_object() : memory_check(json_copy((json_t *)item));
        json_object_update(row, json_object_get(item, periods[i]));
        json_object_set(row, "name", json_object_get(item, "name"));
        field_text(row, "last", periods[i]);
        for (size_t j = 0; j < COUNT_OF(delays); j++)
            json_object_set(row, delays[j][1],
                            json_object_get(json_object_get(row, "delay_us"), delays[j][0]));
        table_add(&view->table, row);
        json_decref(row);
    }
}

/* A row for each path. */
static void add_policy_rows(struct view *view, const json_t *item)
{
    const json_t *paths = json_object_get(item, "paths");
    for (size_t i = 0; !i || i < json_array_size(paths); i++) {
        json_t *row = i ? json_object() : memory_check(json_copy((json_t *)item));
        if (paths)
            json_object_del(row, "packed");
        json_object_update(row, json_array_get(paths, i));
        json_object_set(row, "name", json_object_get(item, "name"));
        table_add(&view->table, row);
        json_decref(row);
    }
}

static void say_if_empty(struct view *view, const json_t *result __attribute__((unused)))
{
    if (!view->items)
        puts("none");
}

static void print_record(struct view *view __attribute__((unused)), const json_t *result)
{
    const char *key;
    json_t *value;
    int width = 0;
    json_object_foreach((json_t *)result, key, value)
        width = (int)strlen(key) > width ? (int)strlen(key) : width;
    json_object_foreach((json_t *)result, key, value) {
        for (const char *letter = key; *letter; letter++)
            putchar(*letter == '_' ? '-' : *letter);
        printf("%*s  ", width - (int)strlen(key), "");
        value_print(stdout, value);
        putchar('\n');
    }
}

static void print_line(struct view *view __attribute__((unused)), const json_t *item)
{
    value_print(stdout, item);
    putchar('\n');
}

static void print_counters(struct view *view, const json_t *result)
{
    const char *name;
    json_t *count;
    json_object_foreach(json_object_get(result, "counters"), name, count) {
        if (!json_integer_value(count) && !view->invocation->arguments.values[ARG_ALL])
            continue;
        json_t *row = json_pack("{sssO}", "counter", name, "count", count);
        for (size_t i = 0; i < REASON_COUNT; i++) {
            if (!strcmp(reason_texts[i].name, name)) {
                field_text(row, "kind", reason_kind(i));
                field_text(row, "meaning", reason_texts[i].help);
            }
        }
        table_add(&view->table, row);
        json_decref(row);
    }
    if (!view->table.rows.count)
        puts("every counter is zero");
}

static void print_batch_error(struct view *view, const json_t *item)
{
    const char *path = view->invocation->arguments.values[ARG_FILE];
    json_t *name = string_json(strcmp(path, "-") ? path : "stdin");
    value_print(stderr, name);
    print_fields(stderr, ":{line}: {error}\n", item);
    json_decref(name);
}

static void print_batch(struct view *view __attribute__((unused)), const json_t *result)
{
    print_fields(stdout,
                 field_get_number(result, "changes") == 1 ? "1 change made\n" : "{changes} changes made\n",
                 result);
}

static void print_reload(struct view *view __attribute__((unused)), const json_t *result)
{
    long long discarded = field_get_number(result, "discarded_changes");
    const json_t *warnings = json_object_get(result, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        char *text = value_text(json_array_get(warnings, i));
        puts(text);
        free(text);
    }
    print_fields(stdout, "reloaded {config}\n", result);
    if (discarded)
        printf("discarded %lld run-time change%s\n", discarded, discarded == 1 ? "" : "s");
    print_fields(stdout, "<undid 'port down' for {ports_enabled}\n><undid 'port up' for {ports_disabled}\n>",
                 result);
    print_fields(stdout, "<undid 'peer down' for {peers_enabled}\n><undid 'peer up' for {peers_disabled}\n>",
                 result);
    print_fields(stdout, "<this is undone in {confirm_seconds} s unless 'confirm' follows\n>", result);
}

static void print_save(struct view *view __attribute__((unused)), const json_t *result)
{
    print_fields(stdout, "saved {file}\n<the old file is now {copy}\n>", result);
}

#define SENDER "{from}< [{node_address}]>< [{node_name}]>"
#define NOT_SENT "not sent: {reason} ({cause})<, mtu {mtu}><, next hop {next_hop}>\n"

static void print_echo(struct view *view __attribute__((unused)), const json_t *item)
{
    printf("%2lld  ", field_get_number(item, "sequence"));
    print_fields(stdout,
                 has_result(item, "timeout")    ? "no reply\n"
                 : has_result(item, "not-sent") ? NOT_SENT
                 : has_result(item, "reply")
                     ? "reply from {from}  {length} octets  hop limit {hop_limit}  {rtt_ms} ms\n"
                     : "{result} from " SENDER "<, mtu {mtu}>< (the link's is {link_mtu})>\n",
                 item);
}

static void print_ping(struct view *view __attribute__((unused)), const json_t *result)
{
    print_fields(stdout,
                 "{sent} sent, {received} received"
                 "<, min/mean/max {min_rtt_ms}/{mean_rtt_ms}/{max_rtt_ms} ms><, jitter {jitter_ms} ms>\n"
                 "<{cause}\n><{hint}\n>",
                 result);
}

static void print_hop(struct view *view __attribute__((unused)), const json_t *item)
{
    /* The marks that traceroute(1) has made familiar. */
    static const char *const endings[][2] = {
        {"time-exceeded", "\n"},
        {"port-unreachable", "\n"},
        {"reply", "\n"},
        {"no-route", "  !N {result}\n"},
        {"address-unreachable", "  !H {result}\n"},
        {"prohibited", "  !X {result}\n"},
        {"too-big", "  !F {result}<, mtu {mtu}>\n"},
    };
    printf("%2lld  ", field_get_number(item, "hop"));
    if (!json_object_get(item, "from")) {
        print_fields(stdout, has_result(item, "not-sent") ? NOT_SENT : "*\n", item);
        return;
    }
    const char *ending = "  !{type}/{code} {result}\n";
    for (size_t i = 0; i < COUNT_OF(endings); i++)
        if (has_result(item, endings[i][0]))
            ending = endings[i][1];
    print_fields(stdout,
                 json_object_get(item, "sent") ? SENDER
                     "  {received}/{sent}  loss {loss_percent}%"
                     "<  min/mean/max {min_rtt_ms}/{mean_rtt_ms}/{max_rtt_ms} ms>"
                                               : SENDER "  {rtt_ms} ms",
                 item);
    if (json_object_get(item, "forwards_all"))
        fputs("  (only its own answers are lost)", stdout);
    print_fields(stdout, ending, item);
}

static void print_paths(const json_t *result)
{
    const json_t *paths = json_object_get(result, "paths");
    for (size_t i = 0; i < json_array_size(paths); i++) {
        const json_t *path = json_array_get(paths, i);
        const json_t *details = json_array_get(json_object_get(result, "path_details"), i);
        printf("path %zu: %lld of %lld flows", i + 1, field_get_number(details, "flows"),
               field_get_number(result, "flows"));
        print_fields(stdout, ", such as flow {flow}\n", details);
        for (size_t hop = 0; hop < json_array_size(path); hop++) {
            const json_t *address = json_array_get(path, hop);
            printf("%2zu  ", hop + 1);
            json_t *name = json_array_get(json_object_get(details, "names"), hop);
            json_t *fields =
                json_pack("{s:O,s:O*}", "from", address, "node_name", json_is_string(name) ? name : NULL);
            print_fields(stdout, json_is_null(address) ? "*\n" : SENDER "\n", fields);
            json_decref(fields);
        }
        print_fields(stdout, "<    not reached: {cause}\n>", details);
    }
    if (!json_is_true(json_object_get(result, "complete")))
        puts("there may be more paths: some routers answer too few probes");
}

static void print_trace(struct view *view __attribute__((unused)), const json_t *result)
{
    if (json_object_get(result, "paths"))
        print_paths(result);
    else if (!json_is_true(json_object_get(result, "reached")))
        print_fields(stdout, "{target} was not reached<: {cause}>\n", result);
    print_fields(stdout, "<{hint}\n>", result);
}

static void print_validation(struct view *view __attribute__((unused)), const json_t *result)
{
    print_fields(stdout,
                 has_result(result, "no-answer") ? "no answer from {target}; {cause}\n"
                                                 : "{result} (code {code}) from {target} in {rtt_ms} ms\n",
                 result);
}

static void print_audit(struct view *view __attribute__((unused)), const json_t *result)
{
    if (!field_get_number(result, "checked")) {
        puts("there is nothing remote to check");
        return;
    }
    print_fields(stdout, "{checked} checked: {passed} passed, {failed} failed", result);
    print_fields(stdout, field_get_number(result, "partial") ? ", {partial} checked only in part\n" : "\n",
                 result);
}

static void print_drain(struct view *view, const json_t *result)
{
    if (!json_is_true(json_object_get(result, "moved")))
        puts("the router is drained, but not every neighbor has acted on it; run drain again to wait on");
    else
        puts(view->items ? "drained, but for the above" : "drained: nothing is left on this router");
    if (json_object_get(result, "warning"))
        print_fields(stdout, "{warning}\n", result);
}

static void print_time(const json_t *item)
{
    long long microseconds = field_get_number(item, "time_us");
    time_t seconds = microseconds / 1000000;
    struct tm local = {0};
    localtime_r(&seconds, &local);
    printf("%02d:%02d:%02d.%06lld ", local.tm_hour, local.tm_min, local.tm_sec, microseconds % 1000000);
}

static void print_event(struct view *view __attribute__((unused)), const json_t *item)
{
    const char *key;
    json_t *value;
    print_time(item);
    print_fields(stdout, "{event}", item);
    json_object_foreach((json_t *)item, key, value) {
        if (!strcmp(key, "time_us") || !strcmp(key, "event"))
            continue;
        char *text = value_text(value);
        printf(strchr(text, ' ') ? " %s=\"%s\"" : " %s=%s", key, text);
        free(text);
    }
    putchar('\n');
}

static void print_packet(struct view *view __attribute__((unused)), const json_t *item)
{
    size_t length;
    uint8_t *data = packet_item_bytes(item, &length);
    print_time(item);
    print_fields(stdout, "{port} {direction}< {reason}>: ", item);
    packet_summarize(stdout, data, length, !strcmp(field_get_text(item, "link"), "ethernet"));
    print_fields(stdout, ", {length} octets\n", item);
    free(data);
}

const struct text_layout text_layouts[LAYOUT_COUNT] = {
    [LAYOUT_WHY] = {NULL, why_print},
    [LAYOUT_RECORD] = {NULL, print_record},
    [LAYOUT_TABLE] = {add_row, say_if_empty},
    [LAYOUT_SORTED_TABLE] = {add_row, say_if_empty},
    [LAYOUT_LINES] = {print_line, NULL},
    [LAYOUT_COUNTERS] = {NULL, print_counters},
    [LAYOUT_PROBES] = {add_probe_rows, say_if_empty},
    [LAYOUT_POLICIES] = {add_policy_rows, say_if_empty},
    [LAYOUT_BATCH] = {print_batch_error, print_batch},
    [LAYOUT_RELOAD] = {NULL, print_reload},
    [LAYOUT_PING] = {print_echo, print_ping},
    [LAYOUT_TRACE] = {print_hop, print_trace},
    [LAYOUT_VALIDATE] = {add_row, print_validation},
    [LAYOUT_AUDIT] = {add_row, print_audit},
    [LAYOUT_DRAIN] = {add_row, print_drain},
    [LAYOUT_EVENTS] = {print_event, NULL},
    [LAYOUT_PACKETS] = {print_packet, NULL},
    [LAYOUT_SAVE] = {NULL, print_save},
};

/* The start of every question, and the fields that all answers have. */
#include "answer.h"

#include <stdarg.h>

#include "progress.h"
#include "srv6d/command/field.h"
#include "srv6d/os/process/log.h"

void network_assume(struct network *network, const char *format, ...)
{
    struct problem sentence;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(sentence.text, sizeof(sentence.text), format, arguments);
    va_end(arguments);
    for (size_t i = 0; i < json_array_size(network->unmodelled); i++)
        if (!strcmp(json_string_value(json_array_get(network->unmodelled, i)), sentence.text))
            return;
    json_array_append_new(network->unmodelled, string_json(sentence.text));
}

static void note_hubs(struct network *network, const struct matrix *matrix)
{
    const struct sim_site *last = NULL;
    VECTOR_EACH(pair, &matrix->pairs)
        VECTOR_EACH(flow, &pair->flows) {
            const struct sim_site *hub = flow->outcome.hub;
            if (!hub || hub == last || !flow->outcome.on_any_path)
                continue;
            network_assume(network,
                           "the host at %s:%s is sent packets for other sites, and is taken to route them on",
                           hub->router->name, hub->port);
            last = hub;
        }
}

static void note_port_limits(struct network *network, bool has_acls, bool has_rates)
{
    if (has_acls)
        network_assume(network, "ACLs are tried only with ICMP, and other traffic may fare otherwise");
    if (has_rates)
        network_assume(network, "rate limits do not apply, since there is no load");
}

void network_note_limits(struct network *network, const struct matrix *matrix)
{
    VECTOR_EACH(each, &matrix->profiles) {
        const struct profile *profile = *each;
        if (!profile->addresses.count)
            network_assume(network, "%s has no host with an address, so none of its pairs can be tried",
                           profile->name);
        note_port_limits(network, profile->acls, profile->rates);
        if (strcmp(profile->name + strlen(profile->router->name) + 1, profile->port) != 0)
            network_assume(network, "%s keeps that name here, though its port is now %s", profile->name,
                           profile->port);
        if (profile->absent_hop.family)
            network_assume(network,
                           "no host at %s was known to have the new next hop %s, so none answers for it",
                           profile->name, ip_text(&profile->absent_hop).text);
        if (profile->has_untried_changes)
            network_assume(network,
                           "of the prefixes of %s that the events touch, only the first %d are tried",
                           profile->name, TOUCHED_PREFIXES_MAX);
        if (profile->has_untried_prefixes)
            network_assume(
                network,
                "of the prefixes that are routed to %s, only the first %d of each family are tried, "
                "and those that an event touches",
                profile->name, ROUTED_PREFIXES_MAX);
    }
    VECTOR_EACH(port, &matrix->other_ports)
        note_port_limits(network, port->acls, port->rates);
    note_hubs(network, matrix);
}

static void show_start(void *context __attribute__((unused)), const struct sim_router *router)
{
    progress_show("starting the network: %.3f s", (double)(router->sim->now - SIM_START) / SECOND);
}

static void count_pairs(json_t *answer, const struct matrix *matrix)
{
    size_t working = 0, broken = 0;
    VECTOR_EACH(pair, &matrix->pairs) {
        bool is_in_use = false;
        VECTOR_EACH(flow, &pair->flows)
            is_in_use |= flow->is_wanted;
        working += is_in_use;
        broken += !pair_is_reachable(pair) && pair_has_main_flow(pair) &&
                  profiles_belong_together(pair->from, pair->to);
    }
    field_number(answer, "working_pairs", working);
    field_number(answer, "unreachable_pairs", broken);
}

bool answer_settle(struct network *network, json_t *answer)
{
    struct sim *sim = network->sim;
    struct problem problem;
    if (sim->sites.count > MATRIX_SITES_MAX) {
        log_error("the network has %zu sites, and the limit is %d", sim->sites.count, MATRIX_SITES_MAX);
        return false;
    }
    json_object_set_new(answer, "settled", json_true());
    sim->watcher = (struct sim_watcher){.router_changed = show_start};
    if (!sim_settle(sim, &problem))
        answer_unsettle(answer, &problem);
    sim->watcher = (struct sim_watcher){0};
    return true;
}

struct matrix *answer_try_pairs(struct network *network, const touched_list *touched, json_t *answer)
{
    struct matrix *matrix = matrix_new(network->sim, NULL, touched);
    field_set(answer, "sites", json_array());
    VECTOR_EACH(profile, &matrix->profiles)
        field_append(answer, "sites", string_json((*profile)->name));
    count_pairs(answer, matrix);
    network_note_limits(network, matrix);
    return matrix;
}

struct matrix *answer_begin(struct network *network, json_t *answer)
{
    return answer_settle(network, answer) ? answer_try_pairs(network, &(touched_list){0}, answer) : NULL;
}

void answer_unsettle(json_t *answer, const struct problem *problem)
{
    json_object_set_new(answer, "settled", json_false());
    field_text(answer, "unsettled", problem->text);
}

bool answer_is_settled(const json_t *answer)
{
    return json_is_true(json_object_get(answer, "settled"));
}

enum exit_status answer_abandon(json_t *answer)
{
    json_object_clear(answer);
    return EXIT_FAILED;
}

void answer_set_gap(json_t *answer, nanos gap, const struct pair *pair)
{
    const nanos unit = MILLISECOND / 100;
    field_milliseconds(answer, "gap_ms", (gap + unit / 2) / unit * unit);
    if (pair)
        field_set(answer, "gap_pair", pair_json(pair));
}

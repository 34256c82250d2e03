/* The config as a whole: its kinds of section, and reading, printing and freeing all of them. */
#include "srv6d/config/config.h"

#include <errno.h>

#include "srv6d/lib/text.h"
#include "srv6d/config/automatic.h"
#include "srv6d/proto/bgp/config/sections.h"
#include "srv6d/config/reach.h"
#include "routes.h"
#include "srv6d/config/syntax/passes.h"

/* In the order of the normal form. */
static const struct section_kind *const kinds[] = {
    &node_kind, &icmp_kind,   &validation_kind, &metrics_kind, &port_kind, &locator_kind,
    &sid_kind,  &policy_kind, &isis_kind,       &evi_kind,     &vpws_kind, &segment_kind,
    &bgp_kind,  &peer_kind,   &filter_kind,     &vrf_kind,
};

_Static_assert(COUNT_OF(kinds) <= SCHEMA_KINDS_MAX, "too many kinds of section");

static const struct foreign_word foreign_kinds[] = {
    {"interface|interfaces|link|dev", "[port NAME]"},
    {"routing-instance|routing-instances|network-instance|vpn-instance|table", "[vrf NAME]"},
    {"route|routes|static|routing-options", "'route = ...' lines in [vrf default]"},
    {"global|system|router", "[node]"},
    {"localsid|static-sid", "[sid ADDRESS]"},
    {"segment-list", "[policy NAME]"},
    {"bridge-domain|mac-vrf", "[evi NUMBER]"},
    {"prometheus|exporter|telemetry", "[metrics]"},
    {"xconnect", "[vpws NAME]"},
    {"ethernet-segment", "[segment NAME]"},
    {0},
};

static const struct foreign_word foreign_lines[] = {
    {"!|//|/*", "'#' to start a comment"},
    {"ip route|ipv6 route|ip -6 route|set routing-options static", "'route = PREFIX via ADDRESS' in a [vrf]"},
    {"ip address|ipv4 address|ipv6 address|ip addr", "'address = ADDRESS/LENGTH' in a [port]"},
    {"interface|set interfaces", "[port NAME]"},
    {"hostname|set system host-name", "'name = NAME' in [node]"},
    {"shutdown", "'enabled = no'"},
    {"no shutdown", "'enabled = yes', the default"},
    {"exit|exit-vrf|end|commit|}", "nothing: a section ends at the next header"},
    {0},
};

const struct schema config_schema = {kinds, COUNT_OF(kinds), foreign_kinds, foreign_lines};

static void keep_warnings(struct reader *reader)
{
    char *text;
    size_t length;
    FILE *out = memory_check(open_memstream(&text, &length));
    errors_write(&reader->errors, out);
    fclose(out);
    for (char *rest = memory_check(text); *rest;)
        VECTOR_PUSH(&reader->description->warnings, memory_copy_text(strsep(&rest, "\n")));
    free(text);
}

static struct description *read_stream(FILE *file, const struct config_source *source, FILE *errors)
{
    struct description *description = NEW(struct description);
    description->names = names_new(&config_schema, description);
    struct config_reader whole = {.route_lines = route_lines_new(), .source = source};
    struct reader *reader = &whole.reader;
    reader_init(reader, description, description->names);
    section_open(reader, &vrf_kind, "default", 0);
    passes_read_file(reader, file, source->name, !source->text);
    fclose(file);
    automatic_finish(reader);
    if (reader->errors.found.count) {
        errors_write(&reader->errors, errors);
        description_free(description);
        description = NULL;
    } else {
        keep_warnings(reader);
        description->digest = hash_text(reader->digest, description->node.name); /* which may be the host's */
        route_lines_hand_over(reader);
    }
    reach_free(whole.reach);
    route_lines_free(whole.route_lines);
    reader_free(reader);
    return description;
}

struct description *config_read(const struct config_source *source, FILE *errors)
{
    FILE *file = source->text ? memory_check(fmemopen((char *)source->text, source->length, "r"))
                              : fopen(source->name, "re");
    if (file)
        return read_stream(file, source, errors);
    const char *cause = strerror(errno);
    char safe_path[CONFIG_PATH_OCTETS_MAX];
    text_escape(safe_path, sizeof(safe_path), source->name);
    fprintf(errors, "%s: cannot open the config: %s\n", safe_path, cause);
    return NULL;
}

struct description *config_read_text(const char *name, const char *text, size_t length, FILE *errors)
{
    return config_read(&(struct config_source){.name = name, .text = text, .length = length}, errors);
}

static void *find(const struct description *description, const char *kind, const char *name,
                  struct problem *problem)
{
    if (!problem)
        return names_find(description->names, kind, name);
    struct word_cursor cursor = {.rest = {&name, 1}, .names = description->names, .problem = problem};
    return word_take_section(&cursor, kind);
}

struct vrf_desc *config_find_vrf(const struct description *description, const char *name,
                                 struct problem *problem)
{
    return find(description, "vrf", name, problem);
}

struct port_desc *config_find_port(const struct description *description, const char *name,
                                   struct problem *problem)
{
    return find(description, "port", name, problem);
}

struct policy_desc *config_find_policy(const struct description *description, const char *name,
                                       struct problem *problem)
{
    return find(description, "policy", name, problem);
}

struct evi_desc *config_find_evi(const struct description *description, const char *number,
                                 struct problem *problem)
{
    return find(description, "evi", number, problem);
}

void config_print_head(FILE *out, const struct description *description)
{
    for (size_t id = 0; id < COUNT_OF(kinds); id++) {
        if (kinds[id] != &vrf_kind)
            kind_print_all(out, kinds[id], description);
    }
}

void config_print_vrf(FILE *out, const struct vrf_desc *vrf)
{
    kind_print_object(out, &vrf_kind, vrf);
}

void config_print_route(FILE *out, const struct ip_prefix *prefix, const struct route_target *target)
{
    fprintf(out, "route = %s ", prefix_text(prefix).text);
    config_print_route_target(out, target);
    fputc('\n', out);
}

void config_print(FILE *out, const struct description *description)
{
    config_print_head(out, description);
    VECTOR_EACH(vrf, &description->vrfs) {
        config_print_vrf(out, *vrf);
        VECTOR_EACH(route, &(*vrf)->routes)
            config_print_route(out, &route->prefix, route->target);
    }
}

void description_free_routes(struct description *description)
{
    VECTOR_EACH(vrf, &description->vrfs)
        VECTOR_FREE(&(*vrf)->routes);
    VECTOR_EACH(target, &description->targets)
        free(*target);
    VECTOR_FREE(&description->targets);
}

void description_free(struct description *description)
{
    if (!description)
        return;
    description_free_routes(description);
    for (size_t id = 0; id < COUNT_OF(kinds); id++)
        kind_free_all(kinds[id], description);
    port_free_devices(description);
    prefix_index_free(&description->connected);
    prefix_index_free(&description->locator_prefixes);
    prefix_index_free(&description->locator_blocks);
    VECTOR_EACH(warning, &description->warnings)
        free(*warning);
    VECTOR_FREE(&description->warnings);
    ledger_free(description->allocations);
    names_free(description->names);
    free(description);
}

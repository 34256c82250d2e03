/* The config as a whole: its kinds of section, and reading, printing and freeing all of them. */
#include "srv6d/config/config.h"

#include <errno.h>

#include "routes.h"
#include "srv6d/config/automatic.h"
#include "srv6d/config/reach.h"
#include "srv6d/config/syntax/passes.h"
#include "srv6d/lib/text.h"
#include "srv6d/proto/bgp/config/sections.h"

/* In the order of the normal form. */
static const struct section_kind *const kinds[] = {
    &node_kind, &icmp_kind,      &validation_kind, &metrics_kind, &flows_kind,
    &port_kind, &acl_kind,       &locator_kind,    &sid_kind,     &policy_kind,
    &isis_kind, &algorithm_kind, &evi_kind,        &vpws_kind,    &ethernet_segment_kind,
    &bgp_kind,  &peer_kind,      &prefixes_kind,   &filter_kind,  &probe_kind,
    &vrf_kind,
};

_Static_assert(COUNT_OF(kinds) <= SCHEMA_KINDS_MAX, "too many kinds of section");

static const struct foreign_word foreign_kinds[] = {
    {"interface|interfaces|link|dev", "[port NAME]"},
    {"routing-instance|routing-instances|network-instance|vpn-instance|table", "[vrf NAME]"},
    {"route|routes|static|routing-options", "'route = ...' lines in [vrf default]"},
    {"global|system|router", "[node]"},
    {"localsid|static-sid", "[sid ADDRESS]"},
    {"prefix-list|prefix-set", "[prefixes NAME]"},
    {"flex-algo|flex-algorithm|flexible-algorithm", "[algorithm NUMBER]"},
    {"segment-list", "[policy NAME]"},
    {"bridge-domain|mac-vrf", "[evi NUMBER]"},
    {"prometheus|exporter|telemetry", "[metrics]"},
    {"stamp|twamp|sla|ip-sla|rpm|performance-measurement", "[probe NAME], or 'measure = yes' in a [port]"},
    {"access-list|firewall", "[acl NAME]"},
    {"netflow|ipfix|sflow|sampling", "[flows]"},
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
    {"router bgp|set routing-options autonomous-system", "[bgp], with 'as = NUMBER'"},
    {"neighbor|set protocols bgp", "a [peer NAME] for each BGP neighbor"},
    {"address-family", "'families = ...' in a [peer]"},
    {"router isis|set protocols isis", "[isis], and 'isis = yes' in each [port]"},
    {"vrf|set routing-instances", "[vrf NAME]"},
    {"segment-routing|locator|set routing-options source-packet-routing", "[locator NAME]"},
    {"route-map|route-policy|set policy-options policy-statement", "[filter NAME]"},
    {"ip prefix-list|ipv6 prefix-list|prefix-set|set policy-options prefix-list", "[prefixes NAME]"},
    {"shutdown", "'enabled = no'"},
    {"no shutdown", "'enabled = yes', the default"},
    {"exit|exit-vrf|end|commit|}", "nothing: a section ends at the next header"},
    {0},
};

const struct schema config_schema = {kinds, COUNT_OF(kinds), foreign_kinds, foreign_lines, "route"};

static void keep_warnings(struct reader *reader)
{
    char *text;
    size_t length;
    FILE *out = memory_check(open_memstream(&text, &length));
    errors_write(&reader->errors, out);
    fclose(out);
    for (char *rest = memory_check(text); *rest;)
        VECTOR_PUSH(&reader->config->warnings, memory_copy_text(strsep(&rest, "\n")));
    free(text);
}

static struct config *read_stream(FILE *file, struct file_facts facts, const struct config_source *source,
                                  FILE *errors)
{
    struct config *config = NEW(struct config);
    config->names = names_new(&config_schema, config);
    struct config_reader whole = {.route_lines = route_lines_new(), .source = source};
    struct reader *reader = &whole.reader;
    reader_init(reader, config, config->names);
    reader->ignores_secrets = source->ignores_secrets;
    section_open(reader, &vrf_kind, "default", 0);
    passes_read_file(reader, file, source->name, source->text ? NULL : source->files, facts);
    fclose(file);
    automatic_finish(reader);
    if (reader->errors.found.count) {
        errors_write(&reader->errors, errors);
        config_free(config);
        config = NULL;
    } else {
        keep_warnings(reader);
        config->digest = hash_text(reader->digest, config->node.name); /* which may be the host's */
        config->route_digest = reader->live_digest;
        route_lines_hand_over(reader);
    }
    reach_free(whole.reach);
    route_lines_free(whole.route_lines);
    reader_free(reader);
    return config;
}

struct config *config_read(const struct config_source *source, FILE *errors)
{
    struct file_facts facts = {0};
    FILE *file = source->text ? memory_check(fmemopen((char *)source->text, source->length, "r"))
                              : source->files->open(source->files->context, source->name, true, &facts);
    if (file)
        return read_stream(file, facts, source, errors);
    const char *cause = strerror(errno);
    char safe_path[CONFIG_PATH_OCTETS_MAX];
    text_escape(safe_path, sizeof(safe_path), source->name);
    fprintf(errors, "%s: cannot open the config: %s\n", safe_path, cause);
    return NULL;
}

static void *find(const struct config *config, const char *kind, const char *name, struct problem *problem)
{
    if (!problem)
        return names_find(config->names, kind, name);
    struct word_cursor cursor = {.rest = {&name, 1}, .names = config->names, .problem = problem};
    return word_take_section(&cursor, kind);
}

struct vrf_config *config_find_vrf(const struct config *config, const char *name, struct problem *problem)
{
    return find(config, "vrf", name, problem);
}

struct port_config *config_find_port(const struct config *config, const char *name, struct problem *problem)
{
    return find(config, "port", name, problem);
}

struct acl_config *config_find_acl(const struct config *config, const char *name, struct problem *problem)
{
    return find(config, "acl", name, problem);
}

struct policy_config *config_find_policy(const struct config *config, const char *name,
                                         struct problem *problem)
{
    return find(config, "policy", name, problem);
}

struct vpws_config *config_find_vpws(const struct config *config, const char *name, struct problem *problem)
{
    return find(config, "vpws", name, problem);
}

struct evi_config *config_find_evi(const struct config *config, const char *number, struct problem *problem)
{
    return find(config, "evi", number, problem);
}

void config_print_head(FILE *out, const struct config *config)
{
    for (size_t id = 0; id < COUNT_OF(kinds); id++) {
        if (kinds[id] != &vrf_kind)
            kind_print_all(out, kinds[id], config);
    }
}

void config_print_vrf(FILE *out, const struct vrf_config *vrf)
{
    kind_print_object(out, &vrf_kind, vrf);
}

void config_print_route(FILE *out, const struct ip_prefix *prefix, const struct route_target *target)
{
    fprintf(out, "route = %s ", prefix_text(prefix).text);
    config_print_route_target(out, target);
    fputc('\n', out);
}

void config_print(FILE *out, const struct config *config)
{
    config_print_head(out, config);
    VECTOR_EACH(vrf, &config->vrfs) {
        config_print_vrf(out, *vrf);
        VECTOR_EACH(route, &(*vrf)->routes)
            config_print_route(out, &route->prefix, route->target);
    }
}

bool config_line_is_secret(const char *line)
{
    size_t length = strcspn(line, " ");
    for (size_t id = 0; id < COUNT_OF(kinds); id++)
        for (const struct key *key = kinds[id]->keys; key < kinds[id]->keys + kinds[id]->key_count; key++)
            if (key->flags & KEY_SECRET && !strncmp(line, key->name, length) && !key->name[length])
                return true;
    return false;
}

void config_free_routes(struct config *config)
{
    VECTOR_EACH(vrf, &config->vrfs)
        VECTOR_FREE(&(*vrf)->routes);
    VECTOR_EACH(target, &config->targets)
        free(*target);
    VECTOR_FREE(&config->targets);
}

void config_free(struct config *config)
{
    if (!config)
        return;
    config_free_routes(config);
    for (size_t id = 0; id < COUNT_OF(kinds); id++)
        kind_free_all(kinds[id], config);
    port_free_devices(config);
    prefix_index_free(&config->connected);
    prefix_index_free(&config->locator_prefixes);
    prefix_index_free(&config->locator_blocks);
    VECTOR_EACH(warning, &config->warnings)
        free(*warning);
    VECTOR_FREE(&config->warnings);
    ledger_free(config->allocations);
    names_free(config->names);
    free(config);
}

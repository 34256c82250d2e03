/* The config as a whole: its kinds of section, and reading, printing and freeing all of them. */
#include "srv6d/config/config.h"

#include <errno.h>

#include "srv6d/base/text.h"
#include "srv6d/config/routes.h"
#include "srv6d/syntax/passes.h"

/* In the order of the normal form. */
static const struct section_kind *const kinds[] = {
    &node_kind,   &icmp_kind, &validation_kind, &port_kind,    &locator_kind, &sid_kind,
    &policy_kind, &evi_kind,  &vpws_kind,       &segment_kind, &vrf_kind,
};

_Static_assert(COUNT_OF(kinds) <= SCHEMA_KINDS_MAX, "too many kinds of section");

const struct schema config_schema = {kinds, COUNT_OF(kinds)};

static struct description *read_stream(FILE *file, const char *name, bool has_path, FILE *errors)
{
    struct description *description = NEW(struct description);
    description->names = names_new(&config_schema, description);
    struct config_reader whole = {.route_lines = route_lines_new()};
    struct reader *reader = &whole.reader;
    reader_init(reader, description, description->names);
    section_open(reader, &vrf_kind, "default", 0);
    passes_read_file(reader, file, name, has_path);
    fclose(file);
    errors_write(&reader->errors, errors);
    if (reader->errors.found.count) {
        description_free(description);
        description = NULL;
    }
    route_lines_free(whole.route_lines);
    reader_free(reader);
    return description;
}

struct description *config_read_file(const char *path, FILE *errors)
{
    FILE *file = fopen(path, "re");
    if (file)
        return read_stream(file, path, true, errors);
    const char *cause = strerror(errno);
    char safe_path[CONFIG_PATH_OCTETS_MAX];
    text_escape(safe_path, sizeof(safe_path), path);
    fprintf(errors, "%s: cannot open the config: %s\n", safe_path, cause);
    return NULL;
}

struct description *config_read_text(const char *name, const char *text, size_t length, FILE *errors)
{
    return read_stream(memory_check(fmemopen((char *)text, length, "r")), name, false, errors);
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
    names_free(description->names);
    free(description);
}

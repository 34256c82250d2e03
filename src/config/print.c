#include "srv6d/config/schema.h"

static void print_section(FILE *out, const struct section_kind *kind, const void *object)
{
    struct address_text buffer;
    const char *title = kind_title(kind, object, &buffer);
    unsigned traits = kind->traits ? kind->traits(object) : 0;
    fprintf(out, "%s[%s%s%s]\n", kind == &node_kind ? "" : "\n", kind->name, *title ? " " : "", title);
    for (const struct key *key = kind->keys; key < kind->keys + kind->key_count; key++) {
        if (key->type && !(key->unfit_for & traits))
            key->type->print(out, key, (const char *)object + key->offset);
    }
}

static bool is_derived(const struct section_kind *kind, const void *object)
{
    return (kind == &port_kind && ((const struct port_desc *)object)->type == PORT_IRB) ||
           (kind == &sid_kind && ((const struct sid_desc *)object)->origin == SID_AUTO);
}

static void print_kind(FILE *out, const struct section_kind *kind, const struct description *description)
{
    if (!kind->object_size) {
        print_section(out, kind, (const char *)description + kind->home);
        return;
    }
    VECTOR_EACH(object, kind_objects(kind, description)) {
        if (!is_derived(kind, *object))
            print_section(out, kind, *object);
    }
}

void config_print_head(FILE *out, const struct description *description)
{
    for (size_t id = 0; id < KIND_COUNT; id++) {
        if (id != KIND_VRF)
            print_kind(out, section_kinds[id], description);
    }
}

void config_print_vrf(FILE *out, const struct vrf_desc *vrf)
{
    print_section(out, &vrf_kind, vrf);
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

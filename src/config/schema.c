#include "srv6d/config/schema.h"

#include <strings.h>

const struct section_kind *const section_kinds[KIND_COUNT] = {
    [KIND_NODE] = &node_kind,       [KIND_ICMP] = &icmp_kind,       [KIND_VALIDATION] = &validation_kind,
    [KIND_PORT] = &port_kind,       [KIND_LOCATOR] = &locator_kind, [KIND_SID] = &sid_kind,
    [KIND_POLICY] = &policy_kind,   [KIND_EVI] = &evi_kind,         [KIND_VPWS] = &vpws_kind,
    [KIND_SEGMENT] = &segment_kind, [KIND_VRF] = &vrf_kind,
};

object_list *kind_objects(const struct section_kind *kind, const struct description *description)
{
    return (object_list *)((const char *)description + kind->home);
}

const char *kind_title(const struct section_kind *kind, const void *object, struct address_text *buffer)
{
    if (!kind->object_size)
        return "";
    if (!kind->title)
        return *(char *const *)object;
    *buffer = kind->title(object);
    return buffer->text;
}

const struct key *kind_key(const struct section_kind *kind, const char *name)
{
    /* From the end, where `route` is. */
    for (size_t i = kind->key_count; i--;) {
        if (!strcasecmp(kind->keys[i].name, name))
            return &kind->keys[i];
    }
    return NULL;
}

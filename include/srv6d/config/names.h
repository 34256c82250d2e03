/* Sections by name, in constant time. */
#pragma once

#include "srv6d/config/schema.h"

void names_add(struct description *description, const struct section_kind *kind, void *object);
void *names_find(const struct description *description, const struct section_kind *kind, const char *title);

/* The name in a section's header. */
const char *phrase_name(struct phrase *phrase);
/* The section that the next word names. */
void *phrase_section(struct phrase *phrase, const struct section_kind *kind);
/* A port that is in a VRF. */
struct port_desc *phrase_routed_port(struct phrase *phrase);

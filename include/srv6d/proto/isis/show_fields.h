/* What IS-IS knows of a router, as fields of an answer. */
#pragma once

#include "srv6d/node/listing.h"
#include "srv6d/proto/isis/instance.h"

/* Gives `isis` back. If that is NULL, it first answers the request with an error. */
const struct isis *request_isis(const struct request *request, const struct isis *isis);
/* A host name, else the id. A pseudonode has its router's name and its own number. */
json_t *isis_name_json(const struct isis *isis, isis_id node);
/* `addresses`, `locators`, `locator_details` and `links`; and `neighbors`, the links in brief. */
void field_isis_content(json_t *item, const struct isis *isis, const struct isis_content *content);
/* Parts of that, each of which leaves out what is empty. `attributes` may be NULL. */
void field_affinities(json_t *item, const char *key, const struct affinity_set *set);
void field_link_attributes(json_t *item, const struct link_attributes *attributes);
void field_definition(json_t *item, const struct isis_definition *definition);
void field_algorithms(json_t *item, const struct isis_content *content);
/* As in "metric delay, priority 128, exclude 1+2". */
struct problem isis_definition_text(const struct isis_definition *definition);

/* Link attributes and flexible algorithms in a snapshot's LSPs, and in the stand-ins that are made of those.
 */
#pragma once

#include "parser.h"
#include "srv6d/proto/isis/instance.h"

/* NULL if the link has none. */
struct link_attributes *parse_link_attributes(struct parser *parser, const json_t *link);
void parse_algorithms(struct parser *parser, const json_t *lsp, struct isis_content *content);

/* Has a stand-in's port announce what its original did of the link. */
void port_take_attributes(struct isis_port *port, const struct link_attributes *attributes);

/* The commands about EVIs, MACs, Ethernet segments and VPWS, written or signalled. */
#pragma once

#include "srv6d/node/listing.h"

handler serve_evis, serve_macs, serve_ethernet_segments, serve_vpws;
void metrics_print_vpws(FILE *out, const void *instance, const struct router *router);

/* The function that serves each `show` command about the node and its tables, and `metrics`. */
#pragma once

#include "srv6d/node/request.h"

handler serve_status, serve_ports, serve_neighbors, serve_counters, serve_config, serve_metrics;
handler serve_vrfs, serve_routes, serve_sids, serve_path_mtu;
handler serve_bgp_routes, serve_log, serve_alarms;
handler serve_in_srv6ctl;

handler serve_bgp_advertised;

/* show_bgp_routes.c, for that too. `where` has no family if every prefix is meant. */
struct bgp_attributes;
void describe_bgp_attributes(json_t *item, const struct bgp_attributes *attributes);
bool bgp_prefix_is_meant(const struct ip_prefix *where, bool is_address, const struct ip_prefix *prefix);

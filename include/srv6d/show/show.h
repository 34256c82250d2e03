/* The function that serves each `show` command, and `metrics`. */
#pragma once

#include "srv6d/node/request.h"

handler serve_status, serve_ports, serve_neighbors, serve_counters, serve_config, serve_metrics;
handler serve_vrfs, serve_routes, serve_sids, serve_policies, serve_path_mtu;
handler serve_evis, serve_macs, serve_segments, serve_vpws;
handler serve_isis, serve_isis_database, serve_topology, serve_topology_dot;
handler serve_bgp, serve_bgp_routes, serve_clear_bgp;
handler serve_bfd;
handler serve_in_srv6ctl;

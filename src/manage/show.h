/* The function that serves each `show` command about the node and its tables, and `metrics`. */
#pragma once

#include "srv6d/node/request.h"

handler serve_status, serve_ports, serve_neighbors, serve_counters, serve_config, serve_metrics;
handler serve_vrfs, serve_routes, serve_sids, serve_policies, serve_path_mtu;
handler serve_bgp_routes, serve_log, serve_alarms;
handler serve_in_srv6ctl;

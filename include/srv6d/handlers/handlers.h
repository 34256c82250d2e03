/* The function that serves each command. */
#pragma once

#include "srv6d/control/request.h"

handler serve_status, serve_ports, serve_vrfs, serve_routes, serve_sids, serve_policies, serve_neighbors,
    serve_path_mtu, serve_evis, serve_macs, serve_segments, serve_vpws, serve_isis, serve_isis_database,
    serve_topology, serve_topology_dot, serve_counters, serve_config, serve_edit, serve_clear, serve_batch,
    serve_reload, serve_ping, serve_traceroute, serve_validate, serve_audit, serve_explain, serve_capture,
    serve_monitor, serve_metrics, serve_bfd, serve_bgp, serve_bgp_routes, serve_clear_bgp, serve_confirm, serve_config_file, serve_in_srv6ctl;

extern handler *const handlers[COMMAND_COUNT];

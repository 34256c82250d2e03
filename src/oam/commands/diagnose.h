/* The commands that probe the network or explain it. Each runs as a job of its client's. */
#pragma once

#include "srv6d/node/request.h"
#include "srv6d/oam/diagnose/diagnosis.h"

handler serve_why, serve_ping, serve_traceroute, serve_validate, serve_audit, serve_explain;

/* Takes it over, and runs it as the client's job. */
void start_diagnosis(const struct request *request, struct diagnosis *diagnosis);

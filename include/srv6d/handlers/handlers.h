/* The function that serves each command that changes or does something. */
#pragma once

#include "srv6d/diagnose/diagnosis.h"
#include "srv6d/node/request.h"

handler serve_edit, serve_clear, serve_batch;
handler serve_reload;
handler serve_why, serve_ping, serve_traceroute, serve_validate, serve_audit, serve_explain;
handler serve_capture, serve_monitor;

/* Sends probes from this router. */
struct probe_outlet diagnose_outlet(struct node *node);

/* Takes it over, and runs it as the client's job. */
void start_diagnosis(const struct request *request, struct diagnosis *diagnosis);

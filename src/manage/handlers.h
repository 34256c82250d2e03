/* The function that serves each command that changes or does something. */
#pragma once

#include "srv6d/node/request.h"

handler serve_edit, serve_clear, serve_batch;
handler serve_reload;

handler serve_capture, serve_monitor;

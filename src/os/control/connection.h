/* A client's socket: reads its requests, and writes what the node answers. */
#pragma once

#include "srv6d/os/control/control.h"

struct client_socket;

void connection_accept(struct control *control, int descriptor);
void connection_end(struct client_socket *socket);

/* A client's socket: reads its requests, runs their jobs in turns, and writes what they answer. */
#pragma once

#include "srv6d/control/client.h"

void connection_accept(struct control *control, int descriptor);
void connection_end(struct client *client);

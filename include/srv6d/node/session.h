/* A client as its host sees it: lines of requests go in, and lines of answers come out. */
#pragma once

#include "srv6d/node/client.h"

/* `turn_ended` is as in struct client, and may close it. */
struct client *client_open(struct node *node, void (*turn_ended)(void *owner), void *owner);
void client_close(struct client *client);

void client_give_input(struct client *client, const void *bytes, size_t length);
void client_end_input(struct client *client);
/* The host has sent so much of `output`. */
void client_take_output(struct client *client, size_t length);
/* False while enough is waiting, and after the end. */
bool client_takes_input(const struct client *client);
/* Its input has ended, and all of it is answered and sent. */
bool client_is_done(const struct client *client);

/*
 * The third question of our private C-Type, which the far router's control loop answers. Question and answer
 * are JSON objects, followed by zeros. A request is filled up to QUERY_ROOM, since no reply is longer than
 * its request, and then still fits the least MTU of IPv6. docs/validation.md has the topics.
 */
#pragma once

enum {
    QUERY_QUESTION = 3,
    QUERY_ROOM = 1152
};

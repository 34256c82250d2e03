/* What the writer and the reader of a snapshot agree on. srv6d-snapshot(5) describes the document. */
#pragma once

#define SNAPSHOT_FORMAT "srv6d-snapshot"
/* Ends the config's line of a route that a command added. */
#define SNAPSHOT_CONTROL_MARK " # control"

enum {
    SNAPSHOT_VERSION = 1
};

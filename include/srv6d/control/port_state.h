/* A port's state in words, for which the daemon must be asked about its device. */
#pragma once

#include "srv6d/control/client.h"

struct device_status port_device_status(const struct control *control, const struct port *port);
/* "up", "down" (by the operator), "no-carrier" or "absent". */
const char *port_state_name(const struct control *control, const struct port *port);

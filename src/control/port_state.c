#include "srv6d/control/port_state.h"

struct device_status port_device_status(const struct control *control, const struct port *port)
{
    struct device_status status = {.state = "up"};
    if (port->desc->device)
        control->host.device_status(control->host.context, port->desc->device, &status);
    return status;
}

const char *port_state_name(const struct control *control, const struct port *port)
{
    if (port_is_up(port))
        return "up";
    if (!port->desc->enabled)
        return "down";
    return strcmp(port_device_status(control, port).state, "absent") ? "no-carrier" : "absent";
}

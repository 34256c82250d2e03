/* What a service manager hears through NOTIFY_SOCKET, as sd_notify(3) describes. Without one, nothing. */
#pragma once

void notify_ready(void);
void notify_reloading(void);
void notify_stopping(void);
void notify_alive(void);

/* How often the manager's watchdog wants notify_alive(), in seconds. Zero if there is none. */
double notify_alive_interval(void);

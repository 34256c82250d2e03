/* Lets the control loop wait until every worker has ended the batch that it is in (liburcu's QSBR). */
#pragma once

/* A worker's first and last calls. */
void grace_join(void);
void grace_part(void);

/* Around each stretch in which a worker reads the tables. One that sleeps holds up nobody. */
void grace_enter(void);
void grace_leave(void);

void grace_wait(void);

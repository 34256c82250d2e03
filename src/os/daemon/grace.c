/* Lets the control loop wait until every worker has ended the batch that it is in (liburcu's QSBR). */
#include "grace.h"

#include <urcu/urcu-qsbr.h>

/* ThreadSanitizer cannot see into liburcu, so it is told of the order that the library brings about. */
#ifdef __SANITIZE_THREAD__
#include <sanitizer/tsan_interface.h>
static char batch_ended, wait_begun;
#define ANNOUNCE(event) __tsan_release(&(event))
#define LEARN_OF(event) __tsan_acquire(&(event))
#else
#define ANNOUNCE(event) (void)0
#define LEARN_OF(event) (void)0
#endif

void grace_join(void)
{
    urcu_qsbr_register_thread();
    urcu_qsbr_thread_offline();
}

void grace_part(void)
{
    urcu_qsbr_unregister_thread();
}

void grace_enter(void)
{
    urcu_qsbr_thread_online();
    LEARN_OF(wait_begun);
}

void grace_leave(void)
{
    ANNOUNCE(batch_ended);
    urcu_qsbr_thread_offline();
}

void grace_wait(void)
{
    ANNOUNCE(wait_begun);
    urcu_qsbr_synchronize_rcu();
    LEARN_OF(batch_ended);
}

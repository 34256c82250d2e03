/* A thread for work that may wait for ever, which nobody joins. */
#include "srv6d/os/process/thread.h"

#include <pthread.h>
#include <signal.h>

int thread_start_detached(const char *name, void *(*run)(void *argument), void *argument)
{
    pthread_t thread;
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    int error = pthread_create(&thread, NULL, run, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (!error) {
        pthread_setname_np(thread, name);
        pthread_detach(thread);
    }
    return error;
}

#include "srv6d/why/why.h"

#include "srv6d/handlers/handlers.h"

void serve_why(const struct request *request)
{
    const struct control_host *host = &request->client->control->host;
    struct why_host tables = {host->context, host->begin_sending, host->finish_sending, &host->bgp,
                              host->isis};
    struct problem problem;
    struct diagnosis *why = why_new(&tables, request->arguments, &problem);
    if (why)
        start_diagnosis(request, why);
    else
        client_refuse(request->client, problem.text);
}

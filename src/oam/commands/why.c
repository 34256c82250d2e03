/* `why`: starts it as a client's job. */
#include "srv6d/oam/why/why.h"

#include "diagnose.h"

void serve_why(const struct request *request)
{
    struct problem problem;
    struct diagnosis *why = why_new(request->client->node, request->arguments, &problem);
    if (why)
        start_diagnosis(request, why);
    else
        client_refuse(request->client, problem.text);
}

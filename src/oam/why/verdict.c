/* The answer of `why`. */
#include "verdict.h"

#include <stdarg.h>
#include <stdio.h>

const char *const verdict_names[] = {
    [VERDICT_OK] = "ok", [VERDICT_UNKNOWN] = "unknown", [VERDICT_FAULT] = "fault"};

const char *const cause_names[CAUSE_COUNT] = {
    [CAUSE_NO_ROUTE] = "no-route",
    [CAUSE_PORT_DOWN] = "port-down",
    [CAUSE_NO_NEIGHBOR] = "no-neighbor",
    [CAUSE_CORE_NO_ROUTE] = "core-no-route",
    [CAUSE_CORE_LOSS] = "core-loss",
    [CAUSE_CORE_LOOP] = "core-loop",
    [CAUSE_CORE_MTU] = "core-mtu",
    [CAUSE_NO_SUCH_SID] = "no-such-sid",
    [CAUSE_WRONG_BEHAVIOR] = "wrong-behavior",
    [CAUSE_WRONG_VRF] = "wrong-vrf",
    [CAUSE_NO_FAR_ROUTE] = "no-far-route",
    [CAUSE_HOST_DOWN] = "host-down",
    [CAUSE_NO_RETURN_ROUTE] = "no-return-route",
    [CAUSE_RETURN_LOSS] = "return-loss",
    [CAUSE_NOT_ANNOUNCED] = "not-announced",
    [CAUSE_ROUTE_FILTERED] = "route-filtered",
    [CAUSE_WRONG_TARGET] = "wrong-target",
    [CAUSE_ROUTE_CONFLICT] = "route-conflict",
    [CAUSE_DUPLICATE_ID] = "duplicate-id",
    [CAUSE_NOT_IN_IGP] = "not-in-igp",
    [CAUSE_CORE_PARTITION] = "core-partition",
    [CAUSE_LOSSY_LINK] = "lossy-link",
    [CAUSE_FLAPPING_LINK] = "flapping-link",
    [CAUSE_FILTERED] = "filtered",
    [CAUSE_NEAR_SITE] = "near-site",
    [CAUSE_FAR_SITE] = "far-site",
    [CAUSE_SERVICE_MISMATCH] = "service-mismatch",
};

const char *const evidence_names[] = {[EVIDENCE_OK] = "ok",
                                      [EVIDENCE_LOST] = "lost",
                                      [EVIDENCE_WRONG] = "wrong",
                                      [EVIDENCE_NOTE] = "note",
                                      [EVIDENCE_UNCHECKED] = "unchecked"};

#define WRITE_WORDS(into, format)                                         \
    do {                                                                  \
        va_list arguments;                                                \
        va_start(arguments, format);                                      \
        vsnprintf((into).text, sizeof((into).text), (format), arguments); \
        va_end(arguments);                                                \
    } while (0)

bool verdict_ok(struct verdict *verdict, const char *format, ...)
{
    verdict->kind = VERDICT_OK;
    verdict->share = 0;
    WRITE_WORDS(verdict->summary, format);
    return true;
}

bool verdict_unknown(struct verdict *verdict, const char *format, ...)
{
    verdict->kind = VERDICT_UNKNOWN;
    WRITE_WORDS(verdict->summary, format);
    return true;
}

bool verdict_pending(struct verdict *verdict, const char *format, ...)
{
    verdict->kind = VERDICT_UNKNOWN;
    verdict->is_pending = true;
    WRITE_WORDS(verdict->summary, format);
    return verdict_advise(verdict, "The answers did not settle in time. Ask again.");
}

bool verdict_fault(struct verdict *verdict, enum cause cause, const struct ip_addr *node, const char *format,
                   ...)
{
    verdict->kind = VERDICT_FAULT;
    verdict->cause = cause;
    verdict->node = *node;
    verdict->share = verdict->share > 0 ? verdict->share : 1;
    WRITE_WORDS(verdict->summary, format);
    return true;
}

bool verdict_advise(struct verdict *verdict, const char *format, ...)
{
    WRITE_WORDS(verdict->advice, format);
    return true;
}

void verdict_add(struct verdict *verdict, enum evidence_status status, const char *format, ...)
{
    struct problem words;
    WRITE_WORDS(words, format);
    VECTOR_EACH(known, &verdict->evidence)
        if (!strcmp(known->text, words.text))
            return;
    VECTOR_PUSH(&verdict->evidence, (struct evidence){status, memory_copy_text(words.text)});
}

void verdict_free(struct verdict *verdict)
{
    VECTOR_EACH(evidence, &verdict->evidence)
        free(evidence->text);
    VECTOR_FREE(&verdict->evidence);
}

const char *share_in_words(double share)
{
    return share >= 1      ? "All flows"
           : share > 0.625 ? "Most flows"
           : share >= 0.38 ? "Half of the flows"
                           : "Some flows";
}

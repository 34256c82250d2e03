/*
 * Seamless BFD in a whole router, as reflector and as initiator. Each record of an input is an octet that
 * says from where and what, one of time to let pass, one of length, and a UDP payload. A request gets at most
 * one answer, which is no request itself, and a stranger's gets none.
 */
#include "sim/router.h"
#include "srv6d/lib/tlv.h"
#include "srv6d/proto/bfd/packet.h"
#include "srv6d/rib/policy.h"
#include "subject.h"

enum {
    RECORD_HEADER_LENGTH = 3,
    RECORDS_MAX = 8,
    YOURS_AT = 8,
    DEMAND = 0x02
};

enum choice {
    CHOICE_STRANGER = 0x01,
    CHOICE_ANSWER = 0x02,
    CHOICE_KNOWS_US = 0x04, /* no fuzzer guesses a session's discriminator */
    CHOICE_WRONG_LENGTH = 0x08,
};

#define ROUTER(n)                                                                                      \
    "[node]\naddress = fd00::" #n "\n[port a]\ntype = ethernet\nisis = yes\nmac = 02:00:00:00:00:0" #n \
    "\n[isis]\narea = 49\n[locator main]\nprefix = 5f00:0:" #n "::/48\n"

static struct sim *sim;
static uint32_t session; /* the discriminator of the subject's latest request */
static bool may_answer;

static void check_frame(void *context __attribute__((unused)), const struct sim_end *from, struct bytes frame)
{
    struct ip_summary ip;
    struct bfd_packet message;
    if (strcmp(from->node, "subject") != 0 || get16(frame.data + sizeof(struct ethernet) - 2) != ETHER_IP6 ||
        !ip_summarize(bytes_from(frame, sizeof(struct ethernet)), &ip) || ip.protocol != PROTO_UDP)
        return;
    bool is_answer = get16(ip.payload.data) == SBFD_PORT;
    REQUIRE(bfd_datagram_read(ip.payload, &message) && message.demand != is_answer);
    if (is_answer) {
        REQUIRE(may_answer);
        may_answer = false;
    } else {
        session = message.mine;
    }
}

static void play(unsigned choice, unsigned wait, struct bytes payload)
{
    uint8_t frame[sizeof(struct ethernet) + sizeof(struct ip6) + sizeof(struct udp) + UINT8_MAX] = {
        2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2, 0x86, 0xdd};
    uint8_t *packet = frame + sizeof(struct ethernet);
    struct udp *udp = (void *)(packet + sizeof(struct ip6));
    uint8_t *message = memcpy(udp + 1, payload.data, payload.length);
    size_t length = sizeof(*udp) + payload.length;
    struct ip_fields fields = {.protocol = PROTO_UDP, .hop_limit = 64};
    REQUIRE(ip_from_text(choice & CHOICE_STRANGER ? "fd99::1" : "fd00::2", &fields.source) &&
            ip_from_text("fd00::1", &fields.destination));
    put16(&udp->source, choice & CHOICE_ANSWER ? SBFD_PORT : UINT16_MAX);
    put16(&udp->destination, choice & CHOICE_ANSWER ? UINT16_MAX : SBFD_PORT);
    put16(&udp->length, choice & CHOICE_WRONG_LENGTH ? wait : length);
    if (choice & CHOICE_KNOWS_US)
        put32(message + YOURS_AT, session);
    ip_write(packet, &fields, length);
    may_answer = !(choice & (CHOICE_STRANGER | CHOICE_ANSWER)) && message[1] & DEMAND;
    sim_end_send(&sim->links.items[0]->ends[1],
                 (struct bytes){frame, (size_t)((uint8_t *)udp - frame) + length});
    sim_wait(sim, (1 + wait) * MILLISECOND);
}

/* The neighbor has no such SID, so only the fuzzer answers along the path. */
static void renew_routers(void)
{
    static unsigned inputs;
    if (inputs++ % INPUTS_PER_ROUTER)
        return;
    if (sim)
        sim_free(sim);
    sim = sim_new(1, (struct sim_observer){.frame = check_frame});
    sim_link_new(sim, "subject", "a", "neighbor", "a", SIM_MTU_DEFAULT, SIM_DELAY_DEFAULT);
    subject_start(sim, "subject",
                  ROUTER(1) "[policy p]\nsegments = 5f00:0:2:99::, 5f00:0:2::\nliveness = yes\n"
                            "liveness-interval = 50\n[vrf red]\nroute = ::/0 policy p\n");
    subject_start(sim, "neighbor", ROUTER(2));
    session = 0;
    sim_wait(sim, 3 * SECOND);
    REQUIRE(session);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    renew_routers();
    struct bytes rest = {data, size}, payload;
    for (unsigned i = 0; i < RECORDS_MAX && rest.length >= RECORD_HEADER_LENGTH; i++) {
        const uint8_t *header = bytes_take_fixed(&rest, RECORD_HEADER_LENGTH);
        REQUIRE(bytes_take(&rest, header[2] < rest.length ? header[2] : rest.length, &payload));
        play(header[0], header[1], payload);
    }
    const struct policy *policy = policies_of(sim->routers.items[0]->node->router->rib)->items[0];
    REQUIRE((policy->state == POLICY_UP) == (policy->active->count == 1));
    return 0;
}

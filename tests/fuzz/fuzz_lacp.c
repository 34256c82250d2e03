/* LACP's frames and its machine. An input is records: a wait in tenths of a second, a flag, and a frame. */
#include "srv6d/proto/lacp/machine.h"
#include "subject.h"

static void run(struct lacp_machine *machine, bool in_service, nanos now)
{
    struct lacp_pdu pdu, copy;
    uint8_t frame[LACP_PDU_LENGTH];
    nanos oldest = machine->sent[LACP_BURST - 1];
    bool sends = lacp_machine_run(machine, in_service, now, &pdu);
    REQUIRE(lacp_machine_due(machine, now) > now);
    REQUIRE(in_service || !(machine->actor.state & (LACP_IN_SYNC | LACP_COLLECTING)));
    if (!sends)
        return;
    REQUIRE(!oldest || now - oldest >= SECOND);
    lacp_pdu_write(frame, &pdu);
    REQUIRE(lacp_frame_read((struct bytes){frame, sizeof(frame)}, &copy) == LACP_FRAME_PDU &&
            SAME(&pdu, &copy));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct lacp_machine machine;
    struct lacp_pdu pdu;
    uint8_t answer[LACP_PDU_LENGTH];
    nanos now = 100 * SECOND;
    lacp_machine_start(&machine, &(struct lacp_end){.system = {{2, 0, 0, 0, 0, 1}}});
    for (size_t at = 0; at + 2 <= size; at += 2 + LACP_PDU_LENGTH) {
        struct bytes frame = {data + at + 2, size - at - 2};
        enum lacp_frame_kind kind = lacp_frame_read(frame, &pdu);
        now += data[at] * SECOND / 10;
        if (kind == LACP_FRAME_PDU)
            lacp_machine_receive(&machine, &pdu, now);
        if (kind == LACP_FRAME_MARKER) {
            lacp_marker_answer(answer, frame);
            REQUIRE(lacp_frame_read((struct bytes){answer, sizeof(answer)}, &pdu) ==
                    LACP_FRAME_MARKER_ANSWER);
        }
        run(&machine, data[at + 1] & 1, now);
    }
    return 0;
}

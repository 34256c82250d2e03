/* The packet path, from customers' ports. */
#include "subject.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    packets_play(data, size, false);
    return 0;
}

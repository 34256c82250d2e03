/* The packet path, from the core. */
#include "subject.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    packets_play(data, size, true);
    return 0;
}

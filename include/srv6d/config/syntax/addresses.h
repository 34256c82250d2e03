/* How addresses and route distinguishers are held once they are read. */
#pragma once

#include "srv6d/lib/vector.h"
#include "srv6d/packet/address.h"

typedef VECTOR(struct ip_prefix) prefix_list;
typedef VECTOR(struct ip_addr) address_list;

/* An RD that may be left out. */
struct optional_rd {
    bool given;
    struct rd value;
};

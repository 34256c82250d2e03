/* BFD's command. */
#pragma once

#include "srv6d/node/listing.h"

handler serve_bfd;

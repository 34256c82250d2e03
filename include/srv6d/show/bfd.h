/* BFD's command. */
#pragma once

#include "srv6d/show/listing.h"

handler serve_bfd;

/* The warnings about an ACL. */
#pragma once

#include "srv6d/config/sections.h"

void acl_warn(struct reader *reader, struct section *section);

/* The files that this process sees, for reading a config. */
#pragma once

#include "srv6d/config/syntax/files.h"

extern const struct config_files process_files;

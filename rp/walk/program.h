/* Tells one build of the program from another, so that none trusts another's results. */
#pragma once

#include "base/digest.h"

/* Adds the version, and the linker's build ID where there is one. */
void wb_program_identify(struct wb_sha256 *hash);

/* The text of --help, from a command's tables. */
#pragma once

#include "base/buffer.h"
#include "base/command.h"

void wb_put_help(struct wb_buffer *out, const struct wb_command *command, const char *path);

/* What a daemon asks of the operating system. */
#pragma once

#include "base/alloc.h"
#include "base/command.h"

struct wb_sockets {
    WB_ARRAY(int) list;
};

/* Listens on every address of each "host:port", and adds the sockets to `out`, also those bound
 * before a failure. With no texts it takes both loopback addresses at `default_port`, unless that
 * is 0. `option` is the flag's name, for messages. */
bool wb_sockets_listen(struct wb_sockets *out, const char *option, struct wb_text_list texts,
                       uint16_t default_port, struct wb_error *err);
/* Closes those still in the list. */
void wb_sockets_close(struct wb_sockets *sockets);

/* Takes on the user's IDs, groups and home for good. Call it before any thread starts. */
bool wb_become_user(const char *name, struct wb_error *err);
/* Raises the limit on open files as far as is allowed. */
void wb_raise_descriptor_limit(void);

/* The service manager's socket, as in sd_notify(3), or -1 if there is no manager. */
int wb_manager_connect(void);
void wb_manager_notify(int manager, const char *format, ...) WB_PRINTF(2, 3);

/* Listeners as a user gives them: each is "host:port", "[v6]:port" or "off". */
#pragma once

#include "base/command.h"
#include "base/transport/service.h"

struct wb_listen_option {
    const char *name;      /* The flag's, for messages. */
    uint16_t default_port; /* On both loopback addresses, if the flag is not given. 0 for none. */
    bool is_tls;
};

/* Checks the spelling alone. A failure is wrong usage. */
bool wb_listen_check(const char *name, struct wb_text_list texts, struct wb_error *err);
/* Binds every address of each text, logs it, and adds it to the service. */
bool wb_service_listen(struct wb_service *service, const struct wb_listen_option *option,
                       struct wb_text_list texts, struct wb_error *err);

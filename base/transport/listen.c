#include "base/transport/listen.h"

#include "base/log.h"
#include "base/text.h"

#include <netinet/in.h>
#include <stdio.h>
#include <unistd.h>

static bool is_off(const char *text) {
    return wb_text_is(wb_cursor_of_text(text), "off");
}

bool wb_listen_check(const char *name, struct wb_text_list texts, struct wb_error *err) {
    struct wb_endpoint endpoint;
    for (size_t i = 0; i < texts.count; i++)
        if (!is_off(texts.items[i]) && !wb_endpoint_parse(texts.items[i], &endpoint, err))
            return wb_fail(err, NULL, "--%s: %s", name, err->cause);
    return true;
}

static bool listen_at(struct wb_service *service, const struct wb_listen_option *option,
                      struct wb_address address, struct wb_error *err) {
    char text[WB_ADDRESS_TEXT_SIZE];
    int socket = wb_listen(&address, err);
    if (socket < 0)
        return false;
    wb_service_add_listener(service, socket, option->is_tls);
    wb_local_address(socket, &address);
    wb_log(WB_LOG_INFO, "listening: %s on %s", option->name, wb_address_text(&address, text));
    return true;
}

/* A host without IPv6 cannot bind some addresses of a name such as "localhost". */
static bool has_address(struct wb_address address) {
    if (address.storage.ss_family != AF_INET6)
        return true;
    ((struct sockaddr_in6 *)&address.storage)->sin6_port = 0;
    int probe = wb_listen(&address, NULL);
    return probe >= 0 && close(probe) == 0;
}

static bool listen_on_text(struct wb_service *service, const struct wb_listen_option *option,
                           const char *text, struct wb_error *err) {
    struct wb_endpoint endpoint;
    struct wb_address addresses[WB_MAX_RESOLVED];
    size_t count = wb_endpoint_parse(text, &endpoint, err)
                       ? wb_endpoint_resolve(&endpoint, addresses, err)
                       : 0;
    size_t bound = 0;
    bool is_good = count != 0;
    for (size_t i = 0; is_good && i < count; i++) {
        bool is_last_hope = bound == 0 && i + 1 == count;
        if (is_last_hope || has_address(addresses[i])) {
            is_good = listen_at(service, option, addresses[i], err);
            bound++;
        }
    }
    return is_good || wb_fail(err, NULL, "--%s %s: %s", option->name, text, err->cause);
}

static bool listen_on_loopback(struct wb_service *service, const struct wb_listen_option *option,
                               struct wb_error *err) {
    char ipv4[WB_ADDRESS_TEXT_SIZE], ipv6[WB_ADDRESS_TEXT_SIZE];
    struct wb_address address;
    snprintf(ipv4, sizeof ipv4, "127.0.0.1:%u", option->default_port);
    snprintf(ipv6, sizeof ipv6, "[::1]:%u", option->default_port);
    bool has_ipv6 = wb_address_parse(ipv6, &address, NULL) && has_address(address);
    if (listen_on_text(service, option, ipv4, err) &&
        (!has_ipv6 || listen_on_text(service, option, ipv6, err)))
        return true;
    return wb_fail(err, NULL, "%s (that is the default; give another address, or \"off\")",
                   err->cause);
}

bool wb_service_listen(struct wb_service *service, const struct wb_listen_option *option,
                       struct wb_text_list texts, struct wb_error *err) {
    if (texts.count == 0 && option->default_port != 0)
        return listen_on_loopback(service, option, err);
    for (size_t i = 0; i < texts.count; i++)
        if (!is_off(texts.items[i]) && !listen_on_text(service, option, texts.items[i], err))
            return false;
    return true;
}

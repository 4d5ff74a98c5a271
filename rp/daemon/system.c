#include "rp/daemon/system.h"

#include "base/log.h"
#include "base/net.h"
#include "rp/daemon/settings.h"

#include <errno.h>
#include <grp.h>
#include <netinet/in.h>
#include <pwd.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/un.h>
#include <unistd.h>

static bool listen_at(struct wb_sockets *out, const char *option, struct wb_address address,
                      struct wb_error *err) {
    char text[WB_ADDRESS_TEXT_SIZE];
    int socket = wb_listen(&address, err);
    if (socket < 0)
        return false;
    *WB_PUSH(&out->list) = socket;
    wb_local_address(socket, &address);
    wb_log(WB_LOG_INFO, "listening: %s on %s", option, wb_address_text(&address, text));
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

static bool listen_on_text(struct wb_sockets *out, const char *option, const char *text,
                           struct wb_error *err) {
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
            is_good = listen_at(out, option, addresses[i], err);
            bound++;
        }
    }
    return is_good || wb_fail(err, NULL, "--%s %s: %s", option, text, err->cause);
}

static bool listen_on_loopback(struct wb_sockets *out, const char *option, uint16_t port,
                               struct wb_error *err) {
    char ipv4[WB_ADDRESS_TEXT_SIZE], ipv6[WB_ADDRESS_TEXT_SIZE];
    struct wb_address address;
    snprintf(ipv4, sizeof ipv4, "127.0.0.1:%u", port);
    snprintf(ipv6, sizeof ipv6, "[::1]:%u", port);
    bool has_ipv6 = wb_address_parse(ipv6, &address, NULL) && has_address(address);
    if (listen_on_text(out, option, ipv4, err) &&
        (!has_ipv6 || listen_on_text(out, option, ipv6, err)))
        return true;
    return wb_fail(err, NULL, "%s (that is the default; give another address, or \"off\")",
                   err->cause);
}

bool wb_sockets_listen(struct wb_sockets *out, const char *option, struct wb_text_list texts,
                       uint16_t default_port, struct wb_error *err) {
    if (texts.count == 0 && default_port != 0)
        return listen_on_loopback(out, option, default_port, err);
    for (size_t i = 0; i < texts.count; i++)
        if (!wb_listener_is_off(texts.items[i]) &&
            !listen_on_text(out, option, texts.items[i], err))
            return false;
    return true;
}

void wb_sockets_close(struct wb_sockets *sockets) {
    for (size_t i = 0; i < sockets->list.count; i++)
        close(sockets->list.items[i]);
    free(sockets->list.items);
    *sockets = (struct wb_sockets){0};
}

bool wb_become_user(const char *name, struct wb_error *err) {
    const struct passwd *user = getpwnam(name);
    if (user == NULL)
        return wb_fail(err, NULL, "--user %s: there is no such user", name);
    uid_t uid = user->pw_uid;
    gid_t gid = user->pw_gid;
    if (getuid() == uid && geteuid() == uid)
        return true;
    /* The default cache lies under these. */
    setenv("HOME", user->pw_dir, 1);
    unsetenv("XDG_CACHE_HOME");
    if (initgroups(name, gid) != 0 || setresgid(gid, gid, gid) != 0 ||
        setresuid(uid, uid, uid) != 0 || prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) != 0)
        return wb_fail(err, NULL, "--user %s: cannot become that user: %s", name, strerror(errno));
    return true;
}

void wb_raise_descriptor_limit(void) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return;
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
}

int wb_manager_connect(void) {
    const char *path = getenv("NOTIFY_SOCKET");
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    size_t length = path != NULL ? strlen(path) : 0;
    if (length == 0 || length >= sizeof address.sun_path)
        return -1;
    memcpy(address.sun_path, path, length);
    if (path[0] == '@')
        address.sun_path[0] = '\0';
    int manager = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    socklen_t size = offsetof(struct sockaddr_un, sun_path) + length;
    if (manager >= 0 && connect(manager, (const struct sockaddr *)&address, size) == 0)
        return manager;
    wb_log(WB_LOG_WARNING, "cannot reach the service manager at %s: %s", path, strerror(errno));
    if (manager >= 0)
        close(manager);
    return -1;
}

void wb_manager_notify(int manager, const char *format, ...) {
    if (manager < 0)
        return;
    struct wb_buffer message = {0};
    va_list arguments;
    va_start(arguments, format);
    wb_put_vformat(&message, format, arguments);
    va_end(arguments);
    send(manager, message.bytes, message.size, MSG_NOSIGNAL);
    wb_buffer_free(&message);
}

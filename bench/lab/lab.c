#include "base/clock.h"
#include "base/file.h"
#include "base/net.h"
#include "bench/lab/inside.h"

#include <poll.h>
#include <stdatomic.h>
#include <unistd.h>

enum {
    LONGEST_PAUSE_MS = 20,
    CONNECT_MS = 1000,
};

static atomic_bool interrupted;

static void note_interruption(int number) {
    (void)number;
    interrupted = true;
}

struct wb_lab *wb_lab_open(struct wb_error *err) {
    /* A second signal has its usual effect. */
    struct sigaction action = {.sa_handler = note_interruption,
                               .sa_flags = (int)SA_RESETHAND | SA_RESTART};
    char *folder = wb_folder_make_temporary(err);

    if (folder == NULL)
        return NULL;
    struct wb_lab *lab = WB_NEW(struct wb_lab);
    lab->folder = folder;
    /* Children fetch from loopback, which a proxy cannot reach. */
    setenv("no_proxy", "*", 1);
    unsetenv("RSYNC_PROXY");
    sigaction(SIGINT, &action, &lab->on_interrupt);
    sigaction(SIGTERM, &action, &lab->on_terminate);
    return lab;
}

void wb_lab_close(struct wb_lab *lab) {
    if (lab == NULL)
        return;
    while (lab->children.count > 0)
        wb_child_free(lab->children.items[--lab->children.count]);
    for (size_t i = 0; i < lab->port_holders.count; i++)
        close(lab->port_holders.items[i]);
    for (size_t i = 0; i < lab->texts.count; i++)
        free(lab->texts.items[i]);
    wb_folder_remove(lab->folder);
    sigaction(SIGINT, &lab->on_interrupt, NULL);
    sigaction(SIGTERM, &lab->on_terminate, NULL);
    free(lab->children.items);
    free(lab->port_holders.items);
    free(lab->texts.items);
    free(lab->folder);
    free(lab);
}

const char *wb_lab_text(struct wb_lab *lab, const char *format, ...) {
    struct wb_buffer text = {0};
    va_list arguments;

    va_start(arguments, format);
    wb_put_vformat(&text, format, arguments);
    va_end(arguments);
    wb_put_u8(&text, 0);
    if (text.failed)
        wb_out_of_memory();
    *WB_PUSH(&lab->texts) = (char *)text.bytes;
    return (char *)text.bytes;
}

const char *wb_lab_path(struct wb_lab *lab, const char *name) {
    return wb_lab_text(lab, "%s/%s", lab->folder, name);
}

const char *wb_lab_write(struct wb_lab *lab, const char *name, const char *text,
                         struct wb_error *err) {
    const char *path = wb_lab_path(lab, name);
    return wb_file_replace(path, 0644, wb_cursor_of_text(text), err) ? path : NULL;
}

/* The socket stays bound and never listens, which keeps the kernel from handing the port out. */
uint16_t wb_lab_port(struct wb_lab *lab) {
    int holder = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), on = 1;
    struct wb_address address;
    struct wb_endpoint any_port = {"127.0.0.1", 0};
    struct wb_address found[WB_MAX_RESOLVED];

    if (holder < 0)
        return 0;
    *WB_PUSH(&lab->port_holders) = holder;
    /* Binding before SO_REUSEADDR is set gets a port that nobody else has. */
    if (wb_endpoint_resolve(&any_port, found, NULL) == 0 ||
        bind(holder, (struct sockaddr *)&found[0].storage, found[0].size) != 0 ||
        setsockopt(holder, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
        !wb_local_address(holder, &address))
        return 0;
    return wb_address_port(&address);
}

const char *wb_lab_address(struct wb_lab *lab) {
    return wb_lab_text(lab, "127.0.0.1:%u", wb_lab_port(lab));
}

bool wb_lab_wait(bool (*holds)(void *user), void *user, unsigned seconds, const char *what,
                 struct wb_error *err) {
    uint64_t deadline = wb_monotonic_ns() + seconds * WB_NS_PER_SECOND;

    for (unsigned pause = 1; !interrupted; pause += pause < LONGEST_PAUSE_MS) {
        if (holds(user))
            return true;
        if (wb_monotonic_ns() > deadline)
            return wb_fail(err, NULL, "gave up waiting for %s after %u s", what, seconds);
        wb_sleep_ms(pause);
    }
    return wb_fail(err, NULL, "interrupted");
}

static bool accepts(void *address) {
    struct pollfd connection = {wb_connect(address, NULL), POLLOUT};

    if (connection.fd < 0)
        return false;
    bool connected = poll(&connection, 1, CONNECT_MS) == 1 && connection.revents == POLLOUT;
    close(connection.fd);
    return connected;
}

bool wb_lab_wait_for_listener(const char *address, struct wb_error *err) {
    struct wb_address parsed;

    return wb_address_parse(address, &parsed, err) &&
           wb_lab_wait(accepts, &parsed, WB_LAB_PATIENCE_SECONDS, address, err);
}

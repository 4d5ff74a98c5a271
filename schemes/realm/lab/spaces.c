#include "base/alloc.h"
#include "schemes/realm/lab/figure.h"
#include "schemes/realm/router/ports.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <unistd.h>

static const int links[][2] = {
    {WB_TAR1, WB_TAR2}, {WB_TAR1, WB_TAR3}, {WB_TAR2, WB_TAR3},  {WB_TAR1, WB_SAR4},
    {WB_TAR2, WB_SAR5}, {WB_TAR3, WB_SAR5}, {WB_TAR1, WB_ROGUE}, {WB_TAR1, WB_PSR},
    {WB_TAR2, WB_PSR},  {WB_TAR3, WB_PSR},
};

static bool set(const char *path, const char *text, struct wb_error *err) {
    int file = open(path, O_WRONLY | O_CLOEXEC);
    bool done = (file >= 0 && write(file, text, strlen(text)) >= 0) ||
                wb_fail(err, NULL, "cannot write %s: %s", path, strerror(errno));

    if (file >= 0)
        close(file);
    return done;
}

/* Without root, a user namespace gives the right where the system allows one. */
static bool leave_network(struct wb_arbra *figure) {
    const char *users = wb_lab_text(figure->lab, "0 %u 1", geteuid());
    const char *groups = wb_lab_text(figure->lab, "0 %u 1", getegid());
    struct wb_error *err = &figure->err;

    if (unshare(CLONE_NEWNET) == 0)
        return true;
    if (unshare(CLONE_NEWUSER | CLONE_NEWNET) == 0 && set("/proc/self/uid_map", users, NULL) &&
        set("/proc/self/setgroups", "deny", NULL) && set("/proc/self/gid_map", groups, NULL))
        return true;
    return wb_fail(err, NULL,
                   "cannot make a network namespace: %s; that needs root, CAP_SYS_ADMIN with "
                   "CAP_NET_ADMIN, or unprivileged user namespaces",
                   strerror(errno));
}

static bool make_space(struct wb_arbra *figure, int place) {
    struct wb_error *err = &figure->err;

    if (!leave_network(figure))
        return false;
    figure->spaces[place] = open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC);
    return (figure->spaces[place] >= 0 || wb_fail(err, NULL, "/proc: %s", strerror(errno))) &&
           set("/proc/sys/net/ipv6/conf/default/accept_dad", "0", err) &&
           set("/proc/sys/net/ipv6/conf/all/forwarding", place <= WB_TAR3 ? "1" : "0", err);
}

bool wb_arbra_enter(struct wb_arbra *figure, int place) {
    return setns(figure->spaces[place], CLONE_NEWNET) == 0 ||
           wb_fail(&figure->err, NULL, "cannot enter a network namespace: %s", strerror(errno));
}

bool wb_arbra_ip(struct wb_arbra *figure, int place, const char *format, ...) {
    struct wb_buffer lines = {0};
    va_list arguments;

    va_start(arguments, format);
    wb_put_vformat(&lines, format, arguments);
    va_end(arguments);
    const char *path = wb_lab_write(figure->lab, "ip", wb_buffer_text(&lines), &figure->err);
    wb_buffer_free(&lines);
    return path != NULL && wb_arbra_enter(figure, place) &&
           wb_lab_run(figure->lab, WB_ARGV("ip", "-6", "-batch", path), WB_LAB_PATIENCE_SECONDS,
                      &figure->err) != NULL;
}

static bool connect_place(struct wb_arbra *figure, int place) {
    struct wb_buffer lines = {0};

    for (size_t i = 0; i < WB_COUNT(links); i++) {
        int a = links[i][0], b = links[i][1], other = a + b - place;
        if (place == a)
            wb_put_format(&lines,
                          "link add name to%d type veth peer name to%d netns /proc/%d/fd/%d\n", b,
                          a, getpid(), figure->spaces[b]);
        if (place == a || place == b)
            wb_put_format(&lines, "address add fd00:%d%d::%d/64 dev to%d nodad\nlink set to%d up\n",
                          a, b, place, other, other);
    }
    bool done = wb_arbra_ip(figure, place, "link set lo up\n%s", wb_buffer_text(&lines));
    wb_buffer_free(&lines);
    return done;
}

bool wb_arbra_make_spaces(struct wb_arbra *figure) {
    for (int place = WB_TAR1; place < WB_PLACE_COUNT; place++)
        if (!make_space(figure, place))
            return false;
    int probe = wb_realm_open_tun("probe", &figure->err);
    if (probe < 0)
        return false;
    close(probe);
    for (int place = WB_TAR1; place < WB_PLACE_COUNT; place++)
        if (!connect_place(figure, place))
            return false;
    return true;
}

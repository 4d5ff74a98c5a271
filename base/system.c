#include "base/system.h"

#include "base/alloc.h"
#include "base/file.h"
#include "base/log.h"
#include "base/text.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

enum {
    MAX_STATM_SIZE = 4096
};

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

/* The first three fields of statm are the size, the resident pages, and those of them in files. */
struct wb_resident wb_resident_memory(pid_t pid) {
    char *path = pid != 0 ? wb_format("/proc/%d/statm", pid) : wb_copy_text("/proc/self/statm");
    struct wb_buffer text = {0};
    uint64_t pages[3] = {0}, page_size = (uint64_t)sysconf(_SC_PAGESIZE);

    wb_file_read(path, MAX_STATM_SIZE, &text, NULL);
    struct wb_cursor rest = wb_buffer_cursor(&text), word;
    for (size_t i = 0; i < WB_COUNT(pages) && wb_take_until(&rest, ' ', &word); i++)
        wb_decimal_parse(word, UINT64_MAX, &pages[i]);
    wb_buffer_free(&text);
    free(path);
    return (struct wb_resident){pages[1] * page_size, pages[2] * page_size};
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

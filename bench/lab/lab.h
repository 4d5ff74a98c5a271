/* What demos and benchmarks share: a temporary folder, free ports, child processes and waiting.
 * Closing the lab stops its children and removes the folder. While one is open, SIGINT and SIGTERM
 * make every wait fail, so that the caller unwinds and closes it. For the main thread. */
#pragma once

#include "base/error.h"

#include <stdint.h>
#include <sys/types.h>

/* How long to wait for something that should happen at once, even on a loaded machine. */
enum {
    WB_LAB_PATIENCE_SECONDS = 60
};

struct wb_lab;
struct wb_lab *wb_lab_open(struct wb_error *err);
void wb_lab_close(struct wb_lab *lab); /* Accepts NULL. */

/* The lab owns every text that it returns. */
const char *wb_lab_text(struct wb_lab *lab, const char *format, ...) WB_PRINTF(2, 3);
const char *wb_lab_path(struct wb_lab *lab, const char *name);
/* Writes a file in the folder and returns its path, or NULL. */
const char *wb_lab_write(struct wb_lab *lab, const char *name, const char *text,
                         struct wb_error *err);
/* A loopback port that no other process is given while the lab is open, or 0. A listener that sets
 * SO_REUSEADDR can bind it, as often as it likes. */
uint16_t wb_lab_port(struct wb_lab *lab);
/* The same as "127.0.0.1:PORT". */
const char *wb_lab_address(struct wb_lab *lab);

/* Polls until `holds`. `what` completes the message "gave up waiting for". */
bool wb_lab_wait(bool (*holds)(void *user), void *user, unsigned seconds, const char *what,
                 struct wb_error *err);
/* Waits until "host:port" accepts a connection. */
bool wb_lab_wait_for_listener(const char *address, struct wb_error *err);

/* A child's command line: WB_ARGV("waybill", "serve", "--rtr", address). */
#define WB_ARGV(...) ((const char *const[]){__VA_ARGS__, NULL})

struct wb_child_result {
    int status; /* The exit status, or 128 and the signal's number. */
    double wall_seconds, cpu_seconds;
    uint64_t peak_bytes;
};

/* The program "waybill" is this one; another is looked for in PATH and /usr/sbin. */
bool wb_lab_has_program(const char *program);
/* Starts a child in its own process group, with its output in files. The lab owns it. */
struct wb_child *wb_lab_start(struct wb_lab *lab, const char *const *argv, struct wb_error *err);
/* Starts a child and waits for it. NULL, with its last message, unless it exits with 0. */
struct wb_child *wb_lab_run(struct wb_lab *lab, const char *const *argv, unsigned seconds,
                            struct wb_error *err);

pid_t wb_child_pid(const struct wb_child *child);
bool wb_child_running(struct wb_child *child);
/* Waits for it to end. False if it has not. */
bool wb_child_wait(struct wb_child *child, unsigned seconds, struct wb_error *err);
/* Waits for `text` on its standard error. Fails at once if it ends first. */
bool wb_child_wait_for_log(struct wb_child *child, const char *text, unsigned seconds,
                           struct wb_error *err);
/* Sends SIGTERM, then SIGKILL if need be. Accepts NULL, and a child that has ended. */
void wb_child_stop(struct wb_child *child);
/* Holds once it has ended. */
const struct wb_child_result *wb_child_result(const struct wb_child *child);
/* Its standard output and standard error so far, borrowed until the next call on the child. */
const char *wb_child_output(struct wb_child *child);
const char *wb_child_log(struct wb_child *child);
const char *wb_child_last_message(struct wb_child *child); /* The log's last line. */

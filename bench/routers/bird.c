#include "bench/routers/bird.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

static FILE *connect_to(const struct wb_bird *bird) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct timeval patience = {.tv_sec = WB_LAB_PATIENCE_SECONDS};
    int control = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    FILE *stream = NULL;

    snprintf(address.sun_path, sizeof address.sun_path, "%s", bird->socket_path);
    if (control >= 0 &&
        setsockopt(control, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) == 0 &&
        connect(control, (struct sockaddr *)&address, sizeof address) == 0)
        stream = fdopen(control, "r");
    if (stream == NULL && control >= 0)
        close(control);
    return stream;
}

/* A reply's last line has a space after its four-digit code. */
static bool read_reply(FILE *stream, struct wb_buffer *answer) {
    char *line = NULL;
    size_t capacity = 0;
    bool complete = false;

    wb_buffer_clear(answer);
    while (!complete && getline(&line, &capacity, stream) > 0) {
        wb_put_text(answer, line);
        complete = strlen(line) > 4 && isdigit((unsigned char)line[0]) && line[4] == ' ';
    }
    free(line);
    return complete;
}

bool wb_bird_ask(const struct wb_bird *bird, const char *command, struct wb_buffer *answer) {
    FILE *stream = connect_to(bird);
    if (stream == NULL)
        return false;
    bool answered = read_reply(stream, answer) &&
                    send(fileno(stream), command, strlen(command), MSG_NOSIGNAL) > 0 &&
                    send(fileno(stream), "\n", 1, MSG_NOSIGNAL) > 0 && read_reply(stream, answer);
    fclose(stream);
    return answered;
}

static bool answers_or_has_ended(void *user) {
    struct wb_bird *bird = user;
    struct wb_buffer answer = {0};
    bool settled = !wb_child_running(bird->child) || wb_bird_ask(bird, "show status", &answer);
    wb_buffer_free(&answer);
    return settled;
}

bool wb_bird_start(struct wb_bird *bird, struct wb_lab *lab, const char *name,
                   const char *configuration, struct wb_error *err) {
    if (!wb_lab_has_program("bird"))
        return wb_fail(err, NULL, "BIRD is not installed; Debian's package is bird2");
    const char *path = wb_lab_write(lab, wb_lab_text(lab, "%s.conf", name),
                                    wb_lab_text(lab, "log stderr all;\n%s", configuration), err);
    if (path == NULL)
        return false;
    bird->socket_path = wb_lab_path(lab, wb_lab_text(lab, "%s.ctl", name));
    bird->child =
        wb_lab_start(lab, WB_ARGV("bird", "-f", "-c", path, "-s", bird->socket_path), err);
    return bird->child != NULL &&
           wb_lab_wait(answers_or_has_ended, bird, WB_LAB_PATIENCE_SECONDS, "BIRD", err) &&
           (wb_child_running(bird->child) ||
            wb_fail(err, NULL, "BIRD did not start: %s", wb_child_log(bird->child)));
}

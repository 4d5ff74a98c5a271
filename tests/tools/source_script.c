/* Drives a source as the daemon does. Each line of input is "recall", "run" or "cancel". Each set
 * comes out as one line: its kind, then the prefix of each VRP. */
#include "rp/source.h"

#include <pthread.h>
#include <stdio.h>

static void print_set(const char *kind, const struct wb_findings *findings) {
    char text[WB_PREFIX_TEXT_SIZE];
    if (findings == NULL) {
        puts("none");
        return;
    }
    const struct wb_snapshot *snapshot = wb_snapshot_build(findings, NULL, wb_now());
    fputs(kind, stdout);
    for (size_t i = 0; i < snapshot->vrp_count; i++)
        printf(" %s", wb_prefix_text(&snapshot->vrps[i].prefix, text));
    putchar('\n');
    wb_snapshot_release(snapshot);
}

static void print_interim(const struct wb_findings *findings, void *user) {
    (void)user;
    print_set("interim", findings);
}

static const struct wb_findings *previous;

static void keep(const char *kind, const struct wb_findings *findings) {
    bool same =
        findings != NULL && previous != NULL && wb_findings_same_payloads(findings, previous);
    print_set(same ? "same" : kind, findings);
    wb_findings_release(previous);
    previous = findings;
}

static void *run_once(void *source) {
    keep("final", wb_source_run(source, print_interim, NULL, NULL, &(struct wb_error){0}));
    return NULL;
}

static int run(const struct wb_invocation *call) {
    struct wb_error err = {0};
    struct wb_source *source = wb_source_open(call->settings, &err);
    if (source == NULL)
        return wb_usage_error(call, "%s", err.cause);
    setvbuf(stdout, NULL, _IOLBF, 0);
    pthread_t runner = 0;
    bool running = false;
    for (char line[16]; fgets(line, sizeof line, stdin) != NULL;) {
        if (strcmp(line, "cancel\n") == 0)
            wb_source_cancel(source);
        if (running)
            pthread_join(runner, NULL);
        running =
            strcmp(line, "run\n") == 0 && pthread_create(&runner, NULL, run_once, source) == 0;
        if (strcmp(line, "recall\n") == 0)
            keep("recalled", wb_source_recall(source));
    }
    if (running)
        pthread_join(runner, NULL);
    wb_source_close(source);
    wb_findings_release(previous);
    return WB_EXIT_DONE;
}

int main(int argc, char **argv) {
    const struct wb_command command = {
        .name = "source_script",
        .arguments = "[OPTION]...",
        .summary = "drive a source from standard input",
        .groups = (const struct wb_option_group[]){WB_SOURCE_GROUPS(0), {0}},
        .settings_size = sizeof(struct wb_source_settings),
        .run = run,
    };
    return wb_command_main(&command, argc, argv);
}

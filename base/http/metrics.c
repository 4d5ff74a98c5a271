#include "base/http/metrics.h"

#include "base/encoding.h"
#include "base/system.h"

#include <dirent.h>
#include <sys/resource.h>
#include <time.h>

static void put_family(struct wb_buffer *out, const char *prefix, const char *name,
                       const char *help) {
    const char *last_word = strrchr(name, '_');
    bool is_counter = last_word != NULL && strcmp(last_word, "_total") == 0;
    wb_put_format(out, "# HELP %s%s %s\n# TYPE %s%s %s\n", prefix, name, help, prefix, name,
                  is_counter ? "counter" : "gauge");
}

void wb_metrics_family(struct wb_metrics *metrics, const char *name, const char *help) {
    metrics->family = name;
    put_family(metrics->out, "waybill_", name, help);
}

/* A value must be UTF-8, and has its quotes and backslashes escaped. */
static void put_label_value(struct wb_buffer *out, const char *value) {
    struct wb_buffer printable = {0};
    wb_put_printable(&printable, wb_cursor_of_text(value));
    for (const char *at = wb_buffer_text(&printable); *at != '\0'; at++) {
        if (*at == '"' || *at == '\\')
            wb_put_u8(out, '\\');
        wb_put_u8(out, (uint8_t)*at);
    }
    wb_buffer_free(&printable);
}

void wb_metrics_add(struct wb_metrics *metrics, double value, const char *const *labels) {
    wb_put_format(metrics->out, "waybill_%s", metrics->family);
    for (size_t i = 0; labels != NULL && labels[i] != NULL; i += 2) {
        wb_put_format(metrics->out, "%c%s=\"", i == 0 ? '{' : ',', labels[i]);
        put_label_value(metrics->out, labels[i + 1]);
        wb_put_text(metrics->out, labels[i + 2] == NULL ? "\"}" : "\"");
    }
    wb_put_format(metrics->out, " %.15g\n", value);
}

void wb_metrics_single(struct wb_metrics *metrics, const char *name, const char *help,
                       double value) {
    wb_metrics_family(metrics, name, help);
    wb_metrics_add(metrics, value, NULL);
}

/* A negative value is one that could not be read. */
static void put_process_figure(struct wb_buffer *out, const char *name, const char *help,
                               double value) {
    if (value < 0)
        return;
    put_family(out, "process_", name, help);
    wb_put_format(out, "process_%s %.15g\n", name, value);
}

static double resident_bytes(void) {
    uint64_t bytes = wb_resident_memory(0).all;
    return bytes != 0 ? (double)bytes : -1;
}

static double open_descriptors(void) {
    DIR *folder = opendir("/proc/self/fd");
    int count = -1; /* The folder's own is not counted. */
    if (folder == NULL)
        return -1;
    for (const struct dirent *entry; (entry = readdir(folder)) != NULL;)
        count += entry->d_name[0] != '.';
    closedir(folder);
    return count;
}

void wb_metrics_process(struct wb_metrics *metrics, int64_t started) {
    struct wb_buffer *out = metrics->out;
    struct rlimit limit;
    wb_metrics_family(metrics, "build_info", "Always 1; the label gives the version.");
    wb_metrics_add(metrics, 1, WB_LABELS("version", WB_VERSION));
    put_process_figure(out, "start_time_seconds", "When the process started.", (double)started);
    put_process_figure(out, "cpu_seconds_total", "User and system CPU time.",
                       (double)clock() / CLOCKS_PER_SEC);
    put_process_figure(out, "resident_memory_bytes", "Resident memory.", resident_bytes());
    put_process_figure(out, "open_fds", "Open file descriptors.", open_descriptors());
    put_process_figure(out, "max_fds", "The limit on open file descriptors.",
                       getrlimit(RLIMIT_NOFILE, &limit) == 0 ? (double)limit.rlim_cur : -1);
}

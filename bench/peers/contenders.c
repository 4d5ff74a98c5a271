#include "base/file.h"
#include "bench/lab/usage.h"
#include "bench/peers/peers.h"
#include "bench/workload/vrps.h"

#include <glob.h>
#include <math.h>
#include <unistd.h>

enum {
    MAX_WORDS = 64
};

/* rpki-client has no option for the authorities of HTTPS, so it gets its own view of the system's.
 * It is then kept from root's rights, whose loss would cut it off from the lab's folder. */
#define WITH_CA_FILE "mount --bind \"$0\" /etc/ssl/certs/ca-certificates.crt && exec \"$@\""

static const char **append(const char **argv, const char *const *words) {
    while (*words != NULL)
        *argv++ = *words++;
    return argv;
}

static const char *prepare_waybill(const struct wb_arena *arena, const char *folder,
                                   const char **argv, struct wb_error *err) {
    const char *output = wb_lab_text(arena->lab, "%s/vrps.csv", folder);
    (void)err;
    append(argv, WB_ARGV("waybill", "validate", "--tal", wb_forge_tals(arena->forge), "--cache",
                         wb_lab_text(arena->lab, "%s/cache", folder), "--ca-file",
                         wb_https_ca_file(arena->https), "--output", output));
    return output;
}

static const char *prepare_rpki_client(const struct wb_arena *arena, const char *folder,
                                       const char **argv, struct wb_error *err) {
    const char **end = argv + MAX_WORDS;
    glob_t tals = {0};
    (void)err;

    argv = append(argv, WB_ARGV("unshare", "--map-root-user", "--mount", "sh", "-c", WITH_CA_FILE,
                                wb_https_ca_file(arena->https), "unshare", "--map-user=1000",
                                "--map-group=1000", "rpki-client", "-c", "-d",
                                wb_lab_text(arena->lab, "%s/cache", folder)));
    glob(wb_lab_text(arena->lab, "%s/*.tal", wb_forge_tals(arena->forge)), 0, NULL, &tals);
    for (size_t i = 0; i < tals.gl_pathc && argv + 4 < end; i++)
        argv = append(argv, WB_ARGV("-t", wb_lab_text(arena->lab, "%s", tals.gl_pathv[i])));
    globfree(&tals);
    append(argv, WB_ARGV(folder));
    return wb_lab_text(arena->lab, "%s/csv", folder);
}

static const char *prepare_fort(const struct wb_arena *arena, const char *folder, const char **argv,
                                struct wb_error *err) {
    struct wb_lab *lab = arena->lab;
    const char *output = wb_lab_text(lab, "%s/vrps.csv", folder);
    const char *authorities = wb_lab_text(lab, "%s/authorities", folder);

    if (!wb_folder_make(authorities, err) ||
        !wb_lab_run(lab, WB_ARGV("cp", wb_https_ca_file(arena->https), authorities),
                    WB_LAB_PATIENCE_SECONDS, err) ||
        !wb_lab_run(lab, WB_ARGV("openssl", "rehash", authorities), WB_LAB_PATIENCE_SECONDS, err))
        return NULL;
    append(argv, WB_ARGV("fort", "--mode=standalone", "--tal", wb_forge_tals(arena->forge),
                         "--local-repository", wb_lab_text(lab, "%s/cache", folder),
                         "--http.ca-path", authorities, "--output.roa", output));
    return output;
}

const struct wb_contender wb_contenders[] = {
    {"Waybill", "waybill", prepare_waybill},
    {"rpki-client", "rpki-client", prepare_rpki_client},
    {"FORT", "fort", prepare_fort},
    {NULL},
};

static bool check_output(const struct wb_twin *twin, const char *path, struct wb_error *err) {
    struct wb_vrp_table *table = wb_workload_table(path, 0, err);
    if (table == NULL)
        return false;
    size_t count = wb_vrp_table_count(table), same = 0;
    while (same < WB_MIN(count, twin->vrps.count) &&
           wb_vrp_compare(&wb_vrp_table_items(table)[same], &twin->vrps.items[same]) == 0)
        same++;
    wb_vrp_table_free(table);
    return same == WB_MAX(count, twin->vrps.count) ||
           wb_fail(err, NULL, "its %zu VRPs are not the twin's %zu", count, twin->vrps.count);
}

bool wb_contender_run(const struct wb_contender *contender, const struct wb_arena *arena,
                      struct wb_run_cost *out, struct wb_error *err) {
    const char *folder = wb_lab_path(arena->lab, contender->program), *argv[MAX_WORDS] = {0};

    err->object = contender->name;
    if (!wb_folder_make(wb_lab_text(arena->lab, "%s/cache", folder), err))
        return false;
    const char *output = contender->prepare(arena, folder, argv, err);
    if (output == NULL)
        return false;
    unlink(output);
    sync(); /* So that no run pays for the writes of the one before. */
    struct wb_child *child = wb_lab_start(arena->lab, argv, err);
    if (child == NULL)
        return false;
    struct wb_memory_watch *watch = wb_memory_watch_start(wb_child_pid(child));
    bool has_ended = wb_child_wait(child, WB_PEER_SECONDS, err);
    uint64_t peak = wb_memory_watch_stop(watch);
    if (!has_ended)
        return false;

    const struct wb_child_result *result = wb_child_result(child);
    *out = (struct wb_run_cost){result->wall_seconds, result->cpu_seconds,
                                peak != 0 ? (double)peak : NAN};
    if (result->status != 0)
        return wb_fail(err, NULL, "exit status %d: %s", result->status,
                       wb_child_last_message(child));
    return check_output(&arena->twin, output, err);
}

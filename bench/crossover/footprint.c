/* What each mode takes of a router: memory, time to start, bytes and CPU. */
#include "bench/crossover/study.h"

#include "base/file.h"
#include "roa-attach/receiver.h"
#include "validator/roa.h"

#include <fcntl.h>
#include <malloc.h>
#include <math.h>
#include <unistd.h>

enum {
    /* Routes offered at once. The player's own memory grows with it, and is counted too. */
    SLICE = 8192,
    /* Twice as many routes as the default cache has entries. Without a cache, one is enough. */
    SLICES = 4,
    MOST_STATUS_SIZE = 1 << 16,
    MOST_MEMORY = 8 << 20,
    LEAST_HEAD_START = 100,
    MOST_CPU_FACTOR = 2,
    SIGNED_ROUTES = 4096,
    /* Time to offer them all one by one, since the first few have the largest ROAs. */
    LONE_TRIALS = 64,
};

struct footprint {
    struct wb_samples first_verdict, memory, start_bytes, route_bytes, rate;
};

static double status_bytes(const char *name) {
    struct wb_buffer status = {0};

    wb_file_read("/proc/self/status", MOST_STATUS_SIZE, &status, NULL);
    const char *line = strstr(wb_buffer_text(&status), name);
    double bytes = line != NULL ? 1024 * strtod(line + strlen(name), NULL) : NAN;
    wb_buffer_free(&status);
    return bytes;
}

/* Returns what is resident now, or NaN if the kernel will not forget the peak so far. */
static double reset_peak(void) {
    int file = open("/proc/self/clear_refs", O_WRONLY | O_CLOEXEC);

    malloc_trim(0);
    bool is_reset = file >= 0 && write(file, "5", 1) == 1;
    if (file >= 0)
        close(file);
    return is_reset ? status_bytes("VmRSS:") : NAN;
}

static double heap_bytes(void) {
    struct mallinfo2 heap = mallinfo2();
    return (double)(heap.uordblks + heap.hblkhd);
}

static bool play_all(struct wb_player *player, struct footprint *footprint, struct wb_error *err) {
    size_t most = player->config.no_cache ? SLICE : SLICE * SLICES;
    size_t count = WB_MIN(player->scene->traffic->routes.count, most);
    const struct wb_router_stats *stats = wb_router_stats(player->router);
    double bytes = 0, busy = 0;
    struct wb_outcome outcome;

    wb_samples_add(&footprint->start_bytes,
                   (double)(stats->rtr_bytes_received + stats->query_bytes_received));
    for (size_t first = 0; first < count; first += SLICE) {
        struct wb_offer offer = {first, INFINITY, WB_MIN((size_t)SLICE, count - first)};
        if (!wb_player_play(player, &offer, &outcome, err))
            return false;
        bytes += outcome.bytes * (double)outcome.routes;
        busy += outcome.busy * (double)outcome.routes;
    }
    wb_samples_add(&footprint->route_bytes, bytes / (double)count);
    wb_samples_add(&footprint->rate, (double)count / busy);
    return true;
}

/* The peak misses memory that reuses resident pages, and the heap misses peaks: take the larger. */
static bool measure_mode(const struct wb_scene *scene, enum wb_contender contender,
                         struct footprint *footprint, struct wb_error *err) {
    struct wb_player player = {scene, contender};
    double resident = reset_peak(), heap = heap_bytes();
    bool worked = wb_player_open(&player, err) && play_all(&player, footprint, err);

    wb_samples_add(&footprint->memory,
                   fmax(status_bytes("VmHWM:") - resident, heap_bytes() - heap));
    wb_samples_add(&footprint->first_verdict, player.first_verdict);
    wb_player_close(&player);
    return worked;
}

static void add_mode(struct wb_study *study, const struct wb_traffic *traffic,
                     enum wb_contender contender, const struct footprint *footprint) {
    struct wb_spread first_verdict = wb_samples_spread(&footprint->first_verdict);
    bool attaches = contender != WB_BY_RTR && contender != WB_BY_QUERY;

    WB_SHEET_ADD(&study->sheets[WB_SHEET_MODES], {.text = wb_contender_names[contender]},
                 WB_SPREAD_CELLS(first_verdict), {wb_samples_spread(&footprint->memory).median},
                 {wb_samples_spread(&footprint->start_bytes).median},
                 {wb_samples_spread(&footprint->route_bytes).median},
                 {attaches ? (double)traffic->attribute_bytes / (double)traffic->routes.count : 0},
                 {wb_samples_spread(&footprint->rate).median});
}

static bool measure_modes(struct wb_study *study, const struct wb_scene *scene,
                          struct wb_error *err) {
    struct footprint footprints[WB_CONTENDERS] = {0};
    struct wb_samples head_starts = {0};

    for (enum wb_contender contender = 0; contender < WB_CONTENDERS; contender++) {
        if (contender == WB_BY_SCAN)
            continue;
        for (size_t repeat = 0; repeat < study->repeats; repeat++)
            if (!wb_study_step(study, scene, "memory and first verdict", repeat, err) ||
                !measure_mode(scene, contender, &footprints[contender], err))
                return false;
        add_mode(study, scene->traffic, contender, &footprints[contender]);
    }
    for (size_t i = 0; i < study->repeats; i++)
        wb_samples_add(&head_starts, footprints[WB_BY_RTR].first_verdict.values[i] /
                                         footprints[WB_BY_ATTACH].first_verdict.values[i]);
    wb_study_add_target(study, "memory", "Router memory in attach mode",
                        wb_samples_spread(&footprints[WB_BY_ATTACH].memory), WB_UNIT_BYTES,
                        MOST_MEMORY, false);
    wb_study_add_target(study, "first_verdict", "First verdict, times sooner than rtrlib's",
                        wb_samples_spread(&head_starts), WB_UNIT_NUMBER, LEAST_HEAD_START, true);
    return true;
}

/* Routes that each have a different ROA, so that no two verdicts share a verification, and those
 * of the ROAs that come whole. */
struct signed_routes {
    struct wb_traffic traffic;
    WB_ARRAY(struct wb_roa) roas;
};

static void pick_signed(struct signed_routes *picked, const struct wb_traffic *traffic) {
    for (size_t i = 0; i < traffic->routes.count && picked->traffic.routes.count < SIGNED_ROUTES;
         i++) {
        const struct wb_announcement *announced = &traffic->routes.items[i];
        struct wb_attached_roa attached;
        struct wb_roa roa;
        if (announced->since_same[WB_KEY_ROA] != 0 ||
            wb_receiver_read(announced->attribute, &attached) != WB_ATTACHED_ROA)
            continue;
        memcpy(WB_PUSH(&picked->traffic.routes), announced, sizeof *announced);
        if (wb_roa_parse(attached.file, &roa, &(struct wb_faults){0}))
            *WB_PUSH(&picked->roas) = roa;
        else
            wb_signed_object_release(&roa.object);
    }
}

/* Seconds of CPU for one key import and RSA verification, or NaN if any fails. */
static double time_verification(const struct signed_routes *picked) {
    double before = wb_thread_cpu_seconds();

    for (size_t i = 0; i < picked->roas.count; i++) {
        const struct wb_signed_object *object = &picked->roas.items[i].object;
        if (!wb_signed_object_verify(object, object->ee.spki, &(struct wb_faults){0}))
            return NAN;
    }
    return (wb_thread_cpu_seconds() - before) / (double)picked->roas.count;
}

static bool compare_cpu(struct wb_study *study, const struct wb_scene *scene,
                        struct signed_routes *picked, struct wb_samples factors[2],
                        struct wb_error *err) {
    struct wb_scene narrow = {scene->rtr, scene->query, scene->table, &picked->traffic};
    struct wb_player player = {&narrow, WB_BY_ATTACH_UNCACHED};
    const struct wb_offer offers[] = {{.rate = INFINITY, .routes = picked->traffic.routes.count},
                                      {.rate = 1,
                                       .routes = picked->traffic.routes.count,
                                       .seconds = LONE_TRIALS * study->trial_seconds}};
    struct wb_outcome outcome;
    bool worked = wb_player_open(&player, err);

    for (size_t repeat = 0; worked && repeat < study->repeats; repeat++)
        for (size_t i = 0; worked && i < WB_COUNT(offers); i++) {
            worked = wb_study_step(study, scene, "CPU for a verdict", repeat, err) &&
                     wb_player_play(&player, &offers[i], &outcome, err);
            if (worked)
                wb_samples_add(&factors[i], outcome.cpu / time_verification(picked));
        }
    wb_player_close(&player);
    return worked;
}

static bool measure_cpu(struct wb_study *study, const struct wb_scene *scene,
                        struct wb_error *err) {
    struct signed_routes picked = {0};
    struct wb_samples factors[2] = {0};

    pick_signed(&picked, scene->traffic);
    bool worked = picked.roas.count == 0 || compare_cpu(study, scene, &picked, factors, err);
    wb_study_add_target(study, "cpu_pipelined",
                        "CPU for an uncached verdict, in RSA checks: routes back to back",
                        wb_samples_spread(&factors[0]), WB_UNIT_NUMBER, MOST_CPU_FACTOR, false);
    wb_study_add_target(study, "cpu_alone",
                        "CPU for an uncached verdict, in RSA checks: a route alone",
                        wb_samples_spread(&factors[1]), WB_UNIT_NUMBER, MOST_CPU_FACTOR, false);
    for (size_t i = 0; i < picked.roas.count; i++)
        wb_signed_object_release(&picked.roas.items[i].object);
    study->misjudged += wb_traffic_count_misjudged(&picked.traffic, scene->table);
    study->verdicts += picked.traffic.verdicts;
    free(picked.roas.items);
    wb_traffic_free(&picked.traffic);
    return worked;
}

bool wb_study_footprint(struct wb_study *study, const struct wb_scene *scene,
                        struct wb_error *err) {
    return measure_modes(study, scene, err) && measure_cpu(study, scene, err);
}

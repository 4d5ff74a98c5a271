/* The comparison of the paper's section 5. */
#include "base/random.h"
#include "bench/crossover/player.h"
#include "schemes/proof/measure.h"
#include "schemes/proof/tree.h"
#include "schemes/proof/two_three.h"

enum {
    SAMPLES = 2000,
    SLOT = 1024, /* Each interval has this many numbers to itself, and lies in their first half. */
};

const struct wb_sheet_column wb_tree_columns[] = {
    {"tree", "Tree", WB_UNIT_TEXT},
    {"intervals", "Intervals", WB_UNIT_COUNT},
    {"nodes", "Nodes", WB_UNIT_COUNT},
    {"presence_nodes", "Presence: nodes", WB_UNIT_NUMBER},
    {"absence_nodes", "Absence: nodes", WB_UNIT_NUMBER},
    {"presence_bytes", "Presence: bytes", WB_UNIT_NUMBER},
    {"absence_bytes", "Absence: bytes", WB_UNIT_NUMBER},
    {"build_seconds", "Build", WB_UNIT_SECONDS},
    {"insert_seconds", "Insert", WB_UNIT_SECONDS},
    {"remove_seconds", "Remove", WB_UNIT_SECONDS},
    {NULL},
};

static const struct wb_cursor policy = {(const uint8_t *)"\2\0\0\xfb\xf0", 5};

struct trial {
    bool is_threaded;
    struct wb_tree threaded;
    struct wb_two_three two_three;
    const struct wb_interval *intervals;
    size_t count, next;
    size_t samples, *slots; /* Distinct, in random order. */
};

static bool next_interval(void *user, struct wb_tree_layer *item) {
    struct trial *trial = user;

    if (trial->next == trial->count)
        return false;
    *item = (struct wb_tree_layer){trial->intervals[trial->next++], policy};
    return true;
}

static bool count_node(void *count, const struct wb_tree_layer *item) {
    (void)item;
    ++*(size_t *)count;
    return true;
}

static struct wb_interval gap_of(size_t slot) {
    return wb_interval_of_ases((uint32_t)(slot * SLOT + SLOT / 2),
                               (uint32_t)(slot * SLOT + SLOT - 2));
}

static double build(struct trial *trial) {
    double start = wb_thread_cpu_seconds();

    if (trial->is_threaded)
        wb_tree_build(&trial->threaded, (struct wb_tree_source){next_interval, trial});
    else
        wb_two_three_build(&trial->two_three, trial->intervals, trial->count, policy);
    return wb_thread_cpu_seconds() - start;
}

static double change(struct trial *trial, bool inserts) {
    double start = wb_thread_cpu_seconds();

    for (size_t i = 0; i < trial->samples; i++) {
        struct wb_interval interval = gap_of(trial->slots[i]);
        if (trial->is_threaded && inserts)
            wb_tree_put(&trial->threaded, &interval, policy);
        else if (trial->is_threaded)
            wb_tree_remove(&trial->threaded, &interval);
        else if (inserts)
            wb_two_three_insert(&trial->two_three, &interval, policy);
        else
            wb_two_three_remove(&trial->two_three, &interval);
    }
    return (wb_thread_cpu_seconds() - start) / (double)trial->samples;
}

struct length {
    double nodes, bytes; /* Means. */
    size_t present;
};

static struct length prove(const struct trial *trial, bool in_gaps) {
    struct length length = {0};
    struct wb_buffer out = {0};
    struct wb_tree_path path;

    for (size_t i = 0; i < trial->samples; i++) {
        size_t slot = trial->slots[i], nodes;
        struct wb_interval question = in_gaps ? gap_of(slot) : trial->intervals[slot];
        bool is_present;
        wb_buffer_clear(&out);
        if (trial->is_threaded) {
            nodes = wb_tree_prove(&trial->threaded, &question, &out);
            struct wb_cursor in = wb_buffer_cursor(&out);
            is_present = wb_take_tree_path(&in, &question, &path, NULL) && path.layer_count != 0;
        } else {
            nodes = wb_two_three_prove(&trial->two_three, &question, policy, &out, &is_present);
        }
        length.nodes += (double)nodes / (double)trial->samples;
        length.bytes += (double)out.size / (double)trial->samples;
        length.present += is_present;
    }
    wb_buffer_free(&out);
    return length;
}

static bool measure(struct trial trial, struct wb_sheet *sheet, struct wb_error *err) {
    const char *name = trial.is_threaded ? "threaded" : "2-3";
    double building = build(&trial);
    size_t nodes = trial.two_three.node_count;
    struct length presence = prove(&trial, false), absence = prove(&trial, true);

    wb_tree_visit(&trial.threaded, count_node, &nodes);
    double inserting = change(&trial, true);
    size_t inserted = prove(&trial, true).present;
    double removing = change(&trial, false);
    bool is_right = presence.present == trial.samples && absence.present == 0 &&
                    inserted == trial.samples && prove(&trial, true).present == 0 &&
                    prove(&trial, false).present == trial.samples;
    WB_SHEET_ADD(sheet, {.text = name}, {(double)trial.count}, {(double)nodes}, {presence.nodes},
                 {absence.nodes}, {presence.bytes}, {absence.bytes}, {building}, {inserting},
                 {removing});
    wb_tree_clear(&trial.threaded);
    wb_two_three_clear(&trial.two_three);
    return is_right || wb_fail(err, NULL, "the %s tree gave a wrong answer", name);
}

bool wb_measure_trees(size_t count, struct wb_sheet *sheet, struct wb_error *err) {
    struct wb_interval *intervals = wb_alloc(count, sizeof *intervals);
    size_t *slots = wb_alloc(count, sizeof *slots);
    struct wb_random random = {count};

    for (size_t i = 0; i < count; i++) {
        uint32_t low = (uint32_t)(i * SLOT + wb_random_below(&random, SLOT / 4));
        size_t other = wb_random_below(&random, i + 1);
        intervals[i] = wb_interval_of_ases(low, low + (uint32_t)wb_random_below(&random, SLOT / 4));
        slots[i] = slots[other];
        slots[other] = i;
    }
    struct trial trial = {true,
                          {WB_SPACE_AS},
                          .intervals = intervals,
                          .count = count,
                          .samples = WB_MIN(count, (size_t)SAMPLES),
                          .slots = slots};
    bool is_right = measure(trial, sheet, err);
    trial.is_threaded = false;
    is_right = is_right && measure(trial, sheet, err);
    free(intervals);
    free(slots);
    return is_right;
}

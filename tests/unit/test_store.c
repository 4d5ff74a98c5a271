#include "base/alloc.h"
#include "base/clock.h"
#include "base/file.h"
#include "base/log.h"
#include "base/random.h"
#include "rp/store/private.h"
#include "tests/support/unit.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#define ONE "https://one.example/n.xml"
#define OTHER "https://other.example/n.xml"

enum {
    FOLDERS = 4,
    FILES = 24,
    NOW = 1700000000,
    DAY = 24 * 3600,
    MOST_BYTES = 60000
};

/* File N of a repository holds content(versions[N]), or is absent if that is 0. */
struct model {
    unsigned versions[FILES];
};

static char *folder, *data_path;
static struct wb_store *store;

static int set_up(void **state) {
    (void)state;
    folder = wb_folder_make_temporary(NULL);
    data_path = wb_format("%s/store.mdb", folder);
    store = wb_store_open(folder, NULL);
    return store == NULL;
}

static int tear_down(void **state) {
    (void)state;
    wb_store_close(store);
    wb_folder_remove(folder);
    free(folder);
    free(data_path);
    return 0;
}

static void reopen(void) {
    wb_store_close(store);
    store = wb_store_open(folder, NULL);
    assert_non_null(store);
}

/* Like the two functions after it, this lends a buffer until its next call. */
static struct wb_cursor content(unsigned version) {
    static uint8_t bytes[MOST_BYTES];
    size_t size = sizeof version + version * 7919U % (version >= 100000 ? MOST_BYTES - 4 : 5000);

    memset(bytes, (int)version, size);
    memcpy(bytes, &version, sizeof version);
    return wb_cursor_of(bytes, size);
}

static const uint8_t *hash_of(unsigned version) {
    static uint8_t hash[WB_SHA256_SIZE];
    wb_sha256(content(version), hash);
    return hash;
}

static struct wb_cursor uri_of(size_t file) {
    static char uri[64];
    snprintf(uri, sizeof uri, "rsync://example.net/m/%zu/%zu.roa", file % FOLDERS, file);
    return wb_cursor_of_text(uri);
}

static struct wb_repository_info info_of(const char *name) {
    struct wb_reader *reader = wb_reader_begin(store);
    struct wb_repository_info info;
    wb_reader_repository_info(reader, name, &info);
    wb_reader_end(reader);
    return info;
}

/* From `old`, or whole if that is NULL. */
static struct wb_update *stage(const char *name, const struct model *old, const struct model *new) {
    struct wb_repository_info base = info_of(name);
    struct wb_update *update =
        wb_update_begin(store, name, &base, old == NULL ? WB_UPDATE_WHOLE : WB_UPDATE_CHANGES,
                        (struct wb_update_limits){1000, 1 << 30});

    for (size_t i = 0; i < FILES; i++) {
        unsigned before = old != NULL ? old->versions[i] : 0, after = new->versions[i];
        const uint8_t *replaces = before != 0 ? hash_of(before) : NULL;
        if (before != after && after == 0)
            wb_update_withdraw(update, uri_of(i), replaces, NULL);
        else if (before != after)
            wb_update_publish(update, uri_of(i), content(after), replaces, 0, NULL);
    }
    return update;
}

static enum wb_commit_result finish(struct wb_update *update) {
    enum wb_commit_result result = wb_update_commit(update, wb_cursor_of_text("state"), NOW, NULL);
    wb_update_free(update);
    return result;
}

static void apply(const char *name, const struct model *old, const struct model *new) {
    assert_int_equal(finish(stage(name, old, new)), WB_COMMIT_DONE);
}

static struct model filled(unsigned first) {
    struct model model;
    for (unsigned i = 0; i < FILES; i++)
        model.versions[i] = first + i;
    return model;
}

static bool holds(const char *name, const struct model *model) {
    uint64_t repository = info_of(name).stored.id;
    struct wb_reader *reader = wb_reader_begin(store);
    bool same = true;

    for (size_t i = 0; i < FILES; i++) {
        struct wb_stored_file file;
        struct wb_cursor bytes, by_hash;
        if (!wb_reader_file(reader, repository, uri_of(i), &file))
            same = same && model->versions[i] == 0;
        else
            same = wb_reader_bytes(reader, &file, &bytes) &&
                   wb_reader_by_hash(reader, 0, file.hash, &by_hash) && same &&
                   wb_cursor_equal(bytes, content(model->versions[i])) &&
                   wb_cursor_equal(bytes, by_hash);
    }
    wb_reader_end(reader);
    return same;
}

static uint64_t generation_of(size_t directory) {
    struct wb_reader *reader = wb_reader_begin(store);
    char *uri = wb_format("RSYNC://Example.NET/m/%zu/", directory);
    struct wb_directory found;

    wb_reader_directory(reader, info_of(ONE).stored.id, wb_cursor_of_text(uri), &found);
    wb_reader_end(reader);
    free(uri);
    return found.generation;
}

static bool has_object(unsigned version) {
    struct wb_reader *reader = wb_reader_begin(store);
    struct wb_cursor bytes;
    bool found = wb_reader_by_hash(reader, 0, hash_of(version), &bytes);
    wb_reader_end(reader);
    return found;
}

static size_t rows_in(enum wb_table table) {
    struct wb_reader *reader = wb_reader_begin(store);
    size_t count = wb_txn_count(&reader->txn, table);
    wb_reader_end(reader);
    return count;
}

static bool uses_repository(const char *name, void *used) {
    return strstr(used, name) != NULL;
}

static bool uses_record(struct wb_cursor key, void *used) {
    return memmem(used, strlen(used), key.at, key.left) != NULL;
}

static bool prune(const char *used, int64_t now) {
    return wb_store_prune(
        store, &(struct wb_store_uses){uses_repository, uses_record, (void *)used}, now, NULL);
}

static void pin(unsigned version) {
    wb_store_put_record(store, wb_cursor_of_text("record"), wb_cursor_of_text("value"),
                        wb_cursor_of(hash_of(version), WB_SHA256_SIZE));
    wb_store_flush(store, NULL);
}

static void test_random_histories_match_a_model(void **state) {
    struct wb_random random = {7};
    struct model model = {0}, other = filled(1);
    (void)state;

    apply(OTHER, NULL, &other);
    apply(ONE, NULL, &model);
    for (int step = 0; step < 150; step++) {
        struct model next = model;
        uint64_t generations[FOLDERS], whole = info_of(ONE).stored.generation;
        bool changed[FOLDERS] = {false};
        for (uint64_t changes = wb_random_below(&random, 4); changes != 0; changes--)
            next.versions[wb_random_below(&random, FILES)] = (unsigned)wb_random_below(&random, 3);
        for (size_t i = 0; i < FILES; i++)
            changed[i % FOLDERS] |= next.versions[i] != model.versions[i];
        for (size_t i = 0; i < FOLDERS; i++)
            generations[i] = generation_of(i);

        apply(ONE, step % 3 == 0 ? NULL : &model, &next);
        if (step % 10 == 0) {
            assert_true(prune(ONE OTHER, NOW + (int64_t)step * DAY));
            reopen();
        }
        assert_true(holds(ONE, &next));
        for (size_t i = 0; i < FOLDERS; i++)
            assert_int_equal(generation_of(i) != generations[i], changed[i]);
        assert_int_equal(info_of(ONE).stored.generation != whole,
                         memcmp(&model, &next, sizeof model) != 0);
        model = next;
    }
    assert_true(holds(OTHER, &other));
}

static void test_an_update_that_fails_leaves_nothing(void **state) {
    struct model first = filled(1), second = filled(100000), mistaken = first;
    (void)state;

    apply(ONE, NULL, &first);
    mistaken.versions[FILES - 1] = 99;
    assert_int_equal(finish(stage(ONE, &mistaken, &second)), WB_COMMIT_REFUSED);

    struct wb_update *slow = stage(ONE, NULL, &second);
    assert_true(wb_store_prepare(store, NULL));
    assert_true(rows_in(WB_TABLE_OBJECTS) > FILES);
    assert_true(holds(ONE, &first) && !has_object(100000));
    apply(ONE, &first, &mistaken);
    assert_int_equal(finish(slow), WB_COMMIT_OVERTAKEN);
    assert_true(holds(ONE, &mistaken));
    assert_int_equal(rows_in(WB_TABLE_OBJECTS), FILES + 1);
}

static void test_pruning_spares_what_is_used_pinned_or_recent(void **state) {
    struct model first = filled(1), second = filled(101), other = filled(201);
    (void)state;

    for (int i = 0; i < 3; i++) {
        apply(ONE, NULL, &first);
        apply(ONE, NULL, &second);
    }
    apply(OTHER, NULL, &other);
    pin(1);
    assert_true(prune(ONE "record", NOW) && has_object(2));
    assert_true(prune(ONE "record", NOW + WB_PRUNE_INTERVAL));
    assert_true(has_object(1) && !has_object(2) && holds(OTHER, &other));
    assert_int_equal(rows_in(WB_TABLE_OBJECTS), 2 * FILES + 1);

    /* Being used again starts the grace anew. */
    assert_true(prune(ONE OTHER "record", NOW + DAY / 2));
    assert_true(prune(ONE "record", NOW + DAY) && holds(OTHER, &other));
    pin(201);
    assert_true(prune(ONE "record", NOW + 2 * DAY));
    assert_int_equal(info_of(OTHER).stored.id, 0);
    assert_true(has_object(201) && !has_object(202) && !has_object(1) && holds(ONE, &second));

    assert_true(prune("", NOW + 3 * DAY) && prune("", NOW + 4 * DAY));
    for (enum wb_table table = WB_TABLE_REPOSITORIES; table <= WB_TABLE_UNUSED; table++)
        assert_int_equal(rows_in(table), 0);
}

static void test_a_stamp_keeps_a_file_unread(void **state) {
    (void)state;
    for (uint64_t round = 0; round < 3; round++) {
        struct wb_repository_info base = info_of(ONE);
        struct wb_update *update =
            wb_update_begin(store, ONE, &base, WB_UPDATE_WHOLE, (struct wb_update_limits){9, 9999});
        assert_false(wb_update_keep(update, uri_of(0), 0) || wb_update_keep(update, uri_of(0), 9));
        if (round < 2)
            assert_true(wb_update_publish(update, uri_of(0), content(1), NULL, round, NULL));
        else
            assert_true(wb_update_keep(update, uri_of(0), 1));
        assert_int_equal(finish(update), WB_COMMIT_DONE);
        assert_true(holds(ONE, &(struct model){{1}}));
        assert_true(round == 0 || info_of(ONE).stored.generation == base.stored.generation);
    }
}

static void test_trimming_spares_readers_and_keeps_the_contents(void **state) {
    struct model model = filled(1), next = filled(100);
    struct wb_cursor value;
    (void)state;

    apply(ONE, NULL, &model);
    for (unsigned i = 0; i < 3000; i++)
        wb_store_put_record(store, wb_cursor_of(&i, sizeof i), wb_cursor_of_text("value"),
                            (struct wb_cursor){0});
    assert_true(wb_store_flush(store, NULL));
    struct wb_reader *reader = wb_reader_begin(store);
    wb_store_trim(store);
    assert_true(wb_reader_record(reader, wb_cursor_of(&(unsigned){7}, sizeof(unsigned)), &value));
    wb_reader_end(reader);

    assert_true(wb_database_should_reopen(store->database));
    wb_store_trim(store);
    assert_false(wb_database_should_reopen(store->database));
    assert_true(holds(ONE, &model));
    apply(ONE, &model, &next);
    reopen();
    assert_true(holds(ONE, &next));
}

static void test_a_newer_format_is_refused_and_left_alone(void **state) {
    struct model model = filled(1);
    char *path = wb_format("%s/store.format", folder);
    struct wb_error err = {0};
    (void)state;

    apply(ONE, NULL, &model);
    wb_store_close(store);
    assert_true(wb_file_replace(path, 0600, wb_cursor_of_text("waybill store 99\n"), NULL));
    assert_null(wb_store_open(folder, &err));
    assert_contains(err.cause, "format 99, from a newer Waybill");

    char *ours = wb_format("waybill store %d\n", WB_STORE_FORMAT);
    assert_true(wb_file_replace(path, 0600, wb_cursor_of_text(ours), NULL));
    store = wb_store_open(folder, NULL);
    assert_true(holds(ONE, &model));
    free(ours);
    free(path);
}

static void test_a_lost_format_file_costs_nothing(void **state) {
    struct model model = filled(1);
    char *path = wb_format("%s/store.format", folder);
    (void)state;

    apply(ONE, NULL, &model);
    assert_int_equal(unlink(path), 0);
    reopen();
    assert_true(holds(ONE, &model));
    assert_true(wb_file_replace(path, 0600, wb_cursor_of_text("waybill store 0\n"), NULL));
    reopen();
    assert_true(holds(ONE, &model));
    free(path);
}

static void damage_file(struct wb_random *random, int kind) {
    int file = open(data_path, O_RDWR);
    off_t page = (off_t)wb_random_below(random, (uint64_t)lseek(file, 0, SEEK_END) / 4096) * 4096;
    uint8_t bytes[4096] = {0};

    for (size_t i = 0; kind != 1 && i < sizeof bytes; i++)
        bytes[i] = (uint8_t)wb_random_next(random);
    if (kind == 0)
        assert_int_equal(ftruncate(file, page), 0);
    else if (kind == 3)
        assert_int_equal(pwrite(file, bytes, 1, page + bytes[1] % 40), 1);
    else
        assert_int_equal(pwrite(file, bytes, sizeof bytes, page), sizeof bytes);
    close(file);
}

/* What is read is right, or else the damage is known. Either way it ends up mended. */
static void test_damage_is_noticed_and_mended(void **state) {
    struct wb_random random = {3};
    struct model first = filled(1), second = filled(101);
    unsigned noticed = 0;
    (void)state;

    wb_log_configure(WB_LOG_ERROR, WB_LOG_STDERR);
    for (int round = 0; round < 160; round++) {
        wb_database_remove(folder);
        assert_true(wb_store_prepare(store, NULL));
        apply(ONE, NULL, &first);
        pin(1);
        uint64_t generation = info_of(ONE).stored.generation;

        damage_file(&random, round % 4);
        /* Under a running process, only a cut is sure to be noticed before the next start. */
        if (round % 8 != 0)
            reopen();
        bool is_empty = info_of(ONE).stored.id == 0;
        assert_true(is_empty || holds(ONE, &first) || wb_store_damaged(store));
        noticed += is_empty || wb_store_damaged(store);

        /* Damage that no run has met yet can fail a later one. */
        for (int runs = 0; runs < 3; runs++) {
            assert_true(wb_store_prepare(store, NULL));
            finish(stage(ONE, NULL, &second));
            prune(ONE, NOW + DAY);
            assert_true(holds(ONE, &second) || wb_store_damaged(store));
        }
        assert_false(wb_store_damaged(store));
        assert_int_not_equal(info_of(ONE).stored.generation, generation);
    }
    assert_true(noticed > 80);
}

static void test_bytes_in_hand_survive_a_cut(void **state) {
    struct model model = filled(1);
    struct wb_cursor bytes;
    (void)state;

    apply(ONE, NULL, &model);
    struct wb_reader *reader = wb_reader_begin(store);
    assert_true(wb_reader_by_hash(reader, 0, hash_of(5), &bytes));
    assert_int_equal(truncate(data_path, 0), 0);
    assert_false(wb_cursor_equal(bytes, content(5)));
    assert_true(wb_store_damaged(store));
    assert_int_equal(finish(stage(ONE, NULL, &model)), WB_COMMIT_FAILED);
    wb_reader_end(reader);
    assert_true(wb_store_prepare(store, NULL));
    apply(ONE, NULL, &model);
}

static _Noreturn void write_for_ever(unsigned first, int ready) {
    store = wb_store_open(folder, NULL);
    close(ready);
    for (unsigned round = first;; round++) {
        struct model model = filled(100000 + round);
        wb_store_prepare(store, NULL);
        finish(stage(ONE, NULL, &model));
        prune(ONE, NOW + (int64_t)round * DAY);
    }
}

static unsigned first_version(void) {
    struct wb_reader *reader = wb_reader_begin(store);
    struct wb_stored_file file;
    struct wb_cursor bytes;
    unsigned version = 0;

    assert_true(wb_reader_file(reader, info_of(ONE).stored.id, uri_of(0), &file) &&
                wb_reader_bytes(reader, &file, &bytes) &&
                wb_take_copy(&bytes, &version, sizeof version));
    wb_reader_end(reader);
    return version;
}

/* WB_KILLS sets how many times. */
static void test_two_writers_killed_at_random_leave_it_whole(void **state) {
    const char *wanted = getenv("WB_KILLS");
    unsigned kills = wanted != NULL ? (unsigned)strtoul(wanted, NULL, 10) : 60;
    struct wb_random random = {5};
    struct model model = filled(100000);
    (void)state;

    apply(ONE, NULL, &model);
    for (unsigned round = 0; round < kills / 2; round++) {
        pid_t writers[2];
        int ready[2];
        wb_store_close(store);
        assert_int_equal(pipe(ready), 0);
        for (unsigned i = 0; i < 2; i++)
            if ((writers[i] = fork()) == 0)
                write_for_ever(1 + round * 1000 + i * 500, ready[1]);
        close(ready[1]);
        assert_int_equal(read(ready[0], &ready[1], 1), 0);
        close(ready[0]);
        for (unsigned i = 0; i < 2; i++) {
            int status;
            wb_sleep_ms((unsigned)wb_random_below(&random, 20));
            kill(writers[i], SIGKILL);
            waitpid(writers[i], &status, 0);
            assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
        }
        store = wb_store_open(folder, NULL);
        model = filled(first_version());
        assert_true(holds(ONE, &model));
    }
    assert_int_not_equal(model.versions[0], 100000);
    assert_true(wb_store_prepare(store, NULL) && prune(ONE, NOW - DAY));
    assert_int_equal(rows_in(WB_TABLE_OBJECTS), FILES);
}

static void test_a_private_store_leaves_no_files(void **state) {
    struct model model = filled(100000);
    (void)state;

    wb_store_close(store);
    store = wb_store_open(NULL, NULL);
    apply(ONE, NULL, &model);
    assert_true(wb_store_prepare(store, NULL) && holds(ONE, &model));
    assert_int_not_equal(access(store->folder, F_OK), 0);
}

/* cmocka puts its own handlers for faults in place around each test, over the store's. */
static struct sigaction guards[3];
static const int fault_signals[WB_COUNT(guards)] = {SIGBUS, SIGSEGV, SIGFPE};

static void run_guarded(void **state) {
    for (size_t i = 0; i < WB_COUNT(guards); i++)
        sigaction(fault_signals[i], &guards[i], NULL);
    (*(CMUnitTestFunction *)*state)(state);
}

#define STORE_TEST(name)                                                                           \
    {                                                                                              \
#name, run_guarded, set_up, tear_down, &(CMUnitTestFunction) {                             \
            name                                                                                   \
        }                                                                                          \
    }

int main(void) {
    const struct CMUnitTest tests[] = {
        STORE_TEST(test_random_histories_match_a_model),
        STORE_TEST(test_an_update_that_fails_leaves_nothing),
        STORE_TEST(test_pruning_spares_what_is_used_pinned_or_recent),
        STORE_TEST(test_a_stamp_keeps_a_file_unread),
        STORE_TEST(test_trimming_spares_readers_and_keeps_the_contents),
        STORE_TEST(test_a_newer_format_is_refused_and_left_alone),
        STORE_TEST(test_a_lost_format_file_costs_nothing),
        STORE_TEST(test_damage_is_noticed_and_mended),
        STORE_TEST(test_bytes_in_hand_survive_a_cut),
        STORE_TEST(test_two_writers_killed_at_random_leave_it_whole),
        STORE_TEST(test_a_private_store_leaves_no_files),
    };

    wb_store_close(wb_store_open(NULL, NULL));
    for (size_t i = 0; i < WB_COUNT(guards); i++)
        sigaction(fault_signals[i], NULL, &guards[i]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}

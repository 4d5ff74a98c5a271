/* The budget for bytes that no CA has a use for. Nobody can tell those from the others before they
 * are fetched, so each repository may grow freely in proportion to what it had listed. */
#include "rp/store/private.h"

#include <inttypes.h>

static uint64_t allowance(uint64_t listed) {
    return WB_FREE_REPOSITORY_BYTES + 2 * WB_MIN(listed, UINT64_MAX / 4);
}

/* The checksums were checked on opening. */
static bool add_surplus(struct wb_txn *txn, struct wb_row row, void *user) {
    struct wb_repository_row repository;
    uint64_t *sum = user;

    if (!wb_repository_parse(txn, row.value, &repository))
        return false;
    *sum += repository.bytes - WB_MIN(repository.bytes, allowance(repository.listed));
    return true;
}

void wb_store_set_budget(struct wb_store *store, uint64_t bytes) {
    struct wb_reader *reader = wb_reader_begin(store);
    uint64_t sum = 0;

    wb_txn_scan(&reader->txn, WB_TABLE_REPOSITORIES, (struct wb_cursor){0}, add_surplus, &sum);
    wb_reader_end(reader);
    store->stored_surplus = sum;
    store->budget = bytes;
}

struct relisting {
    wb_listed_bytes *listed;
    void *user;
    WB_ARRAY(char *) names; /* Of the repositories whose number has changed. */
};

static bool note_if_changed(struct wb_txn *txn, struct wb_row row, void *user) {
    struct relisting *relisting = user;
    struct wb_repository_row repository;

    if (!wb_repository_parse(txn, row.value, &repository))
        return false;
    if (relisting->listed(repository.id, relisting->user) != repository.listed)
        *WB_PUSH(&relisting->names) =
            wb_format("%.*s", (int)repository.name.left, repository.name.at);
    return true;
}

bool wb_store_set_listed(struct wb_store *store, wb_listed_bytes *listed, void *user,
                         struct wb_error *err) {
    struct relisting relisting = {listed, user};
    struct wb_database *database = wb_store_database(store);
    struct wb_txn txn = wb_txn_write(database);
    struct wb_repository_row repository;

    wb_txn_scan(&txn, WB_TABLE_REPOSITORIES, (struct wb_cursor){0}, note_if_changed, &relisting);
    for (size_t i = 0; i < relisting.names.count; i++) {
        if (wb_repository_get(&txn, relisting.names.items[i], &repository)) {
            repository.listed = listed(repository.id, user);
            wb_repository_put(&txn, &repository);
        }
        free(relisting.names.items[i]);
    }
    free(relisting.names.items);
    bool done = wb_txn_commit(&txn, err);
    wb_database_release(database);
    return done;
}

uint64_t wb_budget_room(const struct wb_repository_info *base) {
    return allowance(base->listed) - WB_MIN(base->bytes, allowance(base->listed));
}

bool wb_budget_draw(struct wb_update *update, uint64_t bytes, struct wb_error *err) {
    struct wb_store *store = update->store;
    uint64_t free_bytes = WB_MIN(bytes, update->room), more = bytes - free_bytes;

    update->room -= free_bytes;
    if (more == 0)
        return true;
    update->drawn += more;
    uint64_t drawn = atomic_fetch_add(&store->drawn, more) + more, budget = store->budget;
    return drawn + store->stored_surplus <= budget ||
           wb_fail(err, WB_BUDGET_RULE,
                   "the cache has no room for more than %" PRIu64 " bytes that no manifest lists",
                   budget);
}

void wb_budget_settle(struct wb_update *update, bool is_committed) {
    if (is_committed)
        update->store->stored_surplus += update->drawn;
    update->store->drawn -= update->drawn;
    update->drawn = 0;
}

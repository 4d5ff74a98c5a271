/* LMDB keeps no checksums, and writing to a damaged tree is not safe, so opening reads all that is
 * small. Objects are checked against their hashes as they are read. */
#include "rp/store/private.h"

struct tally {
    size_t rows;
    uint64_t checksum, objects;
    struct wb_key last;
};

static bool visit_in_order(struct wb_txn *txn, struct wb_row row, void *user) {
    struct tally *tally = user;

    if (row.key.left > sizeof tally->last.bytes ||
        wb_name_compare(wb_key_cursor(&tally->last), row.key) >= 0)
        return wb_txn_damaged(txn, "keys are out of order");
    tally->last.size = row.key.left;
    tally->rows++;
    return wb_take_copy(&row.key, tally->last.bytes, tally->last.size);
}

static bool visit_copy(struct wb_txn *txn, struct wb_row row, void *user) {
    if (row.key.left != sizeof(((struct wb_key *)0)->bytes) || row.value.left != 0)
        return wb_txn_damaged(txn, "the index of hashes has a row of the wrong size");
    return visit_in_order(txn, row, user);
}

static bool visit_sealed(struct wb_txn *txn, struct wb_row row, void *user) {
    struct tally *tally = user;
    uint32_t checksum = 0;
    bool sound = visit_in_order(txn, row, user) && wb_unseal(txn, &row, &checksum);

    tally->checksum += checksum;
    return sound;
}

static bool visit_repository(struct wb_txn *txn, struct wb_row row, void *user) {
    struct tally *tally = user;
    struct wb_repository_row repository;
    uint32_t checksum;

    if (!visit_in_order(txn, row, user) || !wb_unseal(txn, &row, &checksum) ||
        !wb_repository_parse(txn, row.value, &repository))
        return false;
    tally->checksum += repository.checksum;
    tally->objects += repository.objects;
    return true;
}

/* Each value is a count and that many page numbers, in the machine's own form. */
static bool visit_free_pages(struct wb_txn *txn, struct wb_row row, void *user) {
    struct tally *tally = user;
    size_t count, page;
    bool sound = wb_take_copy(&row.value, &count, sizeof count);

    for (size_t i = 0; sound && i < count; i++)
        sound = wb_take_copy(&row.value, &page, sizeof page) && page >= 2 &&
                page < txn->file_size / txn->page_size;
    tally->rows++;
    return sound || wb_txn_damaged(txn, "the list of free pages is wrong");
}

static struct tally check_table(struct wb_txn *txn, enum wb_table table,
                                bool (*visit)(struct wb_txn *, struct wb_row, void *)) {
    struct tally tally = {0};

    wb_txn_scan(txn, table, (struct wb_cursor){0}, visit, &tally);
    if (tally.rows != wb_txn_count(txn, table))
        wb_txn_damaged(txn, "a table has lost rows");
    return tally;
}

void wb_verify(struct wb_database *database) {
    if (wb_database_damage(database) != NULL)
        return;
    struct wb_txn txn = wb_txn_read(database);
    struct tally repositories = check_table(&txn, WB_TABLE_REPOSITORIES, visit_repository);
    struct tally directories = check_table(&txn, WB_TABLE_DIRECTORIES, visit_sealed);
    struct tally hashes = check_table(&txn, WB_TABLE_HASHES, visit_copy);
    struct tally retired = check_table(&txn, WB_TABLE_RETIRED, visit_sealed);
    struct wb_row last;

    /* A power cut can leave sound pages of different ages. */
    if (repositories.checksum != directories.checksum ||
        repositories.objects + retired.rows != hashes.rows)
        wb_txn_damaged(&txn, "its tables disagree");
    check_table(&txn, WB_TABLE_META, visit_sealed);
    check_table(&txn, WB_TABLE_STAGED, visit_sealed);
    check_table(&txn, WB_TABLE_RECORDS, visit_sealed);
    check_table(&txn, WB_TABLE_UNUSED, visit_sealed);
    check_table(&txn, WB_TABLE_FREE_PAGES, visit_free_pages);
    /* New objects are appended to the last page. */
    if (wb_txn_last(&txn, WB_TABLE_OBJECTS, &last) ? last.key.left != 8 : hashes.rows != 0)
        wb_txn_damaged(&txn, "the last page of objects is wrong");
    wb_txn_abort(&txn);
}

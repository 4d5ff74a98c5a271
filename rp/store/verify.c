/* LMDB keeps no checksums, and writing to a damaged tree is not safe, so opening reads all that is
 * small. Objects are checked against their hashes as they are read. */
#include "rp/store/private.h"

#include <unistd.h>

struct tally {
    size_t rows;
    uint64_t checksum, objects;
    struct wb_key last;
    const uint8_t *page; /* Of the last row. */
};

/* LMDB's own layout, in the machine's byte order: the start of a page, and of a row in it. */
struct page_header {
    size_t number;
    uint16_t unused, flags, free_from, free_to;
};

struct node_header {
    uint32_t value_size;
    uint16_t flags, key_size;
};

enum {
    LEAF_PAGE = 2,
    VALUE_HAS_OWN_PAGES = 1,
    VALUE_IS_TABLE = 2
};

/* Reading ignores some of these sizes, but writing copies memory by them. */
static bool is_sound_leaf(struct wb_cursor page) {
    struct wb_cursor offsets = page;
    struct page_header header;
    size_t used = 0;

    if (!wb_take_copy(&offsets, &header, sizeof header) || header.flags != LEAF_PAGE ||
        header.free_from < sizeof header || header.free_from > header.free_to ||
        !wb_take(&offsets, header.free_from - sizeof header, &offsets))
        return false;
    for (uint16_t offset; wb_take_copy(&offsets, &offset, sizeof offset);) {
        struct wb_cursor row = page;
        struct node_header node;
        if (offset < header.free_to || !wb_skip(&row, offset) ||
            !wb_take_copy(&row, &node, sizeof node) || node.flags > VALUE_IS_TABLE)
            return false;
        size_t size = node.key_size + (node.flags == VALUE_HAS_OWN_PAGES ? sizeof(size_t)
                                                                         : (size_t)node.value_size);
        if (!wb_skip(&row, size))
            return false;
        used += sizeof node + size + size % 2;
    }
    return offsets.left == 0 && header.free_to + used == page.left;
}

static bool check_page(struct wb_txn *txn, struct wb_row row, struct tally *tally) {
    const uint8_t *page = row.key.at - (uintptr_t)row.key.at % txn->page_size;
    /* A file made where pages are larger may not be aligned to them here. */
    bool is_aligned = txn->page_size <= (size_t)getpagesize();

    if (page == tally->page || !is_aligned)
        return true;
    tally->page = page;
    return is_sound_leaf(wb_cursor_of(page, txn->page_size)) ||
           wb_txn_damaged(txn, "a page's layout is wrong");
}

static bool visit_in_order(struct wb_txn *txn, struct wb_row row, void *user) {
    struct tally *tally = user;

    if (row.key.left > sizeof tally->last.bytes ||
        wb_name_compare(wb_key_cursor(&tally->last), row.key) >= 0)
        return wb_txn_damaged(txn, "keys are out of order");
    tally->last.size = row.key.left;
    tally->rows++;
    return check_page(txn, row, tally) &&
           wb_take_copy(&row.key, tally->last.bytes, tally->last.size);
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
    return (sound || wb_txn_damaged(txn, "the list of free pages is wrong")) &&
           check_page(txn, row, tally);
}

static struct tally check_table(struct wb_txn *txn, enum wb_table table,
                                bool (*visit)(struct wb_txn *, struct wb_row, void *)) {
    struct tally tally = {0};

    wb_txn_scan(txn, table, (struct wb_cursor){0}, visit, &tally);
    if (tally.rows != wb_txn_count(txn, table))
        wb_txn_damaged(txn, "a table has lost rows");
    return tally;
}

void wb_verify_objects(struct wb_database *database) {
    struct wb_txn txn = wb_txn_read(database);
    check_table(&txn, WB_TABLE_OBJECTS, visit_in_order);
    wb_txn_abort(&txn);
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
    check_table(&txn, WB_TABLE_OF_TABLES, visit_in_order);
    check_table(&txn, WB_TABLE_META, visit_sealed);
    check_table(&txn, WB_TABLE_STAGED, visit_sealed);
    check_table(&txn, WB_TABLE_RECORDS, visit_sealed);
    check_table(&txn, WB_TABLE_UNUSED, visit_sealed);
    check_table(&txn, WB_TABLE_FREE_PAGES, visit_free_pages);
    /* New objects are appended to the last page. */
    if (wb_txn_last(&txn, WB_TABLE_OBJECTS, &last))
        check_page(&txn, last, &(struct tally){0});
    else if (hashes.rows != 0)
        wb_txn_damaged(&txn, "its objects are gone");
    wb_txn_abort(&txn);
}

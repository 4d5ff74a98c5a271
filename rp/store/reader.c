#include "rp/store/private.h"

struct wb_reader *wb_reader_begin(struct wb_store *store) {
    struct wb_database *database = wb_store_database(store);
    struct wb_reader *reader = WB_NEW(struct wb_reader);

    *reader = (struct wb_reader){store, wb_txn_read(database)};
    if (reader->txn.status != 0 && wb_database_damage(database) == NULL)
        store->read_failed = true;
    wb_database_release(database);
    return reader;
}

void wb_reader_end(struct wb_reader *reader) {
    if (reader == NULL)
        return;
    if (reader->txn.status != 0 && wb_database_damage(reader->txn.database) == NULL)
        reader->store->read_failed = true;
    wb_txn_abort(&reader->txn);
    free(reader);
}

bool wb_reader_repository_info(struct wb_reader *reader, const char *name,
                               struct wb_repository_info *out) {
    struct wb_repository_row row;
    bool found = wb_repository_get(&reader->txn, name, &row);

    *out = (struct wb_repository_info){
        {row.id, row.generation}, row.revision, row.last_success, row.state, row.bytes, row.listed};
    return found;
}

/* The checksum was checked on opening. Doing it here would make each lookup cost a whole listing.
 */
bool wb_reader_directory(struct wb_reader *reader, uint64_t repository, struct wb_cursor uri,
                         struct wb_directory *out) {
    struct wb_key key = wb_directory_key(repository, uri);
    struct wb_cursor value;

    *out = (struct wb_directory){0};
    return wb_txn_get(&reader->txn, WB_TABLE_DIRECTORIES, wb_key_cursor(&key), &value) &&
           wb_directory_parse(&reader->txn, value, out);
}

bool wb_reader_file(struct wb_reader *reader, uint64_t repository, struct wb_cursor uri,
                    struct wb_stored_file *out) {
    struct wb_cursor directory_uri, name;
    struct wb_directory directory;

    *out = (struct wb_stored_file){0};
    return wb_split_uri(uri, &directory_uri, &name) &&
           wb_reader_directory(reader, repository, directory_uri, &directory) &&
           wb_directory_find(&directory, name, out);
}

bool wb_reader_bytes(struct wb_reader *reader, const struct wb_stored_file *file,
                     struct wb_cursor *out) {
    return wb_object_get(&reader->txn, file->object, file->hash, out);
}

/* Gives the first copy at or after (`*repository`, `hash`) if it has that hash. Otherwise it moves
 * `*repository` on to the next that could have one, or to 0 at the end. */
static bool seek_copy(struct wb_txn *txn, uint64_t *repository, const uint8_t hash[WB_SHA256_SIZE],
                      struct wb_cursor *out) {
    struct wb_key key = wb_copy_key(*repository, hash, 0);
    uint64_t sought = *repository, found, object;
    struct wb_cursor found_hash;
    struct wb_row row;

    *repository = 0;
    if (!wb_txn_seek(txn, WB_TABLE_HASHES, wb_key_cursor(&key), &row) ||
        !wb_take_u64(&row.key, &found) || !wb_take(&row.key, WB_SHA256_SIZE, &found_hash) ||
        !wb_take_u64(&row.key, &object))
        return false;
    if (wb_cursor_equal(found_hash, wb_cursor_of(hash, WB_SHA256_SIZE)))
        return wb_object_get(txn, object, hash, out);
    *repository = WB_MAX(found, sought + 1);
    return false;
}

bool wb_reader_by_hash(struct wb_reader *reader, uint64_t repository,
                       const uint8_t hash[WB_SHA256_SIZE], struct wb_cursor *out) {
    *out = (struct wb_cursor){0};
    if (repository != 0 && seek_copy(&reader->txn, &repository, hash, out))
        return true;
    for (repository = 1; repository != 0;)
        if (seek_copy(&reader->txn, &repository, hash, out))
            return true;
    return false;
}

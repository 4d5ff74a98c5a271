#include "rp/store/layout.h"

#include "base/alloc.h"

#include <ctype.h>
#include <endian.h>
#include <zlib.h>

enum {
    ENTRY_SIZE = 4 + 2 + WB_SHA256_SIZE + 4 + 8 + 8
};

static void add_number(struct wb_key *key, uint64_t number) {
    number = htobe64(number);
    memcpy(key->bytes + key->size, &number, sizeof number);
    key->size += sizeof number;
}

struct wb_key wb_number_key(uint64_t number) {
    struct wb_key key = {0};
    add_number(&key, number);
    return key;
}

struct wb_key wb_name_key(struct wb_cursor name) {
    struct wb_key key = {.size = WB_SHA256_SIZE};
    wb_sha256(name, key.bytes);
    return key;
}

struct wb_key wb_directory_key(uint64_t repository, struct wb_cursor uri) {
    struct wb_key key = wb_number_key(repository);
    uint8_t authority[300];
    size_t size = 0;
    struct wb_sha256 hash;

    for (int slashes = 0; slashes < 3 && size < sizeof authority; size++) {
        if (!wb_take_u8(&uri, &authority[size]))
            break;
        authority[size] = (uint8_t)tolower(authority[size]);
        slashes += authority[size] == '/';
    }
    wb_sha256_start(&hash);
    wb_sha256_add(&hash, wb_cursor_of(authority, size));
    wb_sha256_add(&hash, uri);
    wb_sha256_finish(&hash, key.bytes + key.size);
    key.size += WB_SHA256_SIZE;
    return key;
}

struct wb_key wb_copy_key(uint64_t repository, const uint8_t hash[WB_SHA256_SIZE],
                          uint64_t object) {
    struct wb_key key = wb_number_key(repository);
    memcpy(key.bytes + key.size, hash, WB_SHA256_SIZE);
    key.size += WB_SHA256_SIZE;
    add_number(&key, object);
    return key;
}

bool wb_split_uri(struct wb_cursor uri, struct wb_cursor *directory, struct wb_cursor *name) {
    const uint8_t *slash = uri.left == 0 ? NULL : memrchr(uri.at, '/', uri.left);
    *name = uri;
    return slash != NULL && wb_take(name, (size_t)(slash - uri.at) + 1, directory);
}

static uint32_t checksum_of(struct wb_cursor key, struct wb_cursor value) {
    return (uint32_t)crc32_z(crc32_z(0, key.at, key.left), value.at, value.left);
}

uint32_t wb_put_sealed(struct wb_txn *txn, enum wb_table table, struct wb_cursor key,
                       struct wb_buffer *value) {
    uint32_t checksum = checksum_of(key, wb_buffer_cursor(value));

    wb_put_u32(value, checksum);
    if (value->failed)
        wb_out_of_memory();
    wb_txn_put(txn, table, key, wb_buffer_cursor(value));
    return checksum;
}

bool wb_unseal(struct wb_txn *txn, struct wb_row *row, uint32_t *checksum) {
    struct wb_cursor rest = row->value;

    if (rest.left < 4 || !wb_take(&rest, rest.left - 4, &row->value) ||
        !wb_take_u32(&rest, checksum) || *checksum != checksum_of(row->key, row->value))
        return wb_txn_damaged(txn, "a checksum does not match");
    return true;
}

bool wb_get_sealed(struct wb_txn *txn, enum wb_table table, struct wb_cursor key,
                   struct wb_cursor *value) {
    struct wb_row row = {.key = key};
    uint32_t checksum;

    if (!wb_txn_get(txn, table, key, &row.value) || !wb_unseal(txn, &row, &checksum))
        return false;
    *value = row.value;
    return true;
}

uint64_t wb_get_number(struct wb_txn *txn, enum wb_table table, struct wb_cursor key) {
    struct wb_cursor value;
    uint64_t number;
    return wb_get_sealed(txn, table, key, &value) && wb_take_u64(&value, &number) ? number : 0;
}

void wb_put_number(struct wb_txn *txn, enum wb_table table, struct wb_cursor key, uint64_t number) {
    struct wb_buffer value = {0};
    wb_put_u64(&value, number);
    wb_put_sealed(txn, table, key, &value);
    wb_buffer_free(&value);
}

uint64_t wb_draw_numbers(struct wb_txn *txn, uint64_t count) {
    struct wb_cursor key = wb_cursor_of_text("next");
    uint64_t first = wb_get_number(txn, WB_TABLE_META, key);

    /* A random start keeps what was learnt from a replaced store from matching this one. */
    if (first == 0) {
        arc4random_buf(&first, sizeof first);
        first = (first >> 2) + 1;
    }
    wb_put_number(txn, WB_TABLE_META, key, first + count);
    return first;
}

bool wb_repository_parse(struct wb_txn *txn, struct wb_cursor value,
                         struct wb_repository_row *out) {
    uint64_t last_success;

    if (!wb_take_u64(&value, &out->id) || !wb_take_u64(&value, &out->generation) ||
        !wb_take_u64(&value, &out->revision) || !wb_take_u64(&value, &out->checksum) ||
        !wb_take_u64(&value, &out->objects) || !wb_take_u64(&value, &out->bytes) ||
        !wb_take_u64(&value, &out->listed) || !wb_take_u64(&value, &last_success) ||
        !wb_take_sized32(&value, &out->name))
        return wb_txn_damaged(txn, "a repository's row is cut");
    out->last_success = (int64_t)last_success;
    out->state = value;
    return true;
}

bool wb_repository_get(struct wb_txn *txn, const char *name, struct wb_repository_row *out) {
    struct wb_key key = wb_name_key(wb_cursor_of_text(name));
    struct wb_cursor value;

    if (wb_get_sealed(txn, WB_TABLE_REPOSITORIES, wb_key_cursor(&key), &value) &&
        wb_repository_parse(txn, value, out))
        return true;
    *out = (struct wb_repository_row){0};
    return false;
}

void wb_repository_put(struct wb_txn *txn, const struct wb_repository_row *row) {
    const uint64_t numbers[] = {
        row->id,      row->generation, row->revision, row->checksum,
        row->objects, row->bytes,      row->listed,   (uint64_t)row->last_success};
    struct wb_key key = wb_name_key(row->name);
    struct wb_buffer value = {0};

    for (size_t i = 0; i < WB_COUNT(numbers); i++)
        wb_put_u64(&value, numbers[i]);
    wb_put_u32(&value, (uint32_t)row->name.left);
    wb_put_cursor(&value, row->name);
    wb_put_cursor(&value, row->state);
    wb_put_sealed(txn, WB_TABLE_REPOSITORIES, wb_key_cursor(&key), &value);
    wb_buffer_free(&value);
}

bool wb_directory_parse(struct wb_txn *txn, struct wb_cursor value, struct wb_directory *out) {
    uint32_t count;

    if (!wb_take_u64(&value, &out->generation) || !wb_take_u32(&value, &count) ||
        count > value.left / ENTRY_SIZE ||
        !wb_take(&value, (size_t)count * ENTRY_SIZE, &out->entries)) {
        *out = (struct wb_directory){0};
        return wb_txn_damaged(txn, "a directory is cut");
    }
    out->count = count;
    out->names = value;
    return true;
}

void wb_directory_encode(uint64_t generation, const struct wb_stored_file *files, size_t count,
                         struct wb_buffer *out) {
    uint32_t name_offset = 0;

    wb_put_u64(out, generation);
    wb_put_u32(out, (uint32_t)count);
    for (size_t i = 0; i < count; i++) {
        wb_put_u32(out, name_offset);
        wb_put_u16(out, (uint16_t)files[i].name.left);
        wb_put(out, files[i].hash, WB_SHA256_SIZE);
        wb_put_u32(out, files[i].size);
        wb_put_u64(out, files[i].object);
        wb_put_u64(out, files[i].stamp);
        name_offset += (uint32_t)files[i].name.left;
    }
    for (size_t i = 0; i < count; i++)
        wb_put_cursor(out, files[i].name);
}

int wb_name_compare(struct wb_cursor a, struct wb_cursor b) {
    size_t common = WB_MIN(a.left, b.left);
    int order = common == 0 ? 0 : memcmp(a.at, b.at, common);
    return order != 0 ? order : WB_COMPARE(a.left, b.left);
}

/* Gives an entry's name, and the rest of the entry. */
static bool name_at(const struct wb_directory *directory, size_t index, struct wb_cursor *name,
                    struct wb_cursor *rest) {
    struct wb_cursor names = directory->names;
    uint32_t offset;
    uint16_t size;

    *rest = directory->entries;
    return index < directory->count && wb_skip(rest, index * ENTRY_SIZE) &&
           wb_take_u32(rest, &offset) && wb_take_u16(rest, &size) && wb_skip(&names, offset) &&
           wb_take(&names, size, name);
}

bool wb_directory_at(const struct wb_directory *directory, size_t index,
                     struct wb_stored_file *out) {
    struct wb_cursor entry;

    if (name_at(directory, index, &out->name, &entry) &&
        wb_take_copy(&entry, out->hash, WB_SHA256_SIZE) && wb_take_u32(&entry, &out->size) &&
        wb_take_u64(&entry, &out->object) && wb_take_u64(&entry, &out->stamp))
        return true;
    *out = (struct wb_stored_file){0};
    return false;
}

bool wb_directory_find(const struct wb_directory *directory, struct wb_cursor name,
                       struct wb_stored_file *out) {
    struct wb_cursor middle_name, rest;

    for (size_t low = 0, high = directory->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (!name_at(directory, middle, &middle_name, &rest))
            break;
        int order = wb_name_compare(name, middle_name);
        if (order == 0)
            return wb_directory_at(directory, middle, out);
        if (order < 0)
            high = middle;
        else
            low = middle + 1;
    }
    *out = (struct wb_stored_file){0};
    return false;
}

bool wb_record_parse(struct wb_txn *txn, struct wb_cursor value, struct wb_record_row *out) {
    if (!wb_take_sized32(&value, &out->key) || !wb_take_sized32(&value, &out->pins))
        return wb_txn_damaged(txn, "a record is cut");
    out->value = value;
    return true;
}

bool wb_object_get(struct wb_txn *txn, uint64_t object, const uint8_t hash[WB_SHA256_SIZE],
                   struct wb_cursor *out) {
    struct wb_key key = wb_number_key(object);
    uint8_t actual[WB_SHA256_SIZE];
    struct wb_cursor bytes;

    *out = (struct wb_cursor){0};
    if (!wb_txn_get(txn, WB_TABLE_OBJECTS, wb_key_cursor(&key), &bytes))
        return wb_txn_damaged(txn, "an object is missing");
    wb_sha256(bytes, actual);
    if (memcmp(actual, hash, sizeof actual) != 0)
        return wb_txn_damaged(txn, "an object does not match its hash");
    *out = bytes;
    return true;
}

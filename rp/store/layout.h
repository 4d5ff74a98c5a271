/* The keys and values of the tables. Private to the store. Numbers are big-endian. */
#pragma once

#include "rp/store/database.h"
#include "rp/store/store.h"

struct wb_key {
    uint8_t bytes[8 + WB_SHA256_SIZE + 8];
    size_t size;
};

static inline struct wb_cursor wb_key_cursor(const struct wb_key *key) {
    return wb_cursor_of(key->bytes, key->size);
}

struct wb_key wb_number_key(uint64_t number);
/* For repositories and records, whose names may be longer than LMDB allows. */
struct wb_key wb_name_key(struct wb_cursor name);
struct wb_key wb_directory_key(uint64_t repository, struct wb_cursor uri);
/* For the tables of hashes and of retired objects. */
struct wb_key wb_copy_key(uint64_t repository, const uint8_t hash[WB_SHA256_SIZE], uint64_t object);
/* Splits a file's URI after its last "/". */
bool wb_split_uri(struct wb_cursor uri, struct wb_cursor *directory, struct wb_cursor *name);

/* A sealed value ends in a CRC-32 of its key and itself. Both return or give that checksum. */
uint32_t wb_put_sealed(struct wb_txn *txn, enum wb_table table, struct wb_cursor key,
                       struct wb_buffer *value);
bool wb_unseal(struct wb_txn *txn, struct wb_row *row, uint32_t *checksum);
bool wb_get_sealed(struct wb_txn *txn, enum wb_table table, struct wb_cursor key,
                   struct wb_cursor *value);
/* A sealed number; 0 if absent. */
uint64_t wb_get_number(struct wb_txn *txn, enum wb_table table, struct wb_cursor key);
void wb_put_number(struct wb_txn *txn, enum wb_table table, struct wb_cursor key, uint64_t number);
/* The first of `count` numbers that no store has used, for ids and generations. */
uint64_t wb_draw_numbers(struct wb_txn *txn, uint64_t count);

struct wb_repository_row {
    uint64_t id, generation;
    uint64_t revision; /* Changes with stamps and state too. */
    uint64_t checksum; /* The sum of its directories' checksums. */
    uint64_t objects, bytes;
    uint64_t listed; /* See wb_store_set_listed(). */
    int64_t last_success;
    struct wb_cursor name, state;
};

bool wb_repository_parse(struct wb_txn *txn, struct wb_cursor value, struct wb_repository_row *out);
/* Zeroes `*out` if there is none. */
bool wb_repository_get(struct wb_txn *txn, const char *name, struct wb_repository_row *out);
void wb_repository_put(struct wb_txn *txn, const struct wb_repository_row *row);

/* A directory's value: a generation, a count, entries of one size, then the names. */
bool wb_directory_parse(struct wb_txn *txn, struct wb_cursor value, struct wb_directory *out);
void wb_directory_encode(uint64_t generation, const struct wb_stored_file *files, size_t count,
                         struct wb_buffer *out);
int wb_name_compare(struct wb_cursor a, struct wb_cursor b);

struct wb_record_row {
    struct wb_cursor key, pins, value;
};

bool wb_record_parse(struct wb_txn *txn, struct wb_cursor value, struct wb_record_row *out);

/* An object's bytes. It is damage if they are missing or do not match. */
bool wb_object_get(struct wb_txn *txn, uint64_t object, const uint8_t hash[WB_SHA256_SIZE],
                   struct wb_cursor *out);

/* The cache: each repository's objects, and the walk's records, in one LMDB file. Any thread may
 * call any function, and several processes may share a cache. Updates are in rp/store/update.h.
 *
 * A repository is named by its RRDP notification URI or its rsync module. Damage never crashes a
 * reader: the read finds nothing, and wb_store_damaged() turns true. */
#pragma once

#include "base/digest.h"
#include "base/error.h"

/* Covers the tables and all that the walk keeps in records. */
enum {
    WB_STORE_FORMAT = 1
};

struct wb_store;

/* Makes the folder and the store if need be. A damaged store is logged and replaced by an empty
 * one; one of a newer format is refused. The caller names the folder in `err`.
 * A NULL folder gives a private store under $TMPDIR, whose files are unlinked at once. */
struct wb_store *wb_store_open(const char *folder, struct wb_error *err);
void wb_store_close(struct wb_store *store);               /* Accepts NULL. */
const char *wb_store_folder(const struct wb_store *store); /* NULL for a private store. */

enum {
    WB_SPACE_TEXT_SIZE = 80
};
/* Writes "N bytes and N inodes free" for the file system of `folder`, and returns `text`. */
const char *wb_space_text(const char *folder, char text[WB_SPACE_TEXT_SIZE]);

/* Whether damage has been met. What a run found is then incomplete and must not be used: call
 * wb_store_prepare() and run again. */
bool wb_store_damaged(struct wb_store *store);
/* Whether it is damaged, cut, removed or replaced. It looks at the file system. */
bool wb_store_is_lost(struct wb_store *store);
/* Call before each run, with no reader open on this thread. Replaces a damaged store by an empty
 * one, with a warning, and follows another process that has done so. */
bool wb_store_prepare(struct wb_store *store, struct wb_error *err);
/* Changes whenever the store is replaced, and so may have lost what it held. */
unsigned wb_store_generation(const struct wb_store *store);
/* Waits until all writes are on disk. Without it they survive a crash of the process, but a power
 * cut may leave a damaged store. */
void wb_store_sync(struct wb_store *store);
/* Gives back the memory that large writes have left, unless a reader or an update is open. */
void wb_store_trim(struct wb_store *store);

/* An unchanging view, for one thread at a time. It takes about a microsecond to make. All bytes
 * that it gives are borrowed from the map until it ends. Keep it for a task, not for a run: it does
 * not see later fetches, and it keeps freed space from being used again. Never NULL. */
struct wb_reader;
struct wb_reader *wb_reader_begin(struct wb_store *store);
void wb_reader_end(struct wb_reader *reader); /* Accepts NULL. */

/* A generation changes exactly when names or contents do, and is never used twice, not even by
 * another repository, directory or store. So equal generations mean equal files. 0 means absent. */
struct wb_stored_repository {
    uint64_t id; /* 0 if absent. */
    uint64_t generation;
};

/* The files directly under one URI, sorted by name as memcmp() does. */
struct wb_directory {
    uint64_t generation;
    size_t count;
    struct wb_cursor entries, names; /* Private. */
};

struct wb_stored_file {
    struct wb_cursor name;
    uint8_t hash[WB_SHA256_SIZE]; /* Of its bytes: no need to hash them again. */
    uint32_t size;
    uint64_t object, stamp; /* Private. */
};

/* Each of these zeroes `*out` and returns false if there is no such thing. */
/* `uri` ends in "/". The letter case of its scheme and host does not matter. */
bool wb_reader_directory(struct wb_reader *reader, uint64_t repository, struct wb_cursor uri,
                         struct wb_directory *out);
bool wb_directory_at(const struct wb_directory *directory, size_t index,
                     struct wb_stored_file *out);
bool wb_directory_find(const struct wb_directory *directory, struct wb_cursor name,
                       struct wb_stored_file *out);
/* The two steps above in one. */
bool wb_reader_file(struct wb_reader *reader, uint64_t repository, struct wb_cursor uri,
                    struct wb_stored_file *out);
/* A file's bytes, which match its hash. False means damage. */
bool wb_reader_bytes(struct wb_reader *reader, const struct wb_stored_file *file,
                     struct wb_cursor *out);
/* Finds an object that is published, pinned or lately withdrawn. It looks in `repository` first,
 * which may be 0, and then in each of the others. */
bool wb_reader_by_hash(struct wb_reader *reader, uint64_t repository,
                       const uint8_t hash[WB_SHA256_SIZE], struct wb_cursor *out);

/* Records: opaque values under keys of any size. Values are checksummed, and not aligned. */
bool wb_reader_record(struct wb_reader *reader, struct wb_cursor key, struct wb_cursor *value);
/* Queues a copy of a record. `pins` is SHA-256 hashes end to end: those objects stay readable by
 * hash until the record is replaced or pruned. The queue is written whenever it is large. */
void wb_store_put_record(struct wb_store *store, struct wb_cursor key, struct wb_cursor value,
                         struct wb_cursor pins);
/* Writes the queue, after which new readers see it. False if any record since the last flush could
 * not be written; the old one then stays. */
bool wb_store_flush(struct wb_store *store, struct wb_error *err);

/* A repository may hold this much, and twice what CAs list in it. The rest is surplus. */
enum {
    WB_FREE_REPOSITORY_BYTES = 4 << 20
};
#define WB_BUDGET_RULE "--max-anchor-size"

/* Call before each run. From then on, an update is refused that would take the surplus of all
 * repositories, with what is being staged, past `bytes`. At first there is no limit. */
void wb_store_set_budget(struct wb_store *store, uint64_t bytes);
/* Asks for each repository how many of its bytes CAs list, and stores the answers. The callback
 * must not call the store. */
typedef uint64_t wb_listed_bytes(uint64_t repository, void *user);
bool wb_store_set_listed(struct wb_store *store, wb_listed_bytes *listed, void *user,
                         struct wb_error *err);

enum {
    WB_PRUNE_INTERVAL = 3600,    /* Seconds between prunings, and that withdrawn objects stay. */
    WB_PRUNE_UNUSED = 24 * 3600, /* Seconds that unused repositories and records stay. */
};

/* What the last run used. The callbacks must not call the store. */
struct wb_store_uses {
    bool (*repository)(const char *name, void *user);
    bool (*record)(struct wb_cursor key, void *user);
    void *user;
    /* Each set of anchors prunes in a turn of its own, since only that marks its rows as used. */
    uint8_t anchors[WB_SHA256_SIZE];
};

/* Call after each complete run, and after wb_store_flush(). It returns at once unless a pruning is
 * due or the disk has been full. `now` is wb_now(). */
bool wb_store_prune(struct wb_store *store, const struct wb_store_uses *uses, int64_t now,
                    struct wb_error *err);

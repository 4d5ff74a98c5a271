/* What a publication point yielded, with all that it depended on. A result is used again for as
 * long as its context, its directory's generation and its window of time hold. */
#pragma once

#include "rp/findings.h"
#include "validator/manifest.h"
#include "validator/uri.h"

/* The seconds, both ends included, in which every check of time comes out the same. */
struct wb_window {
    int64_t from, until;
};

#define WB_ALL_TIME ((struct wb_window){INT64_MIN, WB_NEVER})
#define WB_NO_TIME ((struct wb_window){WB_NEVER, WB_NEVER})

/* Narrows the window around `now` for a period that was checked, whatever the outcome. */
void wb_window_narrow(struct wb_window *window, int64_t now, int64_t first, int64_t last);

static inline bool wb_window_has(struct wb_window window, int64_t now) {
    return window.from <= now && now <= window.until;
}

/* A valid CA certificate, as its issuer's result keeps it. The cursors borrow. */
struct wb_child {
    struct wb_cursor hash; /* Of the certificate. */
    /* A digest of all that the CA's objects are checked against: see wb_child_describe(). */
    struct wb_cursor context;
    struct wb_cursor key_id;
    int64_t not_before, not_after;
    struct wb_cursor serial, name, manifest_uri, notify_uri;
};

/* Appends a child for a certificate that has passed its checks. `program` is the digest of the
 * program and its settings, and `parent_context` is empty for an anchor. */
void wb_child_describe(const struct wb_cert *cert, struct wb_cursor name, struct wb_cursor hash,
                       struct wb_cursor program, struct wb_cursor parent_context,
                       struct wb_buffer *out);
void wb_child_put(const struct wb_child *child, struct wb_buffer *out);
bool wb_child_take(struct wb_cursor *in, struct wb_child *out);

/* The part of a URI up to its last slash. */
struct wb_cursor wb_uri_directory(struct wb_cursor uri);
/* "rsync://host/module/", or the directory itself if it has no module. */
struct wb_cursor wb_uri_module(struct wb_cursor uri);
/* Stands for a file name, which only has to be told from another of the same CA. */
uint64_t wb_name_digest(struct wb_cursor name);

/* Bounds on the work that a CA can cause, which are known before it is done. A limit on each
 * repository is not enough, since many certificates can name one publication point. */
struct wb_bulk {
    uint64_t manifest, files; /* Bytes. */
};

/* A CA's last good manifest (RFC 9286 section 6.6). It outlives a change of program or issuer. */
struct wb_last_good {
    bool exists;
    uint8_t hash[WB_SHA256_SIZE];
    struct wb_bulk bulk;
    struct wb_manifest_version version;
    uint64_t name;     /* By wb_name_digest(). */
    uint64_t crl_name; /* The same. */
    /* When the manifest, its certificate and its CRL are all current. */
    int64_t not_before, expires;
    int64_t next_update; /* The earlier of the manifest's and the CRL's. */
};

/* A length, then a serial number's bytes. */
enum {
    WB_SERIAL_SLOT = WB_SERIAL_SIZE + 2
};

struct wb_result {
    uint8_t context[WB_SHA256_SIZE];
    uint64_t repository, generation; /* Where the directory was read, and which state of it. */
    struct wb_window window;
    struct wb_bulk bulk; /* Of what is published. */
    struct wb_last_good good;
    bool usable; /* Whether the batch and the children are those of `good`, or there are none. */
    struct wb_counts counts; /* `cas` is the number of children. */
    const struct wb_batch *batch;
    struct wb_cursor children;
    uint32_t departed; /* So many children, the last, are no longer certified: see bridge.h. */
    int64_t departed_until;
    struct wb_cursor serials; /* In a large point, a slot for each object of the batch. */
};

/* Copies the draft with its children and serials, and takes its reference to the batch. */
struct wb_result *wb_result_new(const struct wb_result *draft);
void wb_result_free(struct wb_result *result); /* Accepts NULL. */

/* The children, less the departed. */
struct wb_cursor wb_result_certified(const struct wb_result *result);

void wb_result_encode(const struct wb_result *result, struct wb_buffer *out);
/* NULL if the bytes are damaged. `builder` is scratch space. */
struct wb_result *wb_result_decode(struct wb_cursor in, struct wb_batch_builder *builder);

void wb_counts_add(struct wb_counts *sum, const struct wb_counts *more);

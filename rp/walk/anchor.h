/* A trust anchor: its TAL, the certificate chosen for it (RFC 8630, RFC 10097), and its tree. */
#pragma once

#include "rp/walk/node.h"
#include "rp/walk/requests.h"
#include "validator/tal.h"

#include <stdatomic.h>

struct wb_pass;

struct wb_anchor {
    struct wb_task task; /* First, so that a task is its anchor. */
    char *name, *path;
    struct wb_tal tal;
    char *tal_fault;      /* Why the file could not be read last time, or NULL. */
    struct wb_node *root; /* NULL if the TAL has never been read. */

    /* What the store keeps. */
    struct wb_buffer certificate; /* Empty until one has been accepted. */
    char *uri;                    /* Where it came from. */
    int64_t completed;            /* When a run last fetched and gave a set; 0 if none has. */
    bool record_read;

    bool was_given; /* Whether it yielded anything in the last set. */

    /* The outcome of the latest choice. */
    bool valid;
    bool awaited; /* Whether a fetch that could change it was unfinished. */
    char *fault;  /* Why it is not valid, or why a fetched certificate was not. */
    struct wb_window window;
    struct wb_buffer entry; /* The root's. */

    /* The current pass. */
    struct wb_pass *pass;
    uint32_t index;
    atomic_uint_fast64_t used[WB_MEASURES];
    atomic_uint_fast64_t surveyed; /* Payloads taken in at the horizon, not yet rationed. */
    /* CAs that wait for a fetch: with no result, though they may have been in a set; and with one
     * that has run out. */
    atomic_uint unseen, lapsed;
    atomic_uint stranded; /* CAs whose result has run out, and whose fetch has failed. */
};

typedef WB_ARRAY(struct wb_anchor *) wb_anchors;

struct wb_anchor *wb_anchor_new(const char *path);
void wb_anchor_free(struct wb_anchor *anchor); /* Accepts NULL. */
/* Takes `tal`. Another key makes another anchor, so all that was known is forgotten. */
void wb_anchor_set_tal(struct wb_anchor *anchor, struct wb_tal *tal);
/* Forgets all but the TAL, as when the store has been replaced. */
void wb_anchor_forget(struct wb_anchor *anchor);

enum {
    WB_ANCHOR_KEY_SIZE = WB_RECORD_KEY_SIZE + 1
};

/* These need a TAL. */
void wb_anchor_record_key(const struct wb_anchor *anchor, uint8_t key[WB_ANCHOR_KEY_SIZE]);
void wb_anchor_load(struct wb_anchor *anchor, struct wb_store *store);
void wb_anchor_save(const struct wb_anchor *anchor, struct wb_store *store);

/* Chooses between the stored certificate and a fetched one, and gives the root its entry.
 * `requests` may be NULL, to fetch nothing. False if `waiter` has been parked. */
bool wb_anchor_choose(struct wb_anchor *anchor, struct wb_requests *requests, bool rsync_first,
                      struct wb_task *waiter, struct wb_cursor program);

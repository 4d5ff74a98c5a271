/* libwaybill's part of a scheme (base/scheme.h): evidence that settles a route's origin by itself,
 * whoever brings it. A row is `wb_origin_NAME`, in a file origin_NAME.c of the scheme. */
#pragma once

#include "roa-attach/ruling.h"

enum wb_origin_check {
    WB_CHECK_GOOD,
    WB_CHECK_SUPERSEDED, /* Sound, but newer evidence has been seen. */
    WB_CHECK_REFUSED,
};

struct wb_origin_scheme {
    const char *name;
    uint8_t record; /* Its type in the attribute. */
    /* Reads the keys. The checker learns what `previous`, which may be NULL, has seen. */
    void *(*open)(const char *const *key_files, size_t count, const void *previous,
                  struct wb_error *err);
    /* Adds to a ruling that has just been started every VRP that covers its route, and sets its
     * expiry. Any bytes are safe. Unless they are good, `err` says why. */
    enum wb_origin_check (*check)(void *checker, struct wb_cursor evidence, int64_t now,
                                  struct wb_ruling *ruling, struct wb_error *err);
    /* It changes whenever a check supersedes earlier evidence. */
    uint64_t (*generation)(const void *checker);
    void (*close)(void *checker);
};

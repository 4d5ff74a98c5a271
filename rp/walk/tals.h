/* Keeps a list of anchors in step with TAL files and with folders of them. */
#pragma once

#include "base/command.h"
#include "rp/walk/anchor.h"

enum {
    WB_MAX_ANCHORS = 1000
};

/* Reads the files for the first time. Fails if one that `paths` names is unusable, or if a folder
 * yields no good TAL; `err->object` is then that one of `paths`. A bad file in a folder becomes an
 * anchor with a fault. TALs for one key make one anchor, with the first one's name and the URIs of
 * all. */
bool wb_tals_read(wb_anchors *anchors, struct wb_text_list paths, struct wb_error *err);
/* Reads them again. What has become unreadable keeps its last good content and gets a fault; an
 * anchor goes only when its file has left a folder that can be listed. Returns whether the keys
 * have changed. */
bool wb_tals_reread(wb_anchors *anchors, struct wb_text_list paths);
/* Of their keys. */
void wb_anchors_digest(const wb_anchors *anchors, uint8_t digest[WB_SHA256_SIZE]);
void wb_anchors_free(wb_anchors *anchors);

/* Where the forge's files go, and how they get there. Errors name the file. */
#pragma once

#include "bench/forge/model.h"

/* Makes the folder, and removes an earlier forge's output. It refuses to remove anything else. */
bool wb_tree_claim(const struct wb_forge *forge, struct wb_error *err);

const char *wb_tree_uri(const struct wb_forge_object *object, char uri[WB_FORGE_URI_SIZE]);
const char *wb_tree_point_uri(const struct wb_forge_ca *ca, char uri[WB_FORGE_URI_SIZE]);
/* `name` among the repository's HTTPS files, or NULL if it has none. */
const char *wb_tree_https_uri(const struct wb_forge_repository *repository, const char *name,
                              char uri[WB_FORGE_URI_SIZE]);
/* What follows the host. */
const char *wb_tree_web_part(const char *https_uri);
/* The file of an rsync or HTTPS URI. The caller frees it. */
char *wb_tree_path(const struct wb_forge *forge, const char *uri);

/* Any thread may call these, each for its own file. Writing replaces the file at once and dates it
 * with the forge's stamp, since rsync and If-Modified-Since see only whole seconds. */
bool wb_tree_make_folder(const struct wb_forge *forge, const char *uri, struct wb_error *err);
bool wb_tree_read(const struct wb_forge *forge, const char *uri, struct wb_buffer *out,
                  struct wb_error *err);
bool wb_tree_write_path(const struct wb_forge *forge, const char *path, struct wb_cursor bytes,
                        struct wb_error *err);
/* NULL removes the file. */
bool wb_tree_write(const struct wb_forge *forge, const char *uri, const struct wb_cursor *bytes,
                   struct wb_error *err);

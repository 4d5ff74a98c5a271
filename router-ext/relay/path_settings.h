/* A session's settings for signed paths, as written and as checked. */
#pragma once

#include "base/command.h"
#include "router-ext/waybill.h"

enum wb_path_action {
    WB_PATH_DROP,
    WB_PATH_MARK,
    WB_PATH_PASS,
};

struct wb_path_options {
    const char *scheme, *key, *parameters;
    bool sign, carry, trust_speaker;
    enum wb_path_action on_failed, on_unsigned;
    uint64_t lifetime;
};

struct wb_path_settings {
    struct wb_path_keys *keys; /* NULL if the session has no scheme. */
    bool signs, carries, trusts_speaker;
    enum wb_path_action on_failed, on_unsigned;
    uint32_t lifetime;
};

extern const struct wb_option wb_path_option_table[];

/* The caller frees `keys`. */
bool wb_path_settings_read(const struct wb_path_options *options, struct wb_path_settings *out,
                           struct wb_error *err);
/* Whether a session can go on from the one to the other, and whether its routes then need no new
 * verdicts, or no new signatures. */
bool wb_path_settings_agree(const struct wb_path_settings *a, const struct wb_path_settings *b);
bool wb_path_settings_judge_alike(const struct wb_path_settings *a,
                                  const struct wb_path_settings *b);
bool wb_path_settings_sign_alike(const struct wb_path_settings *a,
                                 const struct wb_path_settings *b);

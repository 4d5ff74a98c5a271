#include "router-ext/relay/path_settings.h"

#include "base/scheme.h"
#include "router-ext/lib/path_keys.h"

static const char *const action_names[] = {"drop", "mark", "pass", NULL};

#define FIELD(name) offsetof(struct wb_path_options, name)

const struct wb_option wb_path_option_table[] = {
    {"path-scheme", WB_OPTION_TEXT, FIELD(scheme), "NAME",
     "verify the neighbour's signed paths by this scheme, such as head-tail", "none"},
    {"path-parameters", WB_OPTION_TEXT, FIELD(parameters), "FILE",
     "the scheme's public parameters, if it has any"},
    {"on-path-failed", WB_OPTION_CHOICE, FIELD(on_failed), "ACTION",
     "what to do with a route whose evidence fails", "drop", .choices = action_names},
    {"on-path-unsigned", WB_OPTION_CHOICE, FIELD(on_unsigned), "ACTION",
     "what to do with a route that has none", "drop", .choices = action_names},
    {"path-carry", WB_OPTION_FLAG, FIELD(carry), NULL,
     "hand verified evidence to the speaker, for the session that the route leaves by"},
    {"path-sign", WB_OPTION_FLAG, FIELD(sign), NULL, "sign the routes sent to the neighbour"},
    {"path-key", WB_OPTION_TEXT, FIELD(key), "FILE", "the key to sign with"},
    {"path-lifetime", WB_OPTION_NUMBER, FIELD(lifetime), "SECONDS", "how long a signature stands",
     "86400", 4, 2592000},
    {"path-trust-speaker", WB_OPTION_FLAG, FIELD(trust_speaker), NULL,
     "sign without verifying again the evidence that the speaker hands over"},
    {0},
};

bool wb_path_settings_read(const struct wb_path_options *options, struct wb_path_settings *out,
                           struct wb_error *err) {
    *out = (struct wb_path_settings){0};
    if (strcmp(options->scheme, "none") == 0)
        return !(options->sign || options->carry) ||
               wb_fail(err, NULL, "path-sign and path-carry need a path-scheme");
    const struct wb_scheme *scheme = wb_scheme_named(options->scheme);
    if (scheme == NULL || scheme->path == NULL)
        return wb_fail(err, NULL, "path-scheme: this build signs no paths by \"%.80s\"",
                       options->scheme);
    if (options->sign && options->key == NULL)
        return wb_fail(err, NULL, "path-sign needs a path-key");
    /* Sessions of different schemes may inherit the same files. */
    *out = (struct wb_path_settings){
        .keys = wb_path_keys_load(scheme->path, options->sign ? options->key : NULL,
                                  scheme->path->needs_parameters ? options->parameters : NULL, err),
        .signs = options->sign,
        .carries = options->carry,
        .trusts_speaker = options->trust_speaker,
        .on_failed = options->on_failed,
        .on_unsigned = options->on_unsigned,
        .lifetime = (uint32_t)options->lifetime,
    };
    return out->keys != NULL || wb_fail(err, NULL, "path-scheme: %s", err->cause);
}

/* Without these, the relay did not keep the evidence or the routes that it would now need. */
bool wb_path_settings_agree(const struct wb_path_settings *a, const struct wb_path_settings *b) {
    if (a->keys == NULL || b->keys == NULL)
        return a->keys == b->keys;
    return a->keys->scheme == b->keys->scheme && a->signs == b->signs;
}

static bool trust_alike(const struct wb_path_settings *a, const struct wb_path_settings *b) {
    return a->keys == NULL || b->keys == NULL ||
           memcmp(a->keys->parameters_digest, b->keys->parameters_digest, WB_SHA256_SIZE) == 0;
}

bool wb_path_settings_judge_alike(const struct wb_path_settings *a,
                                  const struct wb_path_settings *b) {
    return trust_alike(a, b) && a->on_failed == b->on_failed && a->on_unsigned == b->on_unsigned &&
           a->carries == b->carries;
}

bool wb_path_settings_sign_alike(const struct wb_path_settings *a,
                                 const struct wb_path_settings *b) {
    return !a->signs || !b->signs ||
           (trust_alike(a, b) && a->lifetime == b->lifetime &&
            a->trusts_speaker == b->trusts_speaker &&
            memcmp(a->keys->key_digest, b->keys->key_digest, WB_SHA256_SIZE) == 0);
}

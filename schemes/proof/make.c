/* `waybill proof make`. */
#include "base/clock.h"
#include "rp/source.h"
#include "schemes/proof/commands.h"
#include "schemes/proof/proof_file.h"
#include "schemes/proof/prover.h"
#include "schemes/proof/tag.h"

#include <libgen.h>

enum {
    PROOF_LIFETIME = 3600,
    DICTIONARY_LIFETIME = 30 * 86400,
};

struct settings {
    const char *key, *policy, *output;
    struct wb_text_list dictionaries;
    uint64_t lifetime, serial;
    struct wb_source_settings source;
};

struct job {
    const struct wb_invocation *call;
    const struct settings *settings;
    struct wb_signer signer;
    struct wb_prefix prefix;
    uint32_t asn;
    struct wb_buffer made;
    struct wb_error err;
};

static int64_t lifetime_or(const struct job *job, int64_t fallback) {
    return job->settings->lifetime != 0 ? (int64_t)job->settings->lifetime : fallback;
}

static void apply_serial(const struct job *job, struct wb_root *root) {
    if (job->settings->serial != 0) {
        root->serial = job->settings->serial;
        wb_root_sign(root, &job->signer);
    }
}

static int make_proof(struct job *job) {
    struct wb_signed_trees set = wb_signed_trees_empty(WB_ROOT_OF_VRPS);
    const struct wb_snapshot *snapshot;
    int status = wb_source_snapshot(job->call, &job->settings->source, &snapshot, NULL);

    if (status != WB_EXIT_DONE)
        return status;
    wb_prover_update(&set, snapshot, &job->signer, wb_now(), lifetime_or(job, PROOF_LIFETIME));
    apply_serial(job, &set.root);
    bool fits = wb_put_proof(&job->made, &set, &job->prefix) ||
                wb_fail(&job->err, NULL, "the proof has more than %d nodes", WB_MAX_PATH_NODES);
    wb_signed_trees_clear(&set);
    wb_snapshot_release(snapshot);
    return fits ? WB_EXIT_DONE : wb_proof_exit(WB_EXIT_FAILED, &job->err);
}

static int make_dictionary(struct job *job) {
    struct wb_signed_trees dictionary = wb_signed_trees_empty(WB_ROOT_OF_DICTIONARY);
    struct wb_input *input = wb_input_open(job->settings->policy, &job->err);
    char *path = wb_copy_text(job->settings->policy);
    bool is_read =
        input != NULL && wb_dictionary_add_rows(&dictionary, input, dirname(path), &job->err);

    if (is_read) {
        wb_dictionary_sign(&dictionary, &job->signer, wb_now(),
                           lifetime_or(job, DICTIONARY_LIFETIME));
        apply_serial(job, &dictionary.root);
        wb_put_dictionary(&job->made, &dictionary);
    }
    wb_signed_trees_clear(&dictionary);
    wb_input_close(input);
    free(path);
    job->err.object = job->settings->policy;
    return is_read ? WB_EXIT_DONE : wb_proof_exit(WB_EXIT_USAGE, &job->err);
}

static bool read_dictionary(const char *path, struct wb_signed_trees *out, struct wb_error *err) {
    struct wb_proof_file file;
    bool is_read =
        wb_proof_file_read(path, &file, err) &&
        (file.kind == WB_FILE_DICTIONARY || wb_fail(err, NULL, "it is not a dictionary")) &&
        wb_dictionary_parse(file.content, out, err);

    wb_buffer_free(&file.bytes);
    return is_read;
}

static int make_tag(struct job *job) {
    struct wb_text_list paths = job->settings->dictionaries;
    struct wb_signed_trees *dictionaries = wb_alloc(paths.count, sizeof *dictionaries);
    int status = WB_EXIT_DONE;

    for (size_t i = 0; status == WB_EXIT_DONE && i < paths.count; i++)
        if (!read_dictionary(paths.items[i], &dictionaries[i], &job->err))
            status = wb_proof_exit(WB_EXIT_USAGE, &job->err);
    job->err.object = NULL;
    if (status == WB_EXIT_DONE &&
        !wb_put_tag(&job->made, dictionaries, paths.count, &job->prefix, job->asn, &job->err))
        status = wb_proof_exit(WB_EXIT_FAILED, &job->err);
    for (size_t i = 0; i < paths.count; i++)
        wb_signed_trees_clear(&dictionaries[i]);
    free(dictionaries);
    return status;
}

static bool read_usage(struct job *job, enum wb_proof_file_kind kind) {
    const struct settings *settings = job->settings;
    size_t words = job->call->arguments.count;

    if (settings->output == NULL)
        return wb_fail(&job->err, NULL, "give --output");
    if (kind == WB_FILE_TAG) {
        if (settings->key != NULL || settings->policy != NULL || words != 2)
            return wb_fail(&job->err, NULL, "a tag takes a PREFIX, an ASN and dictionaries alone");
        return wb_proof_read_route(job->call, &job->prefix, &job->asn, &job->err);
    }
    if (settings->key == NULL)
        return wb_fail(&job->err, NULL, "give --key, or --dictionary for an origin tag");
    if (kind == WB_FILE_DICTIONARY)
        return words == 0 || wb_fail(&job->err, NULL, "a dictionary is not for one route");
    if (words != 1)
        return wb_fail(&job->err, NULL, "give one PREFIX; its proof serves for every origin");
    return wb_proof_read_route(job->call, &job->prefix, NULL, &job->err);
}

static int run(const struct wb_invocation *call) {
    static int (*const makers[])(struct job *) = {[WB_FILE_PROOF] = make_proof,
                                                  [WB_FILE_DICTIONARY] = make_dictionary,
                                                  [WB_FILE_TAG] = make_tag};
    const struct settings *settings = call->settings;
    struct job job = {call, settings};
    enum wb_proof_file_kind kind = settings->dictionaries.count != 0 ? WB_FILE_TAG
                                   : settings->policy != NULL        ? WB_FILE_DICTIONARY
                                                                     : WB_FILE_PROOF;

    if (!read_usage(&job, kind))
        return wb_usage_error(call, "%s", job.err.cause);
    int status = settings->key == NULL || wb_signer_read(settings->key, &job.signer, &job.err)
                     ? makers[kind](&job)
                     : wb_proof_exit(WB_EXIT_USAGE, &job.err);
    if (status == WB_EXIT_DONE && !wb_proof_file_write(settings->output, kind, &job.made, &job.err))
        status = wb_proof_exit(WB_EXIT_FAILED, &job.err);
    wb_signer_wipe(&job.signer);
    wb_buffer_free(&job.made);
    return status;
}

#define FIELD(name) offsetof(struct settings, name)

static const struct wb_option options[] = {
    {"output", WB_OPTION_TEXT, FIELD(output), "FILE", "where to write it"},
    {"key", WB_OPTION_TEXT, FIELD(key), "FILE", "the private key that signs"},
    {"policy", WB_OPTION_TEXT, FIELD(policy), "FILE", "make a dictionary of these rows"},
    {"dictionary", WB_OPTION_LIST, FIELD(dictionaries), "FILE",
     "make an origin tag from these; the root organisation's comes first"},
    {"lifetime", WB_OPTION_NUMBER, FIELD(lifetime), "SECONDS",
     "how long the root holds (default: an hour, or 30 days for a dictionary)", NULL, 1, INT32_MAX},
    {"serial", WB_OPTION_NUMBER, FIELD(serial), "N",
     "the root's serial (default: the time in microseconds)", NULL, 1},
    {0},
};

const struct wb_command wb_proof_make = {
    .name = "make",
    .arguments = "[PREFIX [ASN]] --output FILE [OPTION]...",
    .summary = "make a proof, a delegation dictionary or an origin tag",
    .details = "A proof over a source's VRPs:  PREFIX --key FILE SOURCE\n"
               "A dictionary:                  --policy FILE --key FILE\n"
               "An origin tag:                 PREFIX ASN --dictionary FILE...\n"
               "\n"
               "A policy has rows of a prefix, a range or AS numbers, and then one of\n"
               "\"delegate KEY.pub\", \"assign [ASN]\", \"reserve\" and \"unauthenticated\".",
    .groups = (const struct wb_option_group[]){{"Options", options, 0},
                                               WB_SOURCE_GROUPS(FIELD(source)),
                                               {0}},
    .settings_size = sizeof(struct settings),
    .most_arguments = 2,
    .run = run,
};

/* `waybill proof verify`. */
#include "base/clock.h"
#include "base/log.h"
#include "schemes/proof/commands.h"
#include "schemes/proof/lib/proof.h"
#include "schemes/proof/proof_file.h"
#include "schemes/proof/tag.h"

#include <inttypes.h>

struct settings {
    const char *trust;
    struct wb_text_list seen;
};

struct job {
    struct wb_proof_checker proofs;
    struct wb_tag_checker tags;
    struct wb_prefix prefix;
    uint32_t asn;
    int64_t now;
};

/* Each gives the verdict's name, or NULL. `any_route` takes the file's word for the route. */

static const char *check_proof(struct job *job, struct wb_cursor bytes, bool any_route,
                               struct wb_error *why) {
    struct wb_proof proof;

    if (!wb_proof_parse(bytes, &proof, why))
        return NULL;
    struct wb_ruling ruling = wb_ruling_start(any_route ? &proof.route : &job->prefix, job->asn);
    return wb_proof_check(&job->proofs, bytes, job->now, &ruling, why) == WB_CHECK_GOOD
               ? wb_validity_name(ruling.validity)
               : NULL;
}

static const char *check_tag(struct job *job, struct wb_cursor bytes, bool any_route,
                             struct wb_error *why) {
    static const char *const names[] = {"valid", "invalid", "unauthenticated", NULL};
    char text[WB_PREFIX_TEXT_SIZE];
    struct wb_tag tag;

    if (!wb_tag_parse(bytes, &tag, why))
        return NULL;
    if (any_route || (wb_prefix_compare(&tag.prefix, &job->prefix) == 0 && tag.asn == job->asn))
        return names[wb_tag_check(&job->tags, &tag, job->now, why)];
    wb_error_set(why, "origin tag", "it is for %s AS%" PRIu32, wb_prefix_text(&tag.prefix, text),
                 tag.asn);
    return NULL;
}

/* False if the file is unreadable, or neither a proof nor a tag. */
static bool check_file(struct job *job, const char *path, bool any_route, const char **verdict,
                       struct wb_error *why) {
    struct wb_proof_file file;

    *why = (struct wb_error){0};
    bool is_read = wb_proof_file_read(path, &file, why) &&
                   (file.kind == WB_FILE_PROOF || file.kind == WB_FILE_TAG ||
                    wb_fail(why, NULL, "it is neither a proof nor an origin tag"));
    if (is_read)
        *verdict =
            (file.kind == WB_FILE_TAG ? check_tag : check_proof)(job, file.content, any_route, why);
    wb_buffer_free(&file.bytes);
    return is_read;
}

static int verify(struct job *job, const struct settings *settings, const char *path) {
    char prefix[WB_PREFIX_TEXT_SIZE];
    struct wb_buffer line = {0};
    struct wb_error why = {0};
    const char *verdict;

    if (!wb_proof_key_read(settings->trust, &job->tags.anchor, &why) ||
        !wb_proof_checker_trust(&job->proofs, &job->tags.anchor, &why))
        return wb_proof_exit(WB_EXIT_USAGE, &why);
    for (size_t i = 0; i < settings->seen.count; i++) {
        if (!check_file(job, settings->seen.items[i], true, &verdict, &why))
            return wb_proof_exit(WB_EXIT_USAGE, &why);
        if (verdict == NULL)
            wb_log_error(WB_LOG_WARNING, &why);
    }
    if (!check_file(job, path, false, &verdict, &why))
        return wb_proof_exit(WB_EXIT_USAGE, &why);
    if (verdict == NULL)
        return wb_proof_exit(WB_EXIT_FAILED, &why);
    if (why.cause[0] != '\0')
        wb_log_error(WB_LOG_INFO, &why);
    wb_put_text(&line, wb_prefix_text(&job->prefix, prefix));
    if (job->asn != 0)
        wb_put_format(&line, " AS%" PRIu32 " %s\n", job->asn, verdict);
    else
        wb_put_format(&line, " none %s\n", verdict);
    return wb_print(WB_EXIT_DONE, &line);
}

static int run(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_error err = {0};

    if (call->arguments.count != 3 || settings->trust == NULL)
        return wb_usage_error(call, "give a PREFIX, an ASN, a FILE and --trust");
    struct job *job = WB_NEW(struct job);
    job->now = wb_now();
    int status = wb_proof_read_route(call, &job->prefix, &job->asn, &err)
                     ? verify(job, settings, call->arguments.items[2])
                     : wb_usage_error(call, "%s", err.cause);
    wb_tag_checker_free(&job->tags);
    free(job);
    return status;
}

static const struct wb_option options[] = {
    {"trust", WB_OPTION_TEXT, offsetof(struct settings, trust), "FILE",
     "the public key of the RP, or of the root organisation"},
    {"seen", WB_OPTION_LIST, offsetof(struct settings, seen), "FILE",
     "another proof or tag, whose roots may supersede or contradict this one's"},
    {0},
};

const struct wb_command wb_proof_verify = {
    .name = "verify",
    .arguments = "PREFIX ASN FILE --trust FILE [OPTION]...",
    .summary = "judge a route by a proof or an origin tag alone",
    .details = "It prints the route and its verdict. If the file settles nothing, it says why and\n"
               "exits with 1.",
    .groups = (const struct wb_option_group[]){{"Options", options, 0}, {0}},
    .settings_size = sizeof(struct settings),
    .most_arguments = 3,
    .run = run,
};

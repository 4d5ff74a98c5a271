#include "base/alloc.h"
#include "base/file.h"
#include "base/log.h"
#include "base/text.h"
#include "schemes/proof/commands.h"
#include "schemes/proof/proof_file.h"
#include "schemes/proof/signer.h"

bool wb_proof_read_route(const struct wb_invocation *call, struct wb_prefix *prefix, uint32_t *asn,
                         struct wb_error *err) {
    if (!wb_prefix_parse(wb_cursor_of_text(call->arguments.items[0]), prefix, err))
        return false;
    if (asn == NULL)
        return true;
    struct wb_cursor origin = wb_cursor_of_text(call->arguments.items[1]);
    *asn = 0;
    return wb_text_is(origin, "none") || wb_asn_parse(origin, asn, err);
}

int wb_proof_exit(enum wb_exit status, const struct wb_error *err) {
    wb_log_error(WB_LOG_ERROR, err);
    return status;
}

static int run_keygen(const struct wb_invocation *call) {
    struct wb_error err = {0};
    struct wb_signer signer;
    uint8_t id[WB_PROOF_KEY_ID_SIZE];
    int status = WB_EXIT_DONE;

    if (call->arguments.count != 1)
        return wb_usage_error(call, "give the NAME of the key's files");
    char *private = wb_format("%s.key", call->arguments.items[0]);
    char *public = wb_format("%s.pub", call->arguments.items[0]);
    if (wb_signer_generate(&signer, &err) && wb_signer_save(&signer, private, public, &err)) {
        wb_proof_key_id(&signer.key, id);
        wb_log(WB_LOG_INFO, "wrote key %s to %s and %s", WB_KEY_ID_TEXT(id), private, public);
    } else {
        status = wb_proof_exit(WB_EXIT_FAILED, &err);
    }
    wb_signer_wipe(&signer);
    free(private);
    free(public);
    return status;
}

static int run_show(const struct wb_invocation *call) {
    struct wb_error err = {0};
    struct wb_buffer text = {0};
    struct wb_proof_file file;

    if (call->arguments.count != 1)
        return wb_usage_error(call, "give a FILE");
    bool is_read = wb_proof_file_read(call->arguments.items[0], &file, &err) &&
                   wb_proof_file_describe(&file, &text, &err);
    wb_buffer_free(&file.bytes);
    if (is_read)
        return wb_print(WB_EXIT_DONE, &text);
    wb_buffer_free(&text);
    return wb_proof_exit(WB_EXIT_USAGE, &err);
}

static const struct wb_command keygen = {
    .name = "keygen",
    .arguments = "NAME",
    .summary = "make a key, as NAME.key and NAME.pub",
    .details = "NAME.key is for its owner alone. No file is written over.",
    .most_arguments = 1,
    .run = run_keygen,
};

static const struct wb_command show = {
    .name = "show",
    .arguments = "FILE",
    .summary = "print a proof, a dictionary, an origin tag or a public key's ID, unchecked",
    .most_arguments = 1,
    .run = run_show,
};

const struct wb_command wb_cmd_proof = {
    .name = "proof",
    .arguments = "COMMAND [OPTION]...",
    .summary = "make and check proofs of presence and absence",
    .experimental = true,
    .subcommands =
        (const struct wb_command *const[]){&keygen, &wb_proof_make, &wb_proof_verify, &show, NULL},
};

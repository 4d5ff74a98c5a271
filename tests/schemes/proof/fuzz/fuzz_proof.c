/* Proofs, dictionaries, origin tags, key files and policy files. */
#include "schemes/proof/lib/proof.h"
#include "schemes/proof/proof_file.h"
#include "schemes/proof/tag.h"

#include <ctype.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static struct wb_signer signer;

/* A trusted RP has signed whatever the input says. */
static void judge_by_proof(struct wb_cursor in) {
    static struct wb_proof_checker checker;
    struct wb_buffer bytes = {0};
    struct wb_proof proof;

    if (!wb_proof_parse(in, &proof, NULL))
        return;
    proof.root.trees[proof.route.family - 1] = proof.path.hash;
    wb_root_sign(&proof.root, &signer);
    wb_put_root(&bytes, &proof.root);
    wb_skip(&in, bytes.size);
    wb_put_cursor(&bytes, in);
    checker.count = 0;
    wb_proof_checker_trust(&checker, &signer.key, NULL);
    struct wb_ruling ruling = wb_ruling_start(&proof.route, 1);
    if (wb_proof_check(&checker, wb_buffer_cursor(&bytes), proof.root.time, &ruling, NULL) ==
            WB_CHECK_GOOD &&
        (ruling.validity == WB_VALIDITY_NOT_FOUND) != (proof.path.layer_count == 0))
        abort();
    wb_buffer_free(&bytes);
}

/* Likewise, and each delegation is to the same key. */
static void judge_by_tag(struct wb_cursor in) {
    struct wb_tag_checker checker = {signer.key};
    struct wb_tag tag;

    if (!wb_tag_parse(in, &tag, NULL))
        return;
    for (struct wb_tag_chain *chain = tag.chains; chain < tag.chains + 2; chain++) {
        for (size_t i = 0; i < chain->count; i++) {
            chain->links[i].policy.delegate = signer.key;
            wb_root_sign(&chain->links[i].root, &signer);
        }
    }
    wb_tag_check(&checker, &tag, tag.chains->links->root.time, &(struct wb_error){0});
    wb_tag_checker_free(&checker);
}

/* Other delegations name files in the folder, which does not exist. */
static bool may_name_absolute_path(const uint8_t *data, size_t size) {
    for (size_t i = 0; i < size; i++)
        if (data[i] == '/' && (i == 0 || !isxdigit(data[i - 1])))
            return true;
    return false;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static bool has_key;
    struct wb_signed_trees dictionary = wb_signed_trees_empty(WB_ROOT_OF_DICTIONARY);
    struct wb_proof_file file = {.content = wb_cursor_of(data, size)};
    struct wb_buffer text = {0};
    struct wb_error err = {0};

    has_key = has_key || wb_signer_generate(&signer, NULL);
    for (file.kind = WB_FILE_OTHER; file.kind <= WB_FILE_TAG; file.kind++)
        wb_proof_file_describe(&file, &text, &err);
    wb_buffer_free(&text);
    judge_by_proof(file.content);
    judge_by_tag(file.content);

    struct wb_input *input = size != 0 && !may_name_absolute_path(data, size)
                                 ? wb_input_open_bytes(file.content, &err)
                                 : NULL;
    if (input != NULL)
        wb_dictionary_add_rows(&dictionary, input, "/nonexistent", &err);
    wb_input_close(input);
    wb_signed_trees_clear(&dictionary);
    return 0;
}

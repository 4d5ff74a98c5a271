/* Proofs, dictionaries, origin tags, key files and policy files. */
#include "schemes/proof/proof_file.h"
#include "schemes/proof/tag.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct wb_signed_trees dictionary = wb_signed_trees_empty(WB_ROOT_OF_DICTIONARY);
    struct wb_proof_file file = {.content = wb_cursor_of(data, size)};
    struct wb_buffer text = {0};
    struct wb_error err = {0};

    for (file.kind = WB_FILE_OTHER; file.kind <= WB_FILE_TAG; file.kind++)
        wb_proof_file_describe(&file, &text, &err);
    wb_buffer_free(&text);

    /* Without a slash, a delegation can name no file outside the folder, which does not exist. */
    struct wb_input *input = size != 0 && memchr(data, '/', size) == NULL
                                 ? wb_input_open_bytes(file.content, &err)
                                 : NULL;
    if (input != NULL)
        wb_dictionary_add_rows(&dictionary, input, "/nonexistent", &err);
    wb_input_close(input);
    wb_signed_trees_clear(&dictionary);
    return 0;
}

/* Every object parser, with the checks and the report that follow it. A certificate is also tried
 * as its own issuer. */
#include "validator/inspect/inspect.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const char *const names[] = {"",      "x.cer", "x.crl", "x.mft",
                                        "x.roa", "x.asa", "x.tak", "x.gbr"};
    struct wb_inspection request = {.bytes = wb_cursor_of(data, size), .now = 1700000000};
    struct wb_buffer out = {0};
    struct wb_cert cert;

    if (wb_cert_parse(request.bytes, WB_CERT_ANCHOR | WB_CERT_CA, &cert, WB_FIRST_FAULT(NULL))) {
        wb_cert_check_publication_point(&cert, WB_FIRST_FAULT(NULL));
        request.issuer = &cert;
    }
    for (size_t i = 0; i < WB_COUNT(names); i++) {
        request.name = names[i];
        request.as_json = size % 2 == 0;
        wb_inspect(&request, &out);
    }
    wb_buffer_free(&out);
    return 0;
}

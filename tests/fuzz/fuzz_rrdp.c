/* Reads the input as each of RRDP's three files, and as a remembered notification. */
#include "rp/fetch/notification.h"
#include "rp/fetch/uri.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static bool on_root(const struct wb_rrdp_version *version, void *user, struct wb_error *err) {
    (void)user, (void)err;
    return strlen(version->session) != 0;
}

static bool on_element(const struct wb_rrdp_element *element, void *user, struct wb_error *err) {
    uint8_t digest[WB_SHA256_SIZE];
    (void)user, (void)err;

    wb_is_object_uri(element->uri);
    wb_sha256(element->content, digest);
    return true;
}

static void read_in_two_pieces(enum wb_rrdp_file file, struct wb_cursor xml) {
    struct wb_rrdp_parser *parser =
        wb_rrdp_parser_new(file, 3000, (struct wb_rrdp_handler){on_root, on_element, NULL});
    struct wb_cursor half;

    if (wb_take(&xml, xml.left / 2, &half) && wb_rrdp_parser_add(parser, half, NULL) &&
        wb_rrdp_parser_add(parser, xml, NULL))
        wb_rrdp_parser_finish(parser, NULL);
    wb_rrdp_parser_free(parser);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    struct wb_cursor input = wb_cursor_of(bytes, size);
    struct wb_notification last, next = {0};
    size_t count;

    read_in_two_pieces(WB_RRDP_SNAPSHOT, input);
    read_in_two_pieces(WB_RRDP_DELTA, input);
    wb_notification_recall(input, &last);
    if (wb_notification_parse(input, "https://localhost/notification.xml", &next, NULL)) {
        last.version = next.version;
        last.version.serial -= size % 4;
        if (wb_notification_plan(&last, &next, 300, &count) == NULL && count > next.deltas.count)
            abort();
    }
    wb_notification_free(&last);
    wb_notification_free(&next);
    return 0;
}

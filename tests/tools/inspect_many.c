/* inspect_many TIME [FILE ISSUER]...: prints what `waybill inspect --json` would for each pair, as
 * one JSON array. An empty ISSUER is none. A process for each would cost far more under ASan. */
#include "base/clock.h"
#include "base/file.h"
#include "validator/inspect/inspect.h"

enum {
    FILE_MOST = 1 << 20
};

static bool inspect(const char *path, const char *issuer_path, int64_t now, struct wb_buffer *out) {
    struct wb_inspection request = {.name = path, .now = now, .as_json = true};
    struct wb_buffer file = {0}, issuer_file = {0};
    struct wb_cert issuer;
    bool good = wb_file_read(path, FILE_MOST, &file, NULL);
    if (good && issuer_path[0] != '\0') {
        request.issuer = &issuer;
        good = wb_file_read(issuer_path, FILE_MOST, &issuer_file, NULL) &&
               wb_cert_parse(wb_buffer_cursor(&issuer_file), WB_CERT_ANCHOR | WB_CERT_CA, &issuer,
                             WB_FIRST_FAULT(NULL));
    }
    request.bytes = wb_buffer_cursor(&file);
    good = good && wb_inspect(&request, out) != WB_INSPECTED_NOTHING;
    wb_buffer_free(&file);
    wb_buffer_free(&issuer_file);
    return good;
}

int main(int argc, char **argv) {
    struct wb_buffer out = {0};
    int64_t now;
    bool good = argc >= 4 && argc % 2 == 0 && wb_time_parse(wb_cursor_of_text(argv[1]), &now, NULL);
    for (int i = 2; good && i < argc; i += 2) {
        wb_put_u8(&out, i == 2 ? '[' : ',');
        good = inspect(argv[i], argv[i + 1], now, &out);
    }
    wb_put_u8(&out, ']');
    good = good && wb_file_replace("-", 0, wb_buffer_cursor(&out), NULL);
    wb_buffer_free(&out);
    return good ? 0 : 1;
}

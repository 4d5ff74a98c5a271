#include "bench/report/page.h"

#include "base/file.h"

static const uint8_t style[] = {
#include "base/http/style.css.inc"
};

void wb_page_begin(struct wb_buffer *out, const char *title) {
    wb_put_text(out, "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
                     "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
                     "<link rel=\"icon\" href=\"data:,\">\n");
    wb_put_element(out, "title", title);
    wb_put_text(out, "\n<style>");
    wb_put(out, style, sizeof style);
    wb_put_text(out, "svg { display: block; max-width: 100%; height: auto; margin: 0.6rem auto; }\n"
                     "section { overflow-x: auto; }\n"
                     "th.number { white-space: normal; }\n"
                     "th, td { overflow-wrap: normal; }\n"
                     "</style></head><body>\n");
    wb_put_element(out, "h1", title);
    wb_put_text(out, "\n<section>");
}

void wb_page_section(struct wb_buffer *out, const char *heading, const char *text) {
    wb_put_text(out, "</section>\n<section>");
    wb_put_element(out, "h2", heading);
    if (text != NULL)
        wb_put_element(out, "p", text);
}

void wb_page_folded(struct wb_buffer *out, const struct wb_sheet *sheet) {
    wb_put_text(out, "<details>");
    wb_put_element(out, "summary", sheet->title);
    wb_sheet_put_html(sheet, out);
    wb_put_text(out, "</details>\n");
}

void wb_page_end(struct wb_buffer *out) {
    wb_put_text(out, "</section>\n</body></html>\n");
}

bool wb_report_save(const char *folder, const char *name, struct wb_buffer *content,
                    struct wb_error *err) {
    char *path = wb_format("%s/%s", folder, name);

    if (content->failed)
        wb_out_of_memory();
    bool saved = wb_file_replace(path, 0644, wb_buffer_cursor(content), err) ||
                 wb_fail(err, NULL, "%s: %s", path, err->cause);
    free(path);
    wb_buffer_free(content);
    return saved;
}

bool wb_report_save_csv(const char *folder, const struct wb_sheet *sheet, struct wb_error *err) {
    struct wb_buffer content = {0};
    char *name = wb_format("%s.csv", sheet->key);

    wb_sheet_put_csv(sheet, &content);
    bool saved = wb_report_save(folder, name, &content, err);
    free(name);
    return saved;
}

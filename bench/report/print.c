#include "bench/report/print.h"

#include <stdio.h>

void wb_sheets_print(struct wb_sheet *sheets, size_t count, bool as_json) {
    struct wb_buffer text = {0};
    struct wb_json json = {.out = &text};

    if (as_json)
        wb_json_object(&json, NULL);
    for (size_t i = 0; i < count; i++) {
        if (as_json) {
            wb_sheet_put_json(&sheets[i], &json);
        } else {
            wb_put_text(&text, i != 0 ? "\n" : "");
            wb_sheet_put_text(&sheets[i], &text);
        }
        wb_sheet_free(&sheets[i]);
    }
    if (as_json)
        wb_json_object_end(&json);
    fputs(wb_buffer_text(&text), stdout);
    wb_buffer_free(&text);
}

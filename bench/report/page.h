/* A report page that needs no other file, no script and no network, and the folder that it goes
 * in. Between the calls, wb_plot_put_svg() and wb_sheet_put_html() write into the same buffer. */
#pragma once

#include "base/error.h"
#include "bench/report/sheet.h"

/* Opens the page and its first section. */
void wb_page_begin(struct wb_buffer *out, const char *title);
/* Starts the next section. `text` may be NULL. */
void wb_page_section(struct wb_buffer *out, const char *heading, const char *text);
/* A sheet that is folded away under its title. */
void wb_page_folded(struct wb_buffer *out, const struct wb_sheet *sheet);
void wb_page_end(struct wb_buffer *out);

/* Replaces FOLDER/NAME with `content`, which it frees. The folder must exist. */
bool wb_report_save(const char *folder, const char *name, struct wb_buffer *content,
                    struct wb_error *err);
/* Writes FOLDER/KEY.csv. */
bool wb_report_save_csv(const char *folder, const struct wb_sheet *sheet, struct wb_error *err);

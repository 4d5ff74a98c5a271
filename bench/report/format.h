/* Figures and text as people read them in reports. */
#pragma once

#include "base/buffer.h"

enum wb_unit {
    WB_UNIT_NUMBER,  /* 0.0123 or 12,300: three digits. */
    WB_UNIT_COUNT,   /* 723,521: every digit. */
    WB_UNIT_SECONDS, /* 28 µs */
    WB_UNIT_BYTES,   /* 1.5 MiB */
    WB_UNIT_SHARE,   /* 0.25 is 25%. */
    WB_UNIT_TEXT,    /* A column of a sheet that holds no figures. */
};

enum {
    WB_FIGURE_SIZE = 40
};

/* Returns `text`. What is not finite is "none". */
const char *wb_figure_text(double value, enum wb_unit unit, char text[WB_FIGURE_SIZE]);
/* The same, in memory that lasts to the end of the enclosing block. */
#define WB_FIGURE(value, unit) wb_figure_text(value, unit, (char[WB_FIGURE_SIZE]){0})

/* Text for HTML or SVG, within an element or a quoted attribute. */
void wb_put_markup_text(struct wb_buffer *out, const char *text);
/* <TAG>text</TAG> */
void wb_put_element(struct wb_buffer *out, const char *tag, const char *text);

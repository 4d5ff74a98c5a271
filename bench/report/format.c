#include "bench/report/format.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static const double largest_grouped = 1e15;

static double three_digits(double value) {
    char text[WB_FIGURE_SIZE];

    snprintf(text, sizeof text, "%.3g", value);
    return strtod(text, NULL);
}

static void write_number(double value, const char *suffix, char text[WB_FIGURE_SIZE]) {
    char digits[WB_FIGURE_SIZE];
    size_t size = 0;

    if (fabs(value) < 1000 || fabs(value) >= largest_grouped) {
        snprintf(text, WB_FIGURE_SIZE, "%.3g%s", value, suffix);
        return;
    }
    int count = snprintf(digits, sizeof digits, "%.0f", fabs(value));
    if (value < 0)
        text[size++] = '-';
    for (int i = 0; i < count; i++) {
        if (i != 0 && (count - i) % 3 == 0)
            text[size++] = ',';
        text[size++] = digits[i];
    }
    snprintf(text + size, WB_FIGURE_SIZE - size, "%s", suffix);
}

static void write_scaled(double value, double step, const char *const suffixes[4],
                         char text[WB_FIGURE_SIZE]) {
    size_t i = 0;

    for (; i < 3 && fabs(three_digits(value)) >= 1000; i++)
        value /= step;
    write_number(three_digits(value), value == 0 ? "" : suffixes[i], text);
}

const char *wb_figure_text(double value, enum wb_unit unit, char text[WB_FIGURE_SIZE]) {
    static const char *const times[] = {" ns", " µs", " ms", " s"};
    static const char *const sizes[] = {" B", " KiB", " MiB", " GiB"};

    if (!isfinite(value))
        snprintf(text, WB_FIGURE_SIZE, "none");
    else if (unit == WB_UNIT_SECONDS)
        write_scaled(value * 1e9, 1000, times, text);
    else if (unit == WB_UNIT_BYTES)
        write_scaled(value, 1024, sizes, text);
    else if (unit == WB_UNIT_SHARE)
        write_number(three_digits(100 * value), "%", text);
    else
        write_number(unit == WB_UNIT_COUNT ? round(value) : three_digits(value), "", text);
    return text;
}

void wb_put_markup_text(struct wb_buffer *out, const char *text) {
    for (; *text != '\0'; text++) {
        uint8_t byte = (uint8_t)*text;
        if (strchr("<>&\"'", byte) != NULL)
            wb_put_format(out, "&#%u;", byte);
        else /* XML has no way to write most control characters. */
            wb_put_u8(out, byte < ' ' ? ' ' : byte);
    }
}

void wb_put_element(struct wb_buffer *out, const char *tag, const char *text) {
    wb_put_format(out, "<%s>", tag);
    wb_put_markup_text(out, text);
    wb_put_format(out, "</%s>", tag);
}

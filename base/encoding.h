/* Bytes as text, and text quoted for the places that it goes to. */
#pragma once

#include "base/buffer.h"

void wb_put_hex(struct wb_buffer *out, struct wb_cursor bytes);       /* Lower case. */
void wb_put_hex_upper(struct wb_buffer *out, struct wb_cursor bytes); /* Upper case. */
/* Reads exactly `size` bytes' worth of digits, in either case. */
bool wb_hex_parse(struct wb_cursor text, uint8_t *out, size_t size);

void wb_put_base64(struct wb_buffer *out, struct wb_cursor bytes);
/* The URL alphabet without padding (RFC 4648 section 5). */
void wb_put_base64url(struct wb_buffer *out, struct wb_cursor bytes);
/* Appends the decoded bytes. Takes either alphabet, white space anywhere, and optional padding. */
bool wb_base64_parse(struct wb_cursor text, struct wb_buffer *out);

/* A JSON string with its quotes. Bytes that are not UTF-8 become U+FFFD. */
void wb_put_json_string(struct wb_buffer *out, struct wb_cursor text);
/* Text that is safe in an HTML or XML element, or in a quoted attribute. */
void wb_put_markup(struct wb_buffer *out, struct wb_cursor text);
/* A CSV field, quoted if need be, that a spreadsheet will not take for a formula. */
void wb_put_csv_field(struct wb_buffer *out, struct wb_cursor text);
/* Text for a terminal or a log line: control characters and broken UTF-8 become \xNN. */
void wb_put_printable(struct wb_buffer *out, struct wb_cursor text);

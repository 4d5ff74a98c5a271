/* BGP and MRT test data, written as hexadecimal. */
#pragma once

#include "base/buffer.h"

/* Appends the bytes. Spaces are ignored. "(...)", "[...]" and "{...}" stand for their content after
 * its length in one, two and four bytes. */
void put_hex_bytes(struct wb_buffer *out, const char *text);
void assert_hex_bytes(struct wb_cursor found, const char *expected);
/* A path from router-ext/bgp/path.h as text, valid until the next call. */
const char *path_text(struct wb_cursor path);

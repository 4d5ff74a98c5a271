/* Bytes for tables of tests. */
#pragma once

#include "base/cursor.h"

/* The bytes that hex digits stand for; spaces are skipped. They are valid until the next call, and
 * end where their allocation does, so that reading past them is caught. */
struct wb_cursor from_hex(const char *digits);

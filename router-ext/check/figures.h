/* A checker's figures, for people and for programs. */
#pragma once

#include "router-ext/check/checker.h"

/* Appends a table of the stages and counters of each router. */
void wb_checker_put_figures(struct wb_checker *checker, struct wb_buffer *out);
/* Appends {"receiver": ..., "sender": ...}. */
void wb_checker_put_json(struct wb_checker *checker, struct wb_buffer *out);

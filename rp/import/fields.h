/* The payload fields that VRP files and SLURM files share, read from text and checked. */
#pragma once

#include "validator/payload.h"

bool wb_max_length_parse(struct wb_cursor text, uint8_t *out, struct wb_error *err);
/* Reads hexadecimal, with or without colons, or Base64. */
bool wb_ski_parse(struct wb_cursor text, uint8_t out[WB_KEY_ID_SIZE], struct wb_error *err);
/* Reads Base64, which must hold a P-256 key. */
bool wb_router_spki_parse(struct wb_cursor text, uint8_t out[WB_ROUTER_SPKI_SIZE],
                          struct wb_error *err);
/* Orders two uint32_t, for qsort(). */
int wb_asn_compare(const void *a, const void *b);
/* Sorts providers, drops repeats and an AS0 that is not alone, and checks what is left. `out`
 * borrows them. */
bool wb_aspa_from_list(uint32_t customer, uint32_t *providers, size_t count, struct wb_aspa *out,
                       struct wb_error *err);

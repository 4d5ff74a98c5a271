/* The forge's two parsers: the pool of primes, and lists of resources. */
#include "bench/forge/holding.h"
#include "bench/forge/primes.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct wb_primes primes = {0};
    struct wb_holding holding = {0};
    struct wb_buffer text = {0};
    struct wb_asn der = {0};

    wb_primes_parse(&primes, WB_MAX_POOL_PRIMES, wb_cursor_of(data, size));
    wb_put(&text, data, size);
    wb_holding_parse(&holding, wb_buffer_text(&text), NULL);
    wb_holding_normalize(&holding);
    wb_holding_put_addresses(&der, &holding);
    wb_holding_put_asns(&der, &holding);
    wb_buffer_free(&der.out);
    wb_buffer_free(&text);
    wb_holding_free(&holding);
    wb_primes_free(&primes);
    return 0;
}

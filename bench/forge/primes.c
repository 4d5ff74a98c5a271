/* The file is a line with its version, then a line for each prime: the prime and its SHA-256, in
 * hexadecimal. It only grows, so a writer that dies leaves at worst one damaged line. */
#include "bench/forge/primes.h"

#include "base/digest.h"
#include "base/encoding.h"
#include "base/file.h"
#include "base/parallel.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

enum {
    PRIME_SIZE = WB_PRIME_BITS / 8,
    RECORD_SIZE = PRIME_SIZE + WB_SHA256_SIZE,
    MAX_FILE_SIZE = WB_MAX_POOL_PRIMES * (2 * RECORD_SIZE + 2),
};

static const char header[] = "waybill prime pool 1";

/* False for one prime in 65,536, which does not suit the public exponent. */
static bool find_exponent(struct wb_prime *prime) {
    BN_CTX *scratch = BN_CTX_new();
    BIGNUM *order = BN_dup(prime->value), *public_exponent = BN_new();

    if (scratch == NULL || order == NULL || public_exponent == NULL || !BN_sub_word(order, 1) ||
        !BN_set_word(public_exponent, WB_RSA_EXPONENT))
        wb_out_of_memory();
    prime->exponent = BN_mod_inverse(NULL, public_exponent, order, scratch);
    BN_free(public_exponent);
    BN_free(order);
    BN_CTX_free(scratch);
    return prime->exponent != NULL;
}

/* OpenSSL sets the top two bits, so the product of any two has 2048. */
static bool draw(void *user, size_t index, struct wb_error *err) {
    struct wb_prime *prime = (struct wb_prime *)user + index;

    prime->value = BN_new();
    do {
        if (!prime->value ||
            !BN_generate_prime_ex(prime->value, WB_PRIME_BITS, 0, NULL, NULL, NULL))
            return wb_fail(err, NULL, "OpenSSL cannot make a prime");
    } while (!find_exponent(prime));
    return true;
}

bool wb_primes_grow(struct wb_primes *primes, size_t count, struct wb_error *err) {
    size_t had = primes->list.count;

    if (count <= had)
        return true;
    while (primes->list.count < count)
        (void)WB_PUSH(&primes->list);
    return wb_parallel(count - had, draw, primes->list.items + had, err);
}

static bool contains(const struct wb_primes *primes, const BIGNUM *value) {
    for (size_t i = 0; i < primes->list.count; i++)
        if (BN_cmp(primes->list.items[i].value, value) == 0)
            return true;
    return false;
}

static void parse_line(struct wb_primes *primes, struct wb_cursor line) {
    uint8_t record[RECORD_SIZE], digest[WB_SHA256_SIZE];

    if (!wb_hex_parse(line, record, sizeof record))
        return;
    wb_sha256(wb_cursor_of(record, PRIME_SIZE), digest);
    if (memcmp(digest, record + PRIME_SIZE, sizeof digest) != 0 || record[0] < 0xc0)
        return;
    struct wb_prime prime = {BN_bin2bn(record, PRIME_SIZE, NULL)};
    if (prime.value != NULL && !contains(primes, prime.value) && find_exponent(&prime))
        *WB_PUSH(&primes->list) = prime;
    else
        BN_free(prime.value);
}

bool wb_primes_parse(struct wb_primes *primes, size_t count, struct wb_cursor text) {
    struct wb_cursor line;

    if (!wb_take_until(&text, '\n', &line) || !wb_cursor_equal(line, wb_cursor_of_text(header)))
        return false;
    while (primes->list.count < count && wb_take_until(&text, '\n', &line))
        parse_line(primes, line);
    return true;
}

static bool append(int file, bool is_new, const struct wb_primes *primes, size_t first,
                   struct wb_error *err) {
    struct wb_buffer text = {0};
    uint8_t record[RECORD_SIZE];

    wb_put_text(&text, is_new ? header : "");
    for (size_t i = first; i < primes->list.count; i++) {
        BN_bn2binpad(primes->list.items[i].value, record, PRIME_SIZE);
        wb_sha256(wb_cursor_of(record, PRIME_SIZE), record + PRIME_SIZE);
        wb_put_u8(&text, '\n');
        wb_put_hex(&text, wb_cursor_of(record, sizeof record));
    }
    bool ok = text.size == 0 || write(file, text.bytes, text.size) == (ssize_t)text.size ||
              wb_fail(err, NULL, "cannot write: %s", strerror(errno));
    wb_buffer_free(&text);
    return ok;
}

static bool grow_locked(struct wb_primes *primes, size_t count, const char *path, int file,
                        struct wb_error *err) {
    struct wb_buffer text = {0};
    bool ok = wb_file_read(path, MAX_FILE_SIZE, &text, err), is_new = text.size == 0;

    if (ok && !is_new && !wb_primes_parse(primes, count, wb_buffer_cursor(&text)))
        ok = wb_fail(err, NULL, "it does not start with \"%s\"", header);
    wb_buffer_free(&text);
    size_t known = primes->list.count;
    return ok && wb_primes_grow(primes, count, err) && append(file, is_new, primes, known, err);
}

bool wb_primes_grow_cached(struct wb_primes *primes, size_t count, const char *path,
                           struct wb_error *err) {
    struct wb_error cause = {0};

    if (count <= primes->list.count)
        return true;
    int file = open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600);
    bool ok =
        (file >= 0 && flock(file, LOCK_EX) == 0) || wb_fail(&cause, NULL, "%s", strerror(errno));
    ok = ok && grow_locked(primes, count, path, file, &cause);
    if (file >= 0)
        close(file);
    return ok || wb_fail(err, NULL, "the prime pool %s: %s", path, cause.cause);
}

void wb_primes_free(struct wb_primes *primes) {
    for (size_t i = 0; i < primes->list.count; i++) {
        BN_free(primes->list.items[i].value);
        BN_free(primes->list.items[i].exponent);
    }
    free(primes->list.items);
    *primes = (struct wb_primes){0};
}

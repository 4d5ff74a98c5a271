/* Intervals as text, and the rows "RESOURCE POLICY [TARGET]" of a policy file. */
#include "base/alloc.h"
#include "base/rows.h"
#include "base/text.h"
#include "schemes/proof/dictionary.h"

#include <arpa/inet.h>
#include <inttypes.h>
#include <stdio.h>

static bool has(struct wb_cursor text, char letter) {
    return text.left != 0 && memchr(text.at, letter, text.left) != NULL;
}

/* Reads one address or AS number, as an interval. */
static bool parse_point(struct wb_cursor text, struct wb_interval *out, struct wb_error *err) {
    char host[2 * WB_PREFIX_TEXT_SIZE];
    struct wb_prefix prefix;
    uint32_t asn;

    if (!has(text, '.') && !has(text, ':')) {
        if (!wb_asn_parse(text, &asn, err))
            return false;
        *out = wb_interval_of_ases(asn, asn);
        return true;
    }
    snprintf(host, sizeof host, "%.*s/%d", WB_QUOTE(text), has(text, ':') ? 128 : 32);
    if (has(text, '\0') || !wb_prefix_parse(wb_cursor_of_text(host), &prefix, NULL))
        return wb_fail(err, NULL, "\"%.*s\" is not an address", WB_QUOTE(text));
    *out = wb_interval_of_prefix(&prefix);
    return true;
}

bool wb_interval_parse(struct wb_cursor text, struct wb_interval *out, struct wb_error *err) {
    struct wb_cursor last = text, first = text;
    struct wb_interval end;
    struct wb_prefix prefix;

    if (has(text, '/')) {
        if (!wb_prefix_parse(text, &prefix, err))
            return false;
        *out = wb_interval_of_prefix(&prefix);
        return true;
    }
    if (has(text, '-'))
        wb_take_until(&last, '-', &first);
    if (!parse_point(wb_trim(first), out, err) || !parse_point(wb_trim(last), &end, err))
        return false;
    memcpy(out->high, end.high, sizeof out->high);
    return (out->space == end.space && wb_number_compare(out->low, out->high) <= 0) ||
           wb_fail(err, NULL, "the ends of \"%.*s\" make no range", WB_QUOTE(text));
}

static const char *point_text(enum wb_space space, const uint8_t *number,
                              char text[WB_PREFIX_TEXT_SIZE]) {
    struct wb_cursor bytes = wb_cursor_of(number, WB_NUMBER_SIZE);
    uint32_t asn = 0;

    if (space != WB_SPACE_AS)
        return inet_ntop(space == WB_SPACE_IPV4 ? AF_INET : AF_INET6, number, text,
                         WB_PREFIX_TEXT_SIZE);
    wb_take_u32(&bytes, &asn);
    snprintf(text, WB_PREFIX_TEXT_SIZE, "AS%" PRIu32, asn);
    return text;
}

const char *wb_interval_text(const struct wb_interval *interval, char text[WB_INTERVAL_TEXT_SIZE]) {
    char low[WB_PREFIX_TEXT_SIZE], high[WB_PREFIX_TEXT_SIZE];
    int length = wb_interval_prefix_length(interval);

    point_text(interval->space, interval->low, low);
    point_text(interval->space, interval->high, high);
    if (interval->space != WB_SPACE_AS && length >= 0)
        snprintf(text, WB_INTERVAL_TEXT_SIZE, "%s/%d", low, length);
    else if (strcmp(low, high) == 0)
        snprintf(text, WB_INTERVAL_TEXT_SIZE, "%s", low);
    else
        snprintf(text, WB_INTERVAL_TEXT_SIZE, "%s-%s", low, high);
    return text;
}

/* 0 if the word names no policy. */
static uint8_t kind_of(struct wb_cursor word) {
    static const char *const words[][2] = {
        [WB_POLICY_DELEGATED] = {"delegate", "delegated"},
        [WB_POLICY_ASSIGNED] = {"assign", "assigned"},
        [WB_POLICY_RESERVED] = {"reserve", "reserved"},
        [WB_POLICY_UNAUTHENTICATED] = {"unauthenticated", "unauthenticated"},
    };

    for (size_t kind = WB_POLICY_DELEGATED; kind < WB_COUNT(words); kind++)
        if (wb_text_is(word, words[kind][0]) || wb_text_is(word, words[kind][1]))
            return (uint8_t)kind;
    return 0;
}

static bool fits_resource(struct wb_cursor cell) {
    return wb_cell_is_prefix(cell) || wb_interval_parse(cell, &(struct wb_interval){0}, NULL);
}

static bool fits_policy(struct wb_cursor cell) {
    return kind_of(cell) != 0;
}

static bool fits_target(struct wb_cursor cell) {
    return !fits_policy(cell);
}

enum {
    RESOURCE,
    POLICY,
    TARGET,
    COLUMN_COUNT,
};

static const struct wb_column columns[] = {
    {"resource", "resource resources interval range prefix", WB_COLUMN_REQUIRED, fits_resource},
    {"policy", "policy action", WB_COLUMN_REQUIRED, fits_policy},
    {"target", "target to", WB_COLUMN_EXPECTED, fits_target},
    {0},
};

static bool read_delegate(struct wb_cursor name, const char *folder, struct wb_proof_key *out,
                          struct wb_error *err) {
    struct wb_cursor rest = name;
    char *path = wb_take_word(&rest, "/") ? wb_format("%.*s", (int)name.left, name.at)
                                          : wb_format("%s/%.*s", folder, (int)name.left, name.at);
    struct wb_error cause = {0};
    bool is_read =
        wb_proof_key_read(path, out, &cause) || wb_fail(err, NULL, "%s: %s", path, cause.cause);

    free(path);
    return is_read;
}

static bool read_policy(const struct wb_cursor *cells, enum wb_space space, const char *folder,
                        struct wb_interval_policy *out, struct wb_error *err) {
    struct wb_cursor target = cells[TARGET];

    *out = (struct wb_interval_policy){kind_of(cells[POLICY])};
    if (out->kind == 0)
        return wb_fail(err, NULL, "\"%.*s\" is not delegate, assign, reserve or unauthenticated",
                       WB_QUOTE(cells[POLICY]));
    if (out->kind == WB_POLICY_DELEGATED)
        return target.left != 0 ? read_delegate(target, folder, &out->delegate, err)
                                : wb_fail(err, NULL, "a delegation needs a public key's file");
    if (out->kind == WB_POLICY_ASSIGNED && space != WB_SPACE_AS)
        return target.left != 0 ? wb_asn_parse(target, &out->asn, err)
                                : wb_fail(err, NULL, "addresses are assigned to an AS number");
    return target.left == 0 || wb_text_is(target, "-") ||
           wb_fail(err, NULL, "this policy has no target, but \"%.*s\" follows", WB_QUOTE(target));
}

static bool add_row(struct wb_signed_trees *dictionary, const struct wb_cursor *cells,
                    const char *folder, struct wb_error *err) {
    struct wb_interval_policy policy;
    struct wb_interval interval;

    return wb_interval_parse(cells[RESOURCE], &interval, err) &&
           read_policy(cells, interval.space, folder, &policy, err) &&
           wb_dictionary_add(dictionary, &interval, &policy, err);
}

bool wb_dictionary_add_rows(struct wb_signed_trees *dictionary, struct wb_input *input,
                            const char *folder, struct wb_error *err) {
    struct wb_rows *rows = wb_rows_open(input, (struct wb_cursor){0}, columns);
    struct wb_cursor cells[COLUMN_COUNT];
    enum wb_row_result result;
    size_t count = 0;

    while ((result = wb_rows_next(rows, cells, err)) == WB_ROW_READ) {
        if (++count > WB_MAX_POLICY_ROWS)
            wb_error_set(err, NULL, "there are more than %d rows", WB_MAX_POLICY_ROWS);
        else if (add_row(dictionary, cells, folder, err))
            continue;
        wb_rows_blame(rows, err);
        break;
    }
    wb_rows_close(rows);
    return result == WB_ROW_END && (count != 0 || wb_fail(err, NULL, "it has no rows"));
}

/* Verdicts as text. */
#include "router-ext/lib/context.h"

#include <stdio.h>

const char *wb_origin_state_name(enum wb_origin_state state) {
    static const char *const names[] = {"valid", "not-found", "invalid"};

    return (unsigned)state < WB_COUNT(names) ? names[state] : "unverified";
}

static void append(char text[WB_MESSAGE_SIZE], const char *format, ...) WB_PRINTF(2, 3);

static void append(char text[WB_MESSAGE_SIZE], const char *format, ...) {
    size_t used = strlen(text);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text + used, WB_MESSAGE_SIZE - used, format, arguments);
    va_end(arguments);
}

static void explain_origin(const struct wb_verdict *verdict, char text[WB_MESSAGE_SIZE]) {
    static const char *const bases[] = {"nothing", "table",          "attached ROA",
                                        "query",   "attached proof", "queried proof"};
    static const char *const reasons[] = {
        [WB_REASON_MATCHED] = "it matches",
        [WB_REASON_WRONG_ORIGIN] = "wrong origin: the prefix is covered by",
        [WB_REASON_TOO_LONG] = "too long: the origin is allowed only",
    };
    char prefix_text[WB_PREFIX_TEXT_SIZE];
    struct wb_prefix prefix;

    memcpy(&prefix, &verdict->vrp_prefix, sizeof prefix);
    if (verdict->reason == WB_REASON_NO_ANSWER) {
        append(text, "%s", verdict->cause);
        return;
    }
    if (verdict->reason == WB_REASON_UNCOVERED)
        append(text, "no VRP covers the prefix");
    else
        append(text, "%s %s-%u AS%u", reasons[verdict->reason],
               wb_prefix_text(&prefix, prefix_text), verdict->vrp_max_length, verdict->vrp_asn);
    append(text, " (by %s%s)", bases[verdict->basis], verdict->cached ? ", cached" : "");
}

static void explain_path(const struct wb_verdict *verdict, char text[WB_MESSAGE_SIZE]) {
    if (verdict->path == WB_PATH_INVALID && verdict->path_customer != 0)
        append(text, "; the path is invalid: the ASPA of AS%u does not list AS%u",
               verdict->path_customer, verdict->path_provider);
    else if (verdict->path == WB_PATH_INVALID)
        append(text, "; the path is invalid: it is empty, holds an AS_SET or does not start with "
                     "the neighbour");
    else if (verdict->path == WB_PATH_UNVERIFIED && verdict->origin != WB_ORIGIN_UNVERIFIED)
        append(text, "; the path is unverified: %s", verdict->cause);
}

const char *wb_verdict_explain(const struct wb_verdict *verdict, char text[WB_MESSAGE_SIZE]) {
    static const char *const faults[] = {
        [WB_EVIDENCE_MALFORMED] = "the attribute is malformed or foreign",
        [WB_EVIDENCE_UNKNOWN_ROA] = "the attached ROA is not valid at the RP",
        [WB_EVIDENCE_BAD_SIGNATURE] = "the RP's key does not verify the attached ROA",
        [WB_EVIDENCE_MISMATCH] = "the attached ROA does not allow the route",
        [WB_EVIDENCE_REFUSED] = "the attached proof is damaged, expired or under an unknown key",
        [WB_EVIDENCE_SUPERSEDED] = "the attached proof is under a superseded root",
    };

    text[0] = '\0';
    explain_origin(verdict, text);
    if (faults[verdict->evidence] != NULL)
        append(text, "; %s", faults[verdict->evidence]);
    explain_path(verdict, text);
    return text;
}

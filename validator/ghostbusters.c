#include "validator/ghostbusters.h"

#include "base/text.h"
#include "validator/der.h"

#define RULE "RFC 6493 section 5"

/* Takes the first line of the next property, and skips the lines that continue it. */
static bool take_property(struct wb_cursor *card, struct wb_cursor *line) {
    struct wb_cursor folded;
    if (!wb_take_until(card, '\n', line))
        return false;
    while (wb_der_peek(*card, ' ') || wb_der_peek(*card, '\t'))
        wb_take_until(card, '\n', &folded);
    *line = wb_trim(*line);
    return true;
}

/* A line is [GROUP "."] NAME *(";" PARAMETER) ":" VALUE (RFC 6350 section 3.3). */
static struct wb_cursor property_name(struct wb_cursor line) {
    struct wb_cursor head = {0}, name = {0}, part = {0};
    wb_take_until(&line, ':', &head);
    wb_take_until(&head, ';', &name);
    wb_take_until(&name, '.', &part);
    return name.left != 0 ? name : part;
}

static void check_card(struct wb_cursor card, struct wb_faults *faults) {
    bool has_name = false, has_contact = false, has_end = false;
    struct wb_cursor line;
    if (!take_property(&card, &line) || !wb_text_is(line, "BEGIN:VCARD")) {
        wb_faults_add(faults, RULE, "the content does not start with BEGIN:VCARD");
        return;
    }
    if (!take_property(&card, &line) || !wb_text_is(line, "VERSION:4.0"))
        wb_faults_add(faults, RULE, "the vCard's second line is not VERSION:4.0");
    while (!has_end && take_property(&card, &line)) {
        struct wb_cursor name = property_name(line);
        if (wb_text_is(line, "END:VCARD"))
            has_end = true;
        else if (wb_text_is(name, "FN"))
            has_name = true;
        else if (wb_text_is(name, "ADR") || wb_text_is(name, "TEL") || wb_text_is(name, "EMAIL"))
            has_contact = true;
        else if (!wb_text_is(name, "ORG"))
            wb_faults_add(faults, RULE, "the vCard property in \"%.*s\" is not allowed",
                          WB_QUOTE(line));
    }
    if (!has_end || wb_trim(card).left != 0)
        wb_faults_add(faults, RULE, "the content does not end with END:VCARD");
    if (!has_name)
        wb_faults_add(faults, RULE, "the vCard has no FN");
    if (!has_contact)
        wb_faults_add(faults, RULE, "the vCard has none of ADR, TEL and EMAIL");
}

bool wb_ghostbusters_parse(struct wb_cursor bytes, struct wb_signed_object *out,
                           struct wb_faults *faults) {
    size_t before = faults->count;
    wb_signed_object_parse(bytes, WB_TYPE_GHOSTBUSTERS, out, faults);
    if (out->has_content)
        check_card(out->content, faults);
    wb_signed_object_check_inherits(out, "RFC 6493 section 6", faults);
    return faults->count == before;
}

#include "roa-attach/attribute.h"

static const char rule[] = "ROA attribute";

bool wb_take_record(struct wb_cursor *records, struct wb_record *out) {
    struct wb_cursor rest = *records;

    if (!wb_take_u8(&rest, &out->type) || !wb_take_sized16(&rest, &out->value))
        return false;
    *records = rest;
    return true;
}

bool wb_attribute_open(struct wb_cursor value, struct wb_cursor *records, struct wb_error *err) {
    struct wb_record record;
    uint8_t version;

    if (!wb_take_u8(&value, &version))
        return wb_fail(err, rule, "it is empty");
    if (version != WB_ATTRIBUTE_VERSION)
        return wb_fail(err, rule, "unknown version %u", version);
    *records = value;
    while (value.left != 0)
        if (!wb_take_record(&value, &record))
            return wb_fail(err, rule, "a record runs past the end");
    return true;
}

bool wb_attribute_add(struct wb_buffer *out, size_t budget, struct wb_record record) {
    size_t before = WB_MAX(out->size, (size_t)1);

    if (before + WB_RECORD_HEADER_SIZE + record.value.left > WB_MIN(budget, (size_t)UINT16_MAX))
        return false;
    if (out->size == 0)
        wb_put_u8(out, WB_ATTRIBUTE_VERSION);
    wb_put_u8(out, record.type);
    wb_put_u16(out, (uint16_t)record.value.left);
    wb_put_cursor(out, record.value);
    return true;
}

void wb_attribute_carry_on(struct wb_buffer *out, size_t budget, struct wb_cursor received) {
    bool is_replaced[UINT8_MAX + 1] = {[WB_RECORD_ROA] = true, [WB_RECORD_ROA_HASH] = true};
    struct wb_cursor records;
    struct wb_record record;

    if (wb_attribute_open(wb_buffer_cursor(out), &records, NULL))
        while (wb_take_record(&records, &record))
            is_replaced[record.type] = true;
    if (!wb_attribute_open(received, &records, NULL))
        return;
    while (wb_take_record(&records, &record))
        if (!is_replaced[record.type])
            wb_attribute_add(out, budget, record);
}

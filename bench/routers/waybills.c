#include "bench/routers/waybills.h"

#include "base/clock.h"

static struct wb_child *start(struct wb_lab *lab, const char *command, const char *settings,
                              const char *ready, struct wb_error *err) {
    static unsigned count;
    char now[WB_TIME_TEXT_SIZE];
    const char *path =
        wb_lab_write(lab, wb_lab_text(lab, "%s-%u.conf", command, ++count), settings, err);

    if (path == NULL)
        return NULL;
    struct wb_child *child = wb_lab_start(
        lab, WB_ARGV("waybill", command, "--config", path, "--at", wb_time_text(wb_now(), now)),
        err);
    return child != NULL && wb_child_wait_for_log(child, ready, WB_LAB_PATIENCE_SECONDS, err)
               ? child
               : NULL;
}

bool wb_lab_start_rp(struct wb_lab *lab, const char *source, struct wb_lab_rp *out,
                     struct wb_error *err) {
    out->rtr = wb_lab_address(lab);
    out->query = wb_lab_address(lab);
    const char *settings =
        wb_lab_text(lab, "rtr = %s\nquery = %s\nhttp = off\nrtr-notify-interval = 0\n%s", out->rtr,
                    out->query, source);
    out->child = start(lab, "serve", settings, "serving ", err);
    return out->child != NULL;
}

/* On a loaded machine, a slow answer is not to be taken for none. */
struct wb_child *wb_lab_start_relay(struct wb_lab *lab, const struct wb_lab_rp *rp,
                                    const char *settings, struct wb_error *err) {
    return start(
        lab, "relay",
        wb_lab_text(lab, "rtr = %s\nquery = %s\nrp-timeout = %d\nattach-timeout = %d000\n%s",
                    rp->rtr, rp->query, WB_LAB_PATIENCE_SECONDS, WB_LAB_PATIENCE_SECONDS, settings),
        "ready to judge routes", err);
}

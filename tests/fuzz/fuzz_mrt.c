#include "router-ext/bgp/path.h"
#include "router-ext/mrt/mrt.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct wb_error err = {0};
    struct wb_mrt *mrt = wb_mrt_open_bytes(wb_cursor_of(data, size), &err);
    struct wb_mrt_route route;

    for (enum wb_mrt_step step; mrt && (step = wb_mrt_next(mrt, &route, &err)) != WB_MRT_END;)
        if (step == WB_MRT_ROUTE &&
            (!wb_prefix_is_canonical(&route.prefix) || !wb_bgp_path_is_sound(route.path, true)))
            abort();
    wb_mrt_close(mrt);
    return 0;
}

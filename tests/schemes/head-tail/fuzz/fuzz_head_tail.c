/* The input is a key file, and evidence for the path "2 1" from AS2 to AS3. */
#include "schemes/head-tail/lib/head_tail.h"
#include "schemes/path/specimen_table.h"
#include "schemes/path/trial.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static struct wb_trial trial;
    const struct wb_crossing route = {{WB_IPV4}, (const uint32_t[]){2, 1}, 2, 3};
    struct wb_cursor in = wb_cursor_of(data, size);
    struct wb_path_outline outline;
    struct wb_buffer onward = {0};

    if (trial.scheme == NULL && !wb_trial_open(&trial, &wb_specimen_head_tail, NULL))
        abort();
    const struct wb_router_key keys[] = {trial.keys.routers[1], trial.keys.routers[0]};
    if (wb_path_head_tail.examine(&route, in, 0, &outline, NULL) &&
        wb_path_head_tail.verify(trial.states[0], &route, in, keys, NULL))
        abort(); /* The keys are new, so this is a forgery. */
    if (size != 0 && data[0] == 1) {
        wb_trial_sign(&trial, &route, in, 1, &onward, NULL);
    } else {
        void *state = wb_path_head_tail.open(in, in, NULL);
        if (state != NULL)
            wb_path_head_tail.close(state);
    }
    wb_buffer_free(&onward);
    return 0;
}

/* One SLURM file, or two parted by a NUL. No impossible VRP is ever asserted. */
#include "rp/slurm/slurm.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const char *const paths[] = {"a", "b"};
    struct wb_cursor files[2] = {{data, 0}, {data, size}};
    struct wb_error err = {0};
    wb_take_until(&files[1], '\0', &files[0]);
    const struct wb_slurm *slurm = wb_slurm_parse(paths, files, files[1].left != 0 ? 2 : 1, &err);
    for (size_t file = 0; file < wb_slurm_file_count(slurm); file++) {
        const struct wb_batch *batch = wb_slurm_assertions(slurm, file);
        for (size_t i = 0; i < batch->vrp_count; i++) {
            if (!wb_vrp_check(&batch->vrps[i], NULL))
                abort();
            wb_slurm_vrp_filter(slurm, &batch->vrps[i]);
        }
    }
    wb_slurm_release(slurm);
    return 0;
}

#include "rp/walk/program.h"

#include <link.h>

static size_t padding(size_t size, size_t alignment) {
    return (alignment - size % alignment) % alignment;
}

static void add_build_id(struct wb_cursor notes, size_t alignment, struct wb_sha256 *hash) {
    ElfW(Nhdr) header;
    struct wb_cursor name, content;
    while (wb_take_copy(&notes, &header, sizeof header) &&
           wb_take(&notes, header.n_namesz, &name) &&
           wb_skip(&notes, padding(sizeof header + name.left, alignment)) &&
           wb_take(&notes, header.n_descsz, &content) &&
           wb_skip(&notes, padding(content.left, alignment))) {
        if (header.n_type == NT_GNU_BUILD_ID)
            wb_sha256_add(hash, content);
    }
}

/* The first object is the program itself. */
static int read_program(struct dl_phdr_info *object, size_t size, void *hash) {
    (void)size;
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
        const void *start = (const void *)(object->dlpi_addr + segment->p_vaddr);
        if (segment->p_type == PT_NOTE)
            add_build_id(wb_cursor_of(start, segment->p_memsz), segment->p_align == 8 ? 8 : 4,
                         hash);
    }
    return 1;
}

void wb_program_identify(struct wb_sha256 *hash) {
    wb_sha256_add(hash, wb_cursor_of(WB_VERSION, sizeof WB_VERSION));
    dl_iterate_phdr(read_program, hash);
}

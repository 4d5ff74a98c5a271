/* The real data that lies beside the checkout, in ../shared/data. */
#pragma once

/* The path of `name` there, valid until the next call. Skips the test if the file is missing. */
const char *shared_data(const char *name);

/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CLASSBENCH_CONVERT_H
#define UTILITIES_CLASSBENCH_CONVERT_H 1

/* Prints filters as a flow file. */

struct filter_set;

struct convert_options {
    int table_id;               /* -1 to name none. */
    const char *actions;
    int n_outputs;              /* If nonzero, instead of 'actions'. */
};

void convert_print(const struct filter_set *, const char *file_name,
                   const struct convert_options *);

#endif /* utilities/classbench/convert.h */

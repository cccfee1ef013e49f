/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_PLAIN_FORMAT_H
#define OFPROTO_BATCH_PLAIN_FORMAT_H 1

/* A fast printf() for plain formats.
 *
 * The text of a flow is put together from dozens of short formats, and the C
 * library takes longer to set up for each than to convert it. */

#include <stdarg.h>
#include <stdbool.h>

struct ds;

bool ds_put_plain_format(struct ds *, const char *format, va_list);

#endif /* ofproto-batch/lib/plain-format.h */

/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_TEXT_ENCODING_H
#define UTILITIES_TEXT_ENCODING_H 1

/* What editors, word processors and terminals do to plain text. */

#include <stddef.h>

#include "openvswitch/compiler.h"

struct ds;

const char *text_decode(struct ds *) OVS_WARN_UNUSED_RESULT;
size_t text_line_end_length(const char *);
void text_normalize_blanks(char *);

#endif /* utilities/common/text-encoding.h */

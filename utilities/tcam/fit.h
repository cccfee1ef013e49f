/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_TCAM_FIT_H
#define UTILITIES_TCAM_FIT_H 1

/* Whether a scenario's tables fit its hardware, and where the slots go. */

#include "utilities/tcam/scenario.h"

size_t fit_span(const struct scenario *, int key_bits);
void fit_allot(struct scenario *);
void fit_print(const struct scenario *);
bool fit_check(const struct scenario *);

#endif /* utilities/tcam/fit.h */

/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/ofctl/host.h"

struct ofctl_host ofctl;

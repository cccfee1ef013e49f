/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/configure.h"

#include "ofproto-batch/backends.h"
#include "ofproto-batch/commit/flow-batch.h"
#include "ofproto/ofproto-provider.h"

/* Applies the 'other_config' column of the bridge that 'ofproto' is. */
void
ofproto_batch_configure(struct ofproto *ofproto,
                        const struct smap *other_config)
{
    flow_batch_configure(ofproto->flow_batch, other_config);
    backends_configure(ofproto, other_config);
}

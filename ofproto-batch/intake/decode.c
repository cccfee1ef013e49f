/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/intake/decode.h"

#include "ofproto-batch/lib/match/flow-decoder.h"
#include "ofproto/connmgr.h"
#include "ofproto/ofproto-provider.h"

/* Decodes Flow-Mod 'oh', received on 'ofconn', into 'fm'.  Its match and
 * actions are not to be destroyed, and last until the next call.  Main thread
 * only. */
enum ofperr
decode_flow_mod(struct ofconn *ofconn, const struct ofp_header *oh,
                struct ofputil_flow_mod *fm)
{
    struct ofproto *ofproto = ofconn_get_ofproto(ofconn);
    static struct flow_decoder *decoder;

    if (!decoder) {
        decoder = flow_decoder_create();
    }
    return flow_decoder_decode(decoder, fm, oh, ofconn_get_protocol(ofconn),
                               ofproto_get_tun_tab(ofproto),
                               &ofproto->vl_mff_map,
                               u16_to_ofp(ofproto->max_ports),
                               ofproto->n_tables);
}

/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "tests/fuzz/parsers.h"

#include "dpif.h"
#include "dummy.h"
#include "ofproto-batch/bridge.h"
#include "ofproto-batch/lib/tree/worker.h"
#include "ofproto-batch/snapshot/capture.h"
#include "ofproto-batch/snapshot/checksum.h"
#include "ofproto-batch/snapshot/file.h"
#include "ofproto-batch/snapshot/port-names.h"
#include "ofproto-batch/snapshot/restore-job.h"
#include "ofproto-batch/snapshot/tlv-map.h"
#include "netdev.h"
#include "ofproto/ofproto-provider.h"
#include "openvswitch/shash.h"
#include "ovs-numa.h"
#include "ovs-rcu.h"
#include "ovs-router.h"

static void
build_nothing(struct worker_job *job OVS_UNUSED)
{
}

/* Each input takes a thread, so thread IDs soon wrap around.  LeakSanitizer
 * overlooks a thread with a reused ID, and reports what it holds as leaked, so
 * the one that stays must start first. */
static void
start_tree_worker(void)
{
    static struct worker_job job;

    worker_job_init(&job, build_nothing);
    worker_submit(&job, true, 0);
}

static struct ofproto *
get_bridge(void)
{
    static struct ofproto *ofproto;

    if (!ofproto) {
        struct shash hints = SHASH_INITIALIZER(&hints);

        dp_disallow_provider("system");
        ovs_router_disable_system_routing_table();
        ovs_numa_init();
        dummy_enable(NULL);
        ofproto_init(&hints);
        ovs_assert(!ofproto_create("br0", "dummy", &ofproto));

        /* With a port, there is something to renumber. */
        struct netdev *netdev;
        ofp_port_t number = OFP_PORT_C(2);
        ovs_assert(!netdev_open("p1", "dummy", &netdev));
        ovs_assert(!ofproto_port_add(ofproto, netdev, &number));
        netdev_close(netdev);

        start_tree_worker();
    }
    return ofproto;
}

/* Without this, hardly any input would get past the checksums. */
static void
repair(char *data, size_t size)
{
    struct snapshot_header *header = (void *) data;
    size_t ofs = sizeof *header;

    if (size < ofs) {
        return;
    }
    header->length = htonll(size);
    header->crc = snapshot_checksum(&header->length, sizeof header->length);

    while (size - ofs >= sizeof(struct snapshot_block_header)) {
        struct snapshot_block_header *block = (void *) (data + ofs);
        size_t length = MIN(ntohl(block->length), size - ofs);

        if (length < sizeof *block || length % SNAPSHOT_ALIGN) {
            break;
        }
        block->length = htonl(length);
        block->crc = snapshot_checksum(&block->length,
                                       length - sizeof block->crc);
        ofs += length;
    }
}

static void
commit_nothing(struct ofproto *ofproto OVS_UNUSED)
{
}

static void
read_outline(const char *name)
{
    struct snapshot_file file = SNAPSHOT_FILE_INITIALIZER;
    struct snapshot_records records;
    char *error = snapshot_file_read_outline(&file, name);

    snapshot_records_init(&records);
    free(error ? error : snapshot_records_decode(&records, &file));
    snapshot_records_destroy(&records);
    snapshot_file_destroy(&file);
}

/* Restores into a real bridge, and saves what that then holds. */
void
fuzz_snapshot(const uint8_t *data, size_t size)
{
    struct snapshot_file out = SNAPSHOT_FILE_INITIALIZER;
    struct ofproto *ofproto = get_bridge();
    char *copy = xmemdup(data, size);
    struct restore_result result;

    repair(copy, size);

    const char *name = fuzz_make_file(copy, size);
    struct port_names *ports = ofproto_batch_ports(ofproto);
    struct restore_options options = { .commit_pending = commit_nothing };

    read_outline(name);

    struct restore_job *job = restore_job_start(ofproto, ports, name,
                                                &options);
    restore_job_run(job, true);
    restore_job_finish(job, &result);

    if (!result.error) {
        free(snapshot_capture_encode(
                 snapshot_capture_create(ofproto, ports, result.controllers),
                 &out));
    }
    ovsrcu_quiesce();
    if (result.tlvs) {
        tlv_map_prune(ofproto, result.tlvs);
    }
    snapshot_file_destroy(&out);
    free(result.tlvs);
    free(result.error);
    free(copy);
}

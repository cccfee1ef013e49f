# SPDX-License-Identifier: Apache-2.0

# What does not need ofproto goes in the library that holds the classifier.
lib_libopenvswitch_la_SOURCES += $(ovs_batch_cls_sources)
ovs_batch_cls_sources = \
	ovs-batch/ofproto-batch/match/word-order.c \
	ovs-batch/ofproto-batch/match/word-order.h \
	ovs-batch/ofproto-batch/match/words.h \
	ovs-batch/ofproto-batch/memory/huge-page.c \
	ovs-batch/ofproto-batch/memory/huge-page.h \
	ovs-batch/ofproto-batch/memory/slab.c \
	ovs-batch/ofproto-batch/memory/slab.h \
	ovs-batch/ofproto-batch/tree/build.c \
	ovs-batch/ofproto-batch/tree/build.h \
	ovs-batch/ofproto-batch/tree/cost.c \
	ovs-batch/ofproto-batch/tree/cost.h \
	ovs-batch/ofproto-batch/tree/lookup-tree-private.h \
	ovs-batch/ofproto-batch/tree/lookup-tree.c \
	ovs-batch/ofproto-batch/tree/lookup-tree.h \
	ovs-batch/ofproto-batch/tree/match-set.c \
	ovs-batch/ofproto-batch/tree/match-set.h \
	ovs-batch/ofproto-batch/tree/prefix-trim.c \
	ovs-batch/ofproto-batch/tree/prefix-trim.h \
	ovs-batch/ofproto-batch/tree/rebuild.c \
	ovs-batch/ofproto-batch/tree/recent.c \
	ovs-batch/ofproto-batch/tree/recent.h \
	ovs-batch/ofproto-batch/tree/search-avx2.c \
	ovs-batch/ofproto-batch/tree/search-isa.h \
	ovs-batch/ofproto-batch/tree/search-portable.c \
	ovs-batch/ofproto-batch/tree/search.c \
	ovs-batch/ofproto-batch/tree/search.h \
	ovs-batch/ofproto-batch/tree/select.c \
	ovs-batch/ofproto-batch/tree/select.h \
	ovs-batch/ofproto-batch/tree/subtable-state.h \
	ovs-batch/ofproto-batch/tree/tree.h \
	ovs-batch/ofproto-batch/tree/view.c \
	ovs-batch/ofproto-batch/tree/view.h \
	ovs-batch/ofproto-batch/tree/worker.c \
	ovs-batch/ofproto-batch/tree/worker.h

lib_libopenvswitch_la_SOURCES += \
	ovs-batch/ofproto-batch/tcam/batch.c \
	ovs-batch/ofproto-batch/tcam/batch.h \
	ovs-batch/ofproto-batch/tcam/graph-build.c \
	ovs-batch/ofproto-batch/tcam/graph.c \
	ovs-batch/ofproto-batch/tcam/graph.h \
	ovs-batch/ofproto-batch/tcam/image.c \
	ovs-batch/ofproto-batch/tcam/image.h \
	ovs-batch/ofproto-batch/tcam/optimal.c \
	ovs-batch/ofproto-batch/tcam/optimal.h \
	ovs-batch/ofproto-batch/tcam/planner-dp.c \
	ovs-batch/ofproto-batch/tcam/planner-fastup.c \
	ovs-batch/ofproto-batch/tcam/planner-overlap.c \
	ovs-batch/ofproto-batch/tcam/planner-priority.c \
	ovs-batch/ofproto-batch/tcam/planner.h \
	ovs-batch/ofproto-batch/tcam/slot-block-avx2.c \
	ovs-batch/ofproto-batch/tcam/slot-block.c \
	ovs-batch/ofproto-batch/tcam/slot-block.h \
	ovs-batch/ofproto-batch/tcam/spread.c \
	ovs-batch/ofproto-batch/tcam/spread.h \
	ovs-batch/ofproto-batch/tcam/tcam-private.h \
	ovs-batch/ofproto-batch/tcam/tcam.c \
	ovs-batch/ofproto-batch/tcam/tcam.h \
	ovs-batch/ofproto-batch/tcam/write-log.c \
	ovs-batch/ofproto-batch/tcam/write-log.h

ofproto_libofproto_la_SOURCES += \
	ovs-batch/ofproto-batch/backends.c \
	ovs-batch/ofproto-batch/backends.h \
	ovs-batch/ofproto-batch/bridge-command.h \
	ovs-batch/ofproto-batch/commit/consolidate.c \
	ovs-batch/ofproto-batch/commit/consolidate.h \
	ovs-batch/ofproto-batch/commit/datapath-fence.c \
	ovs-batch/ofproto-batch/commit/datapath-fence.h \
	ovs-batch/ofproto-batch/commit/flow-batch-stats.c \
	ovs-batch/ofproto-batch/commit/flow-batch-stats.h \
	ovs-batch/ofproto-batch/commit/flow-batch.c \
	ovs-batch/ofproto-batch/commit/flow-batch.h \
	ovs-batch/ofproto-batch/commit/held-barriers.c \
	ovs-batch/ofproto-batch/commit/held-barriers.h \
	ovs-batch/ofproto-batch/commit/insert-rule.h \
	ovs-batch/ofproto-batch/commit/prefetch.c \
	ovs-batch/ofproto-batch/commit/prefetch.h \
	ovs-batch/ofproto-batch/commit/sst.c \
	ovs-batch/ofproto-batch/commit/sst.h \
	ovs-batch/ofproto-batch/commit/stop-on-error.c \
	ovs-batch/ofproto-batch/commit/stop-on-error.h \
	ovs-batch/ofproto-batch/compat.h \
	ovs-batch/ofproto-batch/configure.c \
	ovs-batch/ofproto-batch/configure.h \
	ovs-batch/ofproto-batch/memory/reclaim.c \
	ovs-batch/ofproto-batch/memory/reclaim.h \
	ovs-batch/ofproto-batch/setting.c \
	ovs-batch/ofproto-batch/setting.h \
	ovs-batch/ofproto-batch/snapshot/actions.c \
	ovs-batch/ofproto-batch/snapshot/actions.h \
	ovs-batch/ofproto-batch/snapshot/bridge-snapshot.c \
	ovs-batch/ofproto-batch/snapshot/bridge-snapshot.h \
	ovs-batch/ofproto-batch/snapshot/capture.c \
	ovs-batch/ofproto-batch/snapshot/capture.h \
	ovs-batch/ofproto-batch/snapshot/checksum.c \
	ovs-batch/ofproto-batch/snapshot/checksum.h \
	ovs-batch/ofproto-batch/snapshot/decode.c \
	ovs-batch/ofproto-batch/snapshot/decode.h \
	ovs-batch/ofproto-batch/snapshot/file.c \
	ovs-batch/ofproto-batch/snapshot/file.h \
	ovs-batch/ofproto-batch/snapshot/flow-flags.h \
	ovs-batch/ofproto-batch/snapshot/format.h \
	ovs-batch/ofproto-batch/snapshot/restore.c \
	ovs-batch/ofproto-batch/snapshot/restore.h \
	ovs-batch/ofproto-batch/snapshot/save-job.c \
	ovs-batch/ofproto-batch/snapshot/save-job.h \
	ovs-batch/ofproto-batch/snapshot/tlv-map.c \
	ovs-batch/ofproto-batch/snapshot/tlv-map.h \
	ovs-batch/ofproto-batch/tcam/bridge-tcams.c \
	ovs-batch/ofproto-batch/tcam/bridge-tcams.h \
	ovs-batch/ofproto-batch/tcam/table-tcam.c \
	ovs-batch/ofproto-batch/tcam/table-tcam.h \
	ovs-batch/ofproto-batch/tree/bridge-trees.c \
	ovs-batch/ofproto-batch/tree/bridge-trees.h

MAN_FRAGMENTS += ovs-batch/ofproto-batch/unixctl.man

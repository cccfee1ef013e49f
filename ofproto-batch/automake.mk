# SPDX-License-Identifier: Apache-2.0

# The classifier uses these, so they go in the library that holds it.
lib_libopenvswitch_la_SOURCES += $(ovs_batch_lib_sources)
ovs_batch_lib_sources = \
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
	ovs-batch/ofproto-batch/tree/word-order.c \
	ovs-batch/ofproto-batch/tree/word-order.h \
	ovs-batch/ofproto-batch/tree/worker.c \
	ovs-batch/ofproto-batch/tree/worker.h

ofproto_libofproto_la_SOURCES += \
	ovs-batch/ofproto-batch/commit/consolidate.c \
	ovs-batch/ofproto-batch/commit/consolidate.h \
	ovs-batch/ofproto-batch/commit/flow-batch.c \
	ovs-batch/ofproto-batch/commit/flow-batch.h \
	ovs-batch/ofproto-batch/commit/flow-batch-stats.c \
	ovs-batch/ofproto-batch/commit/flow-batch-stats.h \
	ovs-batch/ofproto-batch/commit/prefetch.c \
	ovs-batch/ofproto-batch/commit/prefetch.h \
	ovs-batch/ofproto-batch/commit/sst.c \
	ovs-batch/ofproto-batch/commit/sst.h \
	ovs-batch/ofproto-batch/commit/stop-on-error.c \
	ovs-batch/ofproto-batch/commit/stop-on-error.h \
	ovs-batch/ofproto-batch/configure.c \
	ovs-batch/ofproto-batch/configure.h \
	ovs-batch/ofproto-batch/setting.c \
	ovs-batch/ofproto-batch/setting.h \
	ovs-batch/ofproto-batch/tree/bridge-trees.c \
	ovs-batch/ofproto-batch/tree/bridge-trees.h

MAN_FRAGMENTS += ovs-batch/ofproto-batch/unixctl.man

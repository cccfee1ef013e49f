# SPDX-License-Identifier: Apache-2.0

# The classifier uses these, so they go in the library that holds it.
lib_libopenvswitch_la_SOURCES += \
	ovs-batch/ofproto-batch/memory/huge-page.c \
	ovs-batch/ofproto-batch/memory/huge-page.h \
	ovs-batch/ofproto-batch/memory/slab.c \
	ovs-batch/ofproto-batch/memory/slab.h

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
	ovs-batch/ofproto-batch/setting.h

MAN_FRAGMENTS += ovs-batch/ofproto-batch/unixctl.man

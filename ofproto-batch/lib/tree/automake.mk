# SPDX-License-Identifier: Apache-2.0

ovs_batch_cls_sources += \
	ovs-batch/ofproto-batch/lib/tree/build.c \
	ovs-batch/ofproto-batch/lib/tree/build.h \
	ovs-batch/ofproto-batch/lib/tree/cost.c \
	ovs-batch/ofproto-batch/lib/tree/cost.h \
	ovs-batch/ofproto-batch/lib/tree/lookup-tree-private.h \
	ovs-batch/ofproto-batch/lib/tree/lookup-tree.c \
	ovs-batch/ofproto-batch/lib/tree/lookup-tree.h \
	ovs-batch/ofproto-batch/lib/tree/match-set.c \
	ovs-batch/ofproto-batch/lib/tree/match-set.h \
	ovs-batch/ofproto-batch/lib/tree/pace.c \
	ovs-batch/ofproto-batch/lib/tree/pace.h \
	ovs-batch/ofproto-batch/lib/tree/prefix-trim.c \
	ovs-batch/ofproto-batch/lib/tree/prefix-trim.h \
	ovs-batch/ofproto-batch/lib/tree/rebuild.c \
	ovs-batch/ofproto-batch/lib/tree/recent.c \
	ovs-batch/ofproto-batch/lib/tree/recent.h \
	ovs-batch/ofproto-batch/lib/tree/search-avx2.c \
	ovs-batch/ofproto-batch/lib/tree/search-isa.h \
	ovs-batch/ofproto-batch/lib/tree/search-portable.c \
	ovs-batch/ofproto-batch/lib/tree/search.c \
	ovs-batch/ofproto-batch/lib/tree/search.h \
	ovs-batch/ofproto-batch/lib/tree/select.c \
	ovs-batch/ofproto-batch/lib/tree/select.h \
	ovs-batch/ofproto-batch/lib/tree/tree.h \
	ovs-batch/ofproto-batch/lib/tree/view.c \
	ovs-batch/ofproto-batch/lib/tree/view.h \
	ovs-batch/ofproto-batch/lib/tree/worker.c \
	ovs-batch/ofproto-batch/lib/tree/worker.h

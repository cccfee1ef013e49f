# SPDX-License-Identifier: Apache-2.0

ovs_batch_cls_sources += \
	ovs-batch/ofproto-batch/lib/memory/byte-mutex.c \
	ovs-batch/ofproto-batch/lib/memory/byte-mutex.h \
	ovs-batch/ofproto-batch/lib/memory/discard.c \
	ovs-batch/ofproto-batch/lib/memory/discard.h \
	ovs-batch/ofproto-batch/lib/memory/huge-page.c \
	ovs-batch/ofproto-batch/lib/memory/huge-page.h \
	ovs-batch/ofproto-batch/lib/memory/lean-thread.c \
	ovs-batch/ofproto-batch/lib/memory/lean-thread.h \
	ovs-batch/ofproto-batch/lib/memory/shared.c \
	ovs-batch/ofproto-batch/lib/memory/shared.h \
	ovs-batch/ofproto-batch/lib/memory/slab.c \
	ovs-batch/ofproto-batch/lib/memory/slab.h

ofproto_libofproto_la_SOURCES += \
	ovs-batch/ofproto-batch/lib/memory/heap-trim.c \
	ovs-batch/ofproto-batch/lib/memory/heap-trim.h \
	ovs-batch/ofproto-batch/lib/memory/reclaim.c \
	ovs-batch/ofproto-batch/lib/memory/reclaim.h

# SPDX-License-Identifier: Apache-2.0

ofproto_libofproto_la_SOURCES += \
	ovs-batch/ofproto-batch/commit/change-log.c \
	ovs-batch/ofproto-batch/commit/change-log.h \
	ovs-batch/ofproto-batch/commit/commit-state.h \
	ovs-batch/ofproto-batch/commit/consolidate.c \
	ovs-batch/ofproto-batch/commit/consolidate.h \
	ovs-batch/ofproto-batch/commit/cursor.c \
	ovs-batch/ofproto-batch/commit/cursor.h \
	ovs-batch/ofproto-batch/commit/expiry.c \
	ovs-batch/ofproto-batch/commit/expiry.h \
	ovs-batch/ofproto-batch/commit/flow-index.c \
	ovs-batch/ofproto-batch/commit/flow-index.h \
	ovs-batch/ofproto-batch/commit/indexer.c \
	ovs-batch/ofproto-batch/commit/indexer.h \
	ovs-batch/ofproto-batch/commit/learn-queue.c \
	ovs-batch/ofproto-batch/commit/learn-queue.h \
	ovs-batch/ofproto-batch/commit/retire.c \
	ovs-batch/ofproto-batch/commit/retire.h \
	ovs-batch/ofproto-batch/commit/rule-copy.c \
	ovs-batch/ofproto-batch/commit/rule-copy.h \
	ovs-batch/ofproto-batch/commit/rule-parts.c \
	ovs-batch/ofproto-batch/commit/rule-parts.h \
	ovs-batch/ofproto-batch/commit/scan-order.c \
	ovs-batch/ofproto-batch/commit/scan-order.h \
	ovs-batch/ofproto-batch/commit/slice.c \
	ovs-batch/ofproto-batch/commit/slice.h \
	ovs-batch/ofproto-batch/commit/stage.c \
	ovs-batch/ofproto-batch/commit/stage.h \
	ovs-batch/ofproto-batch/commit/succession.c \
	ovs-batch/ofproto-batch/commit/succession.h \
	ovs-batch/ofproto-batch/commit/transaction.c \
	ovs-batch/ofproto-batch/commit/transaction.h \
	ovs-batch/ofproto-batch/commit/trial-eviction.c \
	ovs-batch/ofproto-batch/commit/trial-eviction.h \
	ovs-batch/ofproto-batch/commit/trial.c \
	ovs-batch/ofproto-batch/commit/trial.h

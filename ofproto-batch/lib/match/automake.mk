# SPDX-License-Identifier: Apache-2.0

ovs_batch_cls_sources += \
	ovs-batch/ofproto-batch/lib/match/word-order.c \
	ovs-batch/ofproto-batch/lib/match/word-order.h \
	ovs-batch/ofproto-batch/lib/match/words.h

lib_libopenvswitch_la_SOURCES += \
	ovs-batch/ofproto-batch/lib/match/flow-decoder.c \
	ovs-batch/ofproto-batch/lib/match/flow-decoder.h \
	ovs-batch/ofproto-batch/lib/match/overlap-index.c \
	ovs-batch/ofproto-batch/lib/match/overlap-index.h \
	ovs-batch/ofproto-batch/lib/match/ternary.c \
	ovs-batch/ofproto-batch/lib/match/ternary.h \
	ovs-batch/ofproto-batch/lib/match/sparse-match.c \
	ovs-batch/ofproto-batch/lib/match/sparse-match.h

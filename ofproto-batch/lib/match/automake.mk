# SPDX-License-Identifier: Apache-2.0

ovs_batch_cls_sources += \
	ovs-batch/ofproto-batch/lib/match/word-order.c \
	ovs-batch/ofproto-batch/lib/match/word-order.h \
	ovs-batch/ofproto-batch/lib/match/words.h

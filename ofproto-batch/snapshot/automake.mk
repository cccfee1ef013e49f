# SPDX-License-Identifier: Apache-2.0

ofproto_libofproto_la_SOURCES += \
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
	ovs-batch/ofproto-batch/snapshot/file-name.c \
	ovs-batch/ofproto-batch/snapshot/file-name.h \
	ovs-batch/ofproto-batch/snapshot/file.c \
	ovs-batch/ofproto-batch/snapshot/file.h \
	ovs-batch/ofproto-batch/snapshot/flow-flags.h \
	ovs-batch/ofproto-batch/snapshot/format.h \
	ovs-batch/ofproto-batch/snapshot/generations.c \
	ovs-batch/ofproto-batch/snapshot/generations.h \
	ovs-batch/ofproto-batch/snapshot/log.c \
	ovs-batch/ofproto-batch/snapshot/log.h \
	ovs-batch/ofproto-batch/snapshot/meter-counts.c \
	ovs-batch/ofproto-batch/snapshot/meter-counts.h \
	ovs-batch/ofproto-batch/snapshot/own-file.c \
	ovs-batch/ofproto-batch/snapshot/own-file.h \
	ovs-batch/ofproto-batch/snapshot/port-names.c \
	ovs-batch/ofproto-batch/snapshot/port-names.h \
	ovs-batch/ofproto-batch/snapshot/port-refs.c \
	ovs-batch/ofproto-batch/snapshot/port-refs.h \
	ovs-batch/ofproto-batch/snapshot/records.c \
	ovs-batch/ofproto-batch/snapshot/records.h \
	ovs-batch/ofproto-batch/snapshot/renumber.c \
	ovs-batch/ofproto-batch/snapshot/renumber.h \
	ovs-batch/ofproto-batch/snapshot/restore-job.c \
	ovs-batch/ofproto-batch/snapshot/restore-job.h \
	ovs-batch/ofproto-batch/snapshot/restore.c \
	ovs-batch/ofproto-batch/snapshot/restore.h \
	ovs-batch/ofproto-batch/snapshot/save-job.c \
	ovs-batch/ofproto-batch/snapshot/save-job.h \
	ovs-batch/ofproto-batch/snapshot/tlv-map.c \
	ovs-batch/ofproto-batch/snapshot/tlv-map.h

# SPDX-License-Identifier: Apache-2.0

utilities_ovs_ofctl_SOURCES += \
	ovs-batch/utilities/check/check-flows.c \
	ovs-batch/utilities/check/check-flows.h \
	ovs-batch/utilities/check/conjunctions.c \
	ovs-batch/utilities/check/conjunctions.h \
	ovs-batch/utilities/check/example.c \
	ovs-batch/utilities/check/example.h \
	ovs-batch/utilities/check/hidden.c \
	ovs-batch/utilities/check/hidden.h \
	ovs-batch/utilities/check/implied.c \
	ovs-batch/utilities/check/implied.h \
	ovs-batch/utilities/check/names.c \
	ovs-batch/utilities/check/names.h \
	ovs-batch/utilities/check/overlaps.c \
	ovs-batch/utilities/check/overlaps.h \
	ovs-batch/utilities/check/replay.c \
	ovs-batch/utilities/check/replay.h \
	ovs-batch/utilities/check/table.c \
	ovs-batch/utilities/check/table.h

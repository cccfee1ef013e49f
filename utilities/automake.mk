# SPDX-License-Identifier: Apache-2.0

# What our programs share.
noinst_LTLIBRARIES += ovs-batch/utilities/libcommon.la
ovs_batch_utilities_libcommon_la_SOURCES = \
	ovs-batch/utilities/common/bridge-dump.c \
	ovs-batch/utilities/common/bridge-dump.h \
	ovs-batch/utilities/common/entry-text.c \
	ovs-batch/utilities/common/entry-text.h \
	ovs-batch/utilities/common/flow-file.c \
	ovs-batch/utilities/common/flow-file.h \
	ovs-batch/utilities/common/flow-findings.c \
	ovs-batch/utilities/common/flow-findings.h \
	ovs-batch/utilities/common/flow-lines.c \
	ovs-batch/utilities/common/flow-lines.h \
	ovs-batch/utilities/common/flow-parser.c \
	ovs-batch/utilities/common/flow-parser.h \
	ovs-batch/utilities/common/flow-prereqs.c \
	ovs-batch/utilities/common/flow-prereqs.h \
	ovs-batch/utilities/common/flow-spelling.c \
	ovs-batch/utilities/common/flow-spelling.h \
	ovs-batch/utilities/common/flow-warnings.c \
	ovs-batch/utilities/common/flow-warnings.h \
	ovs-batch/utilities/common/line-reader.c \
	ovs-batch/utilities/common/line-reader.h \
	ovs-batch/utilities/common/microflow.c \
	ovs-batch/utilities/common/microflow.h \
	ovs-batch/utilities/common/misread-actions.c \
	ovs-batch/utilities/common/misread-actions.h \
	ovs-batch/utilities/common/misread-flow.c \
	ovs-batch/utilities/common/misread-flow.h \
	ovs-batch/utilities/common/misread-values.c \
	ovs-batch/utilities/common/misread-values.h \
	ovs-batch/utilities/common/plain-match.c \
	ovs-batch/utilities/common/plain-match.h \
	ovs-batch/utilities/common/plain-values.c \
	ovs-batch/utilities/common/plain-values.h \
	ovs-batch/utilities/common/program.c \
	ovs-batch/utilities/common/program.h \
	ovs-batch/utilities/common/progress.c \
	ovs-batch/utilities/common/progress.h \
	ovs-batch/utilities/common/same-actions.c \
	ovs-batch/utilities/common/same-actions.h \
	ovs-batch/utilities/common/text-encoding.c \
	ovs-batch/utilities/common/text-encoding.h \
	ovs-batch/utilities/common/text-file.c \
	ovs-batch/utilities/common/text-file.h

# Packet traces are apart, so that only their readers link libpcap and zlib.
noinst_LTLIBRARIES += ovs-batch/utilities/libtrace.la
ovs_batch_utilities_libtrace_la_SOURCES = \
	ovs-batch/utilities/common/capture.c \
	ovs-batch/utilities/common/capture.h \
	ovs-batch/utilities/common/frame.c \
	ovs-batch/utilities/common/frame.h \
	ovs-batch/utilities/common/link-types.h \
	ovs-batch/utilities/common/packet-trace.c \
	ovs-batch/utilities/common/packet-trace.h \
	ovs-batch/utilities/common/pcapng-interfaces.h \
	ovs-batch/utilities/common/trace-stream.c \
	ovs-batch/utilities/common/trace-stream.h
if HAVE_LIBPCAP
ovs_batch_utilities_libtrace_la_SOURCES += \
	ovs-batch/utilities/common/link-types.c \
	ovs-batch/utilities/common/pcapng-interfaces.c
endif
ovs_batch_utilities_libtrace_la_CPPFLAGS = $(AM_CPPFLAGS) $(CAPTURE_CPPFLAGS)
ovs_batch_utilities_libtrace_la_LIBADD = $(CAPTURE_LIBS)
$(ovs_batch_utilities_libtrace_la_OBJECTS): config.status

completion_SCRIPTS += ovs-batch/utilities/ovs-batch-bashcomp.bash

include ovs-batch/utilities/controller/automake.mk
include ovs-batch/utilities/netupdate/automake.mk
include ovs-batch/utilities/cab/automake.mk
include ovs-batch/utilities/check/automake.mk
include ovs-batch/utilities/pard/automake.mk
include ovs-batch/utilities/restart/automake.mk
include ovs-batch/utilities/snapshot/automake.mk

utilities_ovs_ofctl_SOURCES += \
	ovs-batch/utilities/ofctl/commands.c \
	ovs-batch/utilities/ofctl/commands.h \
	ovs-batch/utilities/ofctl/diff-commands.c \
	ovs-batch/utilities/ofctl/diff-commands.h \
	ovs-batch/utilities/ofctl/dry-run.c \
	ovs-batch/utilities/ofctl/dry-run.h \
	ovs-batch/utilities/ofctl/flow-commands.c \
	ovs-batch/utilities/ofctl/flow-commands.h \
	ovs-batch/utilities/ofctl/flow-diff.c \
	ovs-batch/utilities/ofctl/flow-diff.h \
	ovs-batch/utilities/ofctl/flow-encoding.c \
	ovs-batch/utilities/ofctl/flow-encoding.h \
	ovs-batch/utilities/ofctl/flow-forecast.c \
	ovs-batch/utilities/ofctl/flow-forecast.h \
	ovs-batch/utilities/ofctl/flow-listing.c \
	ovs-batch/utilities/ofctl/flow-listing.h \
	ovs-batch/utilities/ofctl/flow-source.c \
	ovs-batch/utilities/ofctl/flow-source.h \
	ovs-batch/utilities/ofctl/flow-stream.c \
	ovs-batch/utilities/ofctl/flow-stream.h \
	ovs-batch/utilities/ofctl/group-commands.c \
	ovs-batch/utilities/ofctl/group-commands.h \
	ovs-batch/utilities/ofctl/group-listing.c \
	ovs-batch/utilities/ofctl/group-listing.h \
	ovs-batch/utilities/ofctl/host.c \
	ovs-batch/utilities/ofctl/host.h \
	ovs-batch/utilities/ofctl/match-key.c \
	ovs-batch/utilities/ofctl/match-key.h \
	ovs-batch/utilities/ofctl/message-file.c \
	ovs-batch/utilities/ofctl/message-file.h \
	ovs-batch/utilities/ofctl/sending.c \
	ovs-batch/utilities/ofctl/sending.h
utilities_ovs_ofctl_LDADD += \
	ovs-batch/utilities/libcommon.la \
	lib/libopenvswitch.la

bin_PROGRAMS += utilities/ovs-tcam
utilities_ovs_tcam_SOURCES = \
	ovs-batch/utilities/tcam/commands.c \
	ovs-batch/utilities/tcam/commands.h \
	ovs-batch/utilities/tcam/fit.c \
	ovs-batch/utilities/tcam/fit.h \
	ovs-batch/utilities/tcam/input.c \
	ovs-batch/utilities/tcam/input.h \
	ovs-batch/utilities/tcam/key.c \
	ovs-batch/utilities/tcam/key.h \
	ovs-batch/utilities/tcam/ovs-tcam.c \
	ovs-batch/utilities/tcam/ranges.c \
	ovs-batch/utilities/tcam/ranges.h \
	ovs-batch/utilities/tcam/renumber.c \
	ovs-batch/utilities/tcam/renumber.h \
	ovs-batch/utilities/tcam/replay.c \
	ovs-batch/utilities/tcam/replay.h \
	ovs-batch/utilities/tcam/scenario.c \
	ovs-batch/utilities/tcam/scenario.h
utilities_ovs_tcam_LDADD = \
	ovs-batch/utilities/libcommon.la \
	lib/libopenvswitch.la
man_MANS += ovs-batch/utilities/tcam/ovs-tcam.8
MAN_ROOTS += ovs-batch/utilities/tcam/ovs-tcam.8.in
CLEANFILES += ovs-batch/utilities/tcam/ovs-tcam.8

bin_PROGRAMS += utilities/ovs-classbench
utilities_ovs_classbench_SOURCES = \
	ovs-batch/utilities/classbench/convert.c \
	ovs-batch/utilities/classbench/convert.h \
	ovs-batch/utilities/classbench/filter.c \
	ovs-batch/utilities/classbench/filter.h \
	ovs-batch/utilities/classbench/headers.c \
	ovs-batch/utilities/classbench/headers.h \
	ovs-batch/utilities/classbench/hot-block.c \
	ovs-batch/utilities/classbench/hot-block.h \
	ovs-batch/utilities/classbench/mapping.c \
	ovs-batch/utilities/classbench/mapping.h \
	ovs-batch/utilities/classbench/ovs-classbench.c \
	ovs-batch/utilities/classbench/priorities.c \
	ovs-batch/utilities/classbench/priorities.h \
	ovs-batch/utilities/classbench/rng.h \
	ovs-batch/utilities/classbench/rules.c \
	ovs-batch/utilities/classbench/rules.h \
	ovs-batch/utilities/classbench/traffic.c \
	ovs-batch/utilities/classbench/traffic.h
utilities_ovs_classbench_LDADD = \
	ovs-batch/utilities/libtrace.la \
	ovs-batch/utilities/libcommon.la \
	lib/libopenvswitch.la
man_MANS += ovs-batch/utilities/classbench/ovs-classbench.8
MAN_ROOTS += ovs-batch/utilities/classbench/ovs-classbench.8.in
CLEANFILES += ovs-batch/utilities/classbench/ovs-classbench.8

# Upstream's rule for a man page does not make the directory that it goes in.
ovs-batch/utilities/tcam/ovs-tcam.8: | $(utilities_ovs_tcam_OBJECTS)
ovs-batch/utilities/classbench/ovs-classbench.8: | \
		$(utilities_ovs_classbench_OBJECTS)

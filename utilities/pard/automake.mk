# SPDX-License-Identifier: Apache-2.0

bin_PROGRAMS += utilities/ovs-pard
utilities_ovs_pard_SOURCES = \
	ovs-batch/utilities/pard/commands.c \
	ovs-batch/utilities/pard/commands.h \
	ovs-batch/utilities/pard/decider.c \
	ovs-batch/utilities/pard/decider.h \
	ovs-batch/utilities/pard/flow-key.c \
	ovs-batch/utilities/pard/flow-key.h \
	ovs-batch/utilities/pard/history.c \
	ovs-batch/utilities/pard/history.h \
	ovs-batch/utilities/pard/layout.c \
	ovs-batch/utilities/pard/layout.h \
	ovs-batch/utilities/pard/ovs-pard.c \
	ovs-batch/utilities/pard/pipeline-state.c \
	ovs-batch/utilities/pard/pipeline-state.h \
	ovs-batch/utilities/pard/pipeline.c \
	ovs-batch/utilities/pard/pipeline.h \
	ovs-batch/utilities/pard/policy.c \
	ovs-batch/utilities/pard/policy.h \
	ovs-batch/utilities/pard/record-sink.c \
	ovs-batch/utilities/pard/record-sink.h \
	ovs-batch/utilities/pard/records.c \
	ovs-batch/utilities/pard/records.h \
	ovs-batch/utilities/pard/removals.c \
	ovs-batch/utilities/pard/removals.h \
	ovs-batch/utilities/pard/selection.c \
	ovs-batch/utilities/pard/selection.h \
	ovs-batch/utilities/pard/settings.h \
	ovs-batch/utilities/pard/statistics.c \
	ovs-batch/utilities/pard/statistics.h \
	ovs-batch/utilities/pard/steering.c \
	ovs-batch/utilities/pard/steering.h \
	ovs-batch/utilities/pard/tally.c \
	ovs-batch/utilities/pard/tally.h \
	ovs-batch/utilities/pard/transition.c \
	ovs-batch/utilities/pard/transition.h \
	ovs-batch/utilities/pard/writer.c \
	ovs-batch/utilities/pard/writer.h
utilities_ovs_pard_LDADD = $(controller_libs)

pardexamplesdir = $(pkgdatadir)/examples
pardexamples_SCRIPTS = ovs-batch/utilities/pard/pard-round-robin

man_MANS += ovs-batch/utilities/pard/ovs-pard.8
MAN_ROOTS += ovs-batch/utilities/pard/ovs-pard.8.in
CLEANFILES += ovs-batch/utilities/pard/ovs-pard.8
ovs-batch/utilities/pard/ovs-pard.8: | $(utilities_ovs_pard_OBJECTS)

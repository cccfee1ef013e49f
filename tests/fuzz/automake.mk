# SPDX-License-Identifier: Apache-2.0

noinst_PROGRAMS += ovs-batch/tests/test-flow-decoder
ovs_batch_tests_test_flow_decoder_SOURCES = \
	ovs-batch/tests/fuzz/flow-mod.c \
	ovs-batch/tests/fuzz/test-flow-decoder.c
ovs_batch_tests_test_flow_decoder_LDADD = lib/libopenvswitch.la

noinst_PROGRAMS += ovs-batch/tests/test-line-reader
ovs_batch_tests_test_line_reader_SOURCES = \
	ovs-batch/tests/fuzz/flow-mod.c \
	ovs-batch/tests/fuzz/flow-text.c \
	ovs-batch/tests/fuzz/test-line-reader.c
ovs_batch_tests_test_line_reader_LDADD = \
	ovs-batch/utilities/libcommon.la \
	lib/libopenvswitch.la

fuzz_sources = \
	ovs-batch/tests/fuzz/controller.c \
	ovs-batch/utilities/pard/selection.c \
	ovs-batch/tests/fuzz/flow-mod.c \
	ovs-batch/tests/fuzz/flow-text.c \
	ovs-batch/tests/fuzz/parsers.c \
	ovs-batch/tests/fuzz/parsers.h \
	ovs-batch/tests/fuzz/snapshot.c \
	ovs-batch/utilities/cab/bucket-tree.c \
	ovs-batch/utilities/cab/carver.c \
	ovs-batch/utilities/cab/cut.c \
	ovs-batch/utilities/cab/field-space.c \
	ovs-batch/utilities/cab/pipeline.c \
	ovs-batch/utilities/cab/policy.c \
	ovs-batch/utilities/classbench/filter.c \
	ovs-batch/utilities/netupdate/ingress-match.c \
	ovs-batch/utilities/netupdate/path-file.c \
	ovs-batch/utilities/netupdate/path.c
fuzz_libs = ofproto/libofproto.la lib/libsflow.la $(controller_libs)

# For a build with clang and -fsanitize=fuzzer-no-link.
EXTRA_PROGRAMS += ovs-batch/tests/fuzz/fuzz
CLEANFILES += ovs-batch/tests/fuzz/fuzz$(EXEEXT)
ovs_batch_tests_fuzz_fuzz_SOURCES = \
	ovs-batch/tests/fuzz/libfuzzer.c $(fuzz_sources)
ovs_batch_tests_fuzz_fuzz_LDADD = ovs-batch/utilities/libtrace.la $(fuzz_libs)
ovs_batch_tests_fuzz_fuzz_LDFLAGS = $(AM_LDFLAGS) -fsanitize=fuzzer

# For any build.  Only the parsers are compiled again.
EXTRA_PROGRAMS += ovs-batch/tests/test-parsers-asan
CLEANFILES += ovs-batch/tests/test-parsers-asan$(EXEEXT)
ovs_batch_tests_test_parsers_asan_SOURCES = \
	ovs-batch/tests/fuzz/test-parsers.c \
	ovs-batch/ofproto-batch/lib/match/flow-decoder.c \
	ovs-batch/ofproto-batch/lib/match/sparse-match.c \
	ovs-batch/ofproto-batch/snapshot/actions.c \
	ovs-batch/ofproto-batch/snapshot/decode.c \
	ovs-batch/ofproto-batch/snapshot/file.c \
	ovs-batch/utilities/controller/keyword.c \
	ovs-batch/utilities/controller/packet-report.c \
	ovs-batch/utilities/controller/switch-info.c \
	$(ovs_batch_utilities_libcommon_la_SOURCES) \
	$(ovs_batch_utilities_libtrace_la_SOURCES) \
	$(fuzz_sources)
ovs_batch_tests_test_parsers_asan_CPPFLAGS = $(AM_CPPFLAGS) $(CAPTURE_CPPFLAGS)
ovs_batch_tests_test_parsers_asan_CFLAGS = $(AM_CFLAGS) $(sanitizer_flags)
ovs_batch_tests_test_parsers_asan_LDADD = $(fuzz_libs) $(CAPTURE_LIBS)

# SPDX-License-Identifier: Apache-2.0

OVS_BATCH_AT = \
	ovs-batch/tests/cab.at \
	ovs-batch/tests/cases.at \
	ovs-batch/tests/check-flows.at \
	ovs-batch/tests/classbench.at \
	ovs-batch/tests/dry-run.at \
	ovs-batch/tests/flow-batch.at \
	ovs-batch/tests/flow-file.at \
	ovs-batch/tests/flow-warnings.at \
	ovs-batch/tests/flow-index.at \
	ovs-batch/tests/install.at \
	ovs-batch/tests/limits.at \
	ovs-batch/tests/lookup-tree.at \
	ovs-batch/tests/manual.at \
	ovs-batch/tests/memory.at \
	ovs-batch/tests/monitoring.at \
	ovs-batch/tests/netupdate.at \
	ovs-batch/tests/netupdate-links.at \
	ovs-batch/tests/ovs-ofctl.at \
	ovs-batch/tests/ovs-tcam.at \
	ovs-batch/tests/pard.at \
	ovs-batch/tests/parsers.at \
	ovs-batch/tests/releases.at \
	ovs-batch/tests/transactions.at \
	ovs-batch/tests/replace-flows.at \
	ovs-batch/tests/restart.at \
	ovs-batch/tests/run-suite.at \
	ovs-batch/tests/revalidation.at \
	ovs-batch/tests/round-trip.at \
	ovs-batch/tests/snapshot.at \
	ovs-batch/tests/standard-switch.at \
	ovs-batch/tests/snapshot-file.at \
	ovs-batch/tests/tcam.at

noinst_PROGRAMS += ovs-batch/tests/test-slab
ovs_batch_tests_test_slab_SOURCES = ovs-batch/tests/test-slab.c
ovs_batch_tests_test_slab_LDADD = lib/libopenvswitch.la

noinst_PROGRAMS += ovs-batch/tests/test-plain-format
ovs_batch_tests_test_plain_format_SOURCES = ovs-batch/tests/test-plain-format.c
ovs_batch_tests_test_plain_format_LDADD = lib/libopenvswitch.la

noinst_PROGRAMS += ovs-batch/tests/test-rounds
ovs_batch_tests_test_rounds_SOURCES = \
	ovs-batch/tests/test-rounds.c \
	ovs-batch/utilities/netupdate/order-search.c \
	ovs-batch/utilities/netupdate/rounds.c
ovs_batch_tests_test_rounds_LDADD = lib/libopenvswitch.la

noinst_PROGRAMS += ovs-batch/tests/test-tcam
ovs_batch_tests_test_tcam_SOURCES = \
	ovs-batch/tests/seeds.h \
	ovs-batch/tests/tcam/test-tcam.c
ovs_batch_tests_test_tcam_LDADD = lib/libopenvswitch.la

test_lookup_tree_sources = \
	ovs-batch/tests/tree/generator.c \
	ovs-batch/tests/tree/generator.h \
	ovs-batch/tests/tree/oracle.c \
	ovs-batch/tests/tree/oracle.h \
	ovs-batch/tests/tree/table.c \
	ovs-batch/tests/tree/table.h \
	ovs-batch/tests/tree/test-lookup-tree.c

noinst_PROGRAMS += ovs-batch/tests/test-lookup-tree
ovs_batch_tests_test_lookup_tree_SOURCES = $(test_lookup_tree_sources)
ovs_batch_tests_test_lookup_tree_LDADD = lib/libopenvswitch.la

sanitizer_flags = -fsanitize=address,undefined -fno-sanitize-recover=all

# Only the classifier and our part of the library are compiled again.
EXTRA_PROGRAMS += ovs-batch/tests/test-lookup-tree-asan
CLEANFILES += ovs-batch/tests/test-lookup-tree-asan$(EXEEXT)
ovs_batch_tests_test_lookup_tree_asan_SOURCES = \
	$(test_lookup_tree_sources) $(ovs_batch_cls_sources) lib/classifier.c
ovs_batch_tests_test_lookup_tree_asan_CFLAGS = $(AM_CFLAGS) $(sanitizer_flags)
ovs_batch_tests_test_lookup_tree_asan_LDADD = lib/libopenvswitch.la

include ovs-batch/tests/fuzz/automake.mk

# Their tests are skipped only if the compiler has no sanitizers at all.
asan_programs = \
	ovs-batch/tests/test-lookup-tree-asan$(EXEEXT) \
	ovs-batch/tests/test-parsers-asan$(EXEEXT)
ovs-batch-asan:
	@if echo 'int main(void) { return 0; }' | \
	        $(CC) $(sanitizer_flags) -x c -o asan-probe - 2>/dev/null; then \
	    rm -f asan-probe; \
	    $(MAKE) $(AM_MAKEFLAGS) $(asan_programs); \
	else \
	    echo '$(CC) has no sanitizers, so their tests are skipped' >&2; \
	    rm -f $(asan_programs); \
	fi

# Upstream's macros need each suite to be called "testsuite".
ovs-batch/tests/all/testsuite: $(TESTSUITE_AT)
ovs-batch/tests/all/testsuite: ovs-batch/tests/all.at
ovs-batch/tests/quick/testsuite: ovs-batch/tests/quick.at
ovs-batch/tests/all/testsuite ovs-batch/tests/quick/testsuite: \
		package.m4 $(COMMON_MACROS_AT) $(OVS_BATCH_AT)
	$(AM_V_at)$(MKDIR_P) $(@D)
	$(AM_V_GEN)$(AUTOTEST) -I '$(srcdir)' -o $@.tmp '$(srcdir)/$(@D).at'
	$(AM_V_at)mv $@.tmp $@
CLEANFILES += ovs-batch/tests/all/testsuite ovs-batch/tests/quick/testsuite

ovs_batch_run_suite = \
	RECHECK='$(RECHECK)' '$(srcdir)/ovs-batch/build-aux/run-suite' \
	"$$PWD/$<" AUTOTEST_PATH=$(AUTOTEST_PATH):ovs-batch/tests

ovs-batch-check: ovs-batch/tests/all/testsuite $(check_DATA) $(check_SCRIPTS)
	$(ovs_batch_run_suite) -j16 $(TESTSUITEFLAGS)

ovs-batch-check-quick: ovs-batch/tests/quick/testsuite $(check_DATA) \
		tests/atlocal
	$(ovs_batch_run_suite) -j4 $(TESTSUITEFLAGS)

ovs-batch-check ovs-batch-check-quick: | ovs-batch-asan

ovs-batch-check-soak:
	PYTHONPATH='$(abs_srcdir)/ovs-batch/tests:$(abs_srcdir)/ovs-batch/bench' \
	    $(PYTHON3) -B '$(srcdir)/ovs-batch/tests/soak/run.py' --build=. \
	    $(SOAKFLAGS)

ovs-batch-check-clients: ../stock/.built
	'$(srcdir)/ovs-batch/build-aux/check-clients' ../clients . ../stock \
	    $(CLIENTS)

.PHONY: ovs-batch-asan ovs-batch-check ovs-batch-check-quick
.PHONY: ovs-batch-check-soak ovs-batch-check-clients

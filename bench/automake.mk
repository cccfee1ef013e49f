# SPDX-License-Identifier: Apache-2.0

# Stock gets the compiler and options that this build has.
../stock/.built:
	rm -rf ../stock
	cp -pR ../pristine ../stock
	options=$$(./config.status --config) && cd ../stock && ./boot.sh && \
	    eval "./configure $$options"
	$(MAKE) -C ../stock
	touch $@

EXTRA_PROGRAMS += ovs-batch/bench/bench-classifier
CLEANFILES += ovs-batch/bench/bench-classifier$(EXEEXT)
ovs_batch_bench_bench_classifier_SOURCES = \
	ovs-batch/bench/bench-classifier.c \
	ovs-batch/bench/trace.c \
	ovs-batch/bench/trace.h
ovs_batch_bench_bench_classifier_LDADD = lib/libopenvswitch.la

../stock/ovs-batch/bench/bench-classifier: ../stock/.built \
		$(ovs_batch_bench_bench_classifier_SOURCES)
	$(MKDIR_P) $(@D)
	$(LIBTOOL) --tag=CC --mode=link $(CC) $(CFLAGS) $(LDFLAGS) -o $@ \
	    -I../stock -I../stock/include -I../stock/lib \
	    -I$(srcdir)/ovs-batch $(filter %.c,$^) \
	    ../stock/lib/libopenvswitch.la $(LIBS)

CLEANFILES += ovs-batch/bench/bench-acl
ovs-batch/bench/bench-acl: ovs-batch/bench/bench-acl.c \
		ovs-batch/bench/trace.c lib/libopenvswitch.la
	if pkg-config --exists libdpdk; then \
	    $(LIBTOOL) --tag=CC --mode=link $(CC) $(CFLAGS) $(LDFLAGS) -o $@ \
	        $(DEFAULT_INCLUDES) $(AM_CPPFLAGS) $^ $(LIBS) \
	        $$(pkg-config --cflags --libs libdpdk); \
	fi

ovs-batch-bench: ovs-batch/bench/bench-classifier$(EXEEXT) \
		../stock/ovs-batch/bench/bench-classifier \
		ovs-batch/bench/bench-acl
	PYTHONPATH='$(srcdir)/ovs-batch/tests' PYTHONDONTWRITEBYTECODE=1 \
	    $(PYTHON3) '$(srcdir)/ovs-batch/bench/run.py' \
	    --ours=. --stock=../stock --output=../../bench-results $(BENCHFLAGS)

.PHONY: ovs-batch-bench

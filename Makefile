# Short names for the usual CMake runs. Each installs the Debian packages that it lacks.
SCHEMES ?= ON
JOBS ?= $(shell nproc)
NEED = packaging/install-packages.sh
CONFIGURE = cmake -G Ninja --log-level=WARNING -S .
PYTEST = tests/run-e2e.sh -n $$((2 * $(JOBS))) $(PYTEST_FLAGS)
CHECKED = -DCMAKE_BUILD_TYPE=Check -DWB_WERROR=ON

.PHONY: all install deb demo test test-build test-threads test-fuzz fuzz soak lint format clean

all:
	@$(NEED) build
	@$(CONFIGURE) -B build/release >/dev/null
	@cmake --build build/release

install: all
	cmake --install build/release

deb:
	@$(NEED) build deb
	@$(CONFIGURE) -B build/deb -DCMAKE_INSTALL_PREFIX=/usr >/dev/null
	@cmake --build build/deb
	@cd build/deb && cpack

demo: all
	@$(NEED) demo
	@build/release/waybill demo

test-build:
	@$(NEED) build deb demo test
	@$(CONFIGURE) -B build/test $(CHECKED) -DWB_TESTS=ON -DWB_SANITIZE=address,undefined \
		-DWB_SCHEMES=$(SCHEMES) >/dev/null
	@cmake --build build/test

test: test-build
	ctest --test-dir build/test -j $(JOBS) --output-on-failure
	$(PYTEST)

# The threaded code under ThreadSanitizer. This build also shows that the core needs no scheme.
# test_store makes LMDB fault, which leaves the dead database's lock held: TSan would take that for
# a wrong lock order.
THREADED_TESTS = serve serve_polling rtr query_server http source library_modes library_faults \
	fetch_validate
test-threads:
	@$(NEED) build demo test
	@$(CONFIGURE) -B build/threads $(CHECKED) -DWB_TESTS=ON -DWB_SANITIZE=thread \
		-DWB_SCHEMES=OFF >/dev/null
	@cmake --build build/threads --target waybill tools test_store test_walk_incremental
	TSAN_OPTIONS=detect_deadlocks=0 build/threads/tests/test_store
	build/threads/tests/test_walk_incremental
	WB_BUILD=build/threads $(PYTEST) $(THREADED_TESTS:%=tests/e2e/test_%.py) \
		-k 'not real_files and not level_off'

# Every libFuzzer target: briefly and from a fixed seed, or for WB_FUZZ_SECONDS each.
test-fuzz:
	@$(NEED) build test fuzz
	@CC=clang $(CONFIGURE) -B build/fuzz $(CHECKED) -DWB_FUZZ=ON \
		-DWB_SANITIZE=address,undefined >/dev/null
	@cmake --build build/fuzz --target fuzzers waybill tools
	WB_BUILD=build/fuzz tests/run-e2e.sh -n $(JOBS) tests/fuzz/run_fuzzers.py

fuzz:
	WB_FUZZ_SECONDS=$${WB_FUZZ_SECONDS:-300} $(MAKE) test-fuzz

# The long forms of the tests that kill, damage and draw at random.
soak:
	WB_KILLS=200 WB_SEEDS=25 $(MAKE) test PYTEST_FLAGS=--timeout=3600

lint:
	@$(NEED) build test lint
	@$(CONFIGURE) -B build/test $(CHECKED) -DWB_TESTS=ON -DWB_SANITIZE=address,undefined \
		-DWB_SCHEMES=ON >/dev/null
	.ci/lint

format:
	git ls-files '*.c' '*.h' | xargs clang-format -i
	black -q .

clean:
	rm -rf build

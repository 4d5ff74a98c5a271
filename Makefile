# Short names for the usual CMake runs. Each installs the Debian packages that it lacks.
JOBS ?= $(shell nproc)
NEED = packaging/install-packages.sh
CONFIGURE = cmake -G Ninja --log-level=WARNING -S .
CHECKED = -DCMAKE_BUILD_TYPE=Check -DWB_WERROR=ON

.PHONY: all install deb demo test test-build lint format clean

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
	@$(CONFIGURE) -B build/test $(CHECKED) -DWB_TESTS=ON -DWB_SANITIZE=address,undefined >/dev/null
	@cmake --build build/test

test: test-build
	ctest --test-dir build/test -j $(JOBS) --output-on-failure
	tests/run-e2e.sh -n $$((2 * $(JOBS)))

lint:
	@$(NEED) build test lint
	@$(CONFIGURE) -B build/test $(CHECKED) -DWB_TESTS=ON -DWB_SANITIZE=address,undefined >/dev/null
	.ci/lint

format:
	git ls-files '*.c' '*.h' | xargs clang-format -i
	black -q .

clean:
	rm -rf build

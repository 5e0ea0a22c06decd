# The usual tasks, in front of CMake. Each installs the Debian packages that it lacks. See docs/installing.md.
#
#   make                 the library, build/libpetscgmg.so, and all else that is installed
#   make demo            a 3D Poisson problem, by gmg and by PCMG
#   make examples        the programs in build/examples
#   make test            the tests and examples; ONLY="a_test example_b" picks programs
#   make test-variants   the same on Debian's three PETSc builds; or test-int64, test-complex
#   make test-variants-short   a short run on those two
#   make test-debug      a short run on PETSc's debugging build, which checks locks and collective calls
#   make test-newest     a short run on the newest PETSc of conda-forge; or test-release-3.21
#   make test-releases   the same on every release from 3.19 on
#   make test-install    uses an installed copy from outside the checkout, in C, Fortran and Python
#   make test-from-git   gets the last commit by FetchContent and by pip, and uses it
#   make sanitize        the tests, checked for bad addresses, undefined behaviour and leaks
#   make test-contract   the same for the tests of PETSc's contract alone, in a build that compiles quickly
#   make soak            the seeded property tests on many more seeds; SEEDS=10000 call sequences
#   make lint            clang-format, clang-tidy and mypy; `make format` applies the first
#   make benchmark       builds and runs the benchmarks
#   make benchmark-candidates   the default method's time over that of the best candidate
#   make install         into $(DESTDIR)$(PREFIX)
#   make check           solves a problem with the copy in $(PREFIX); MPIEXEC=srun names the launcher
#   make uninstall       removes it
#   make package         a Debian package, in build/
#   make clean

BUILD ?= build
PREFIX ?= /usr/local
SLEPC ?= AUTO
WERROR ?= OFF
UNITY ?= ON
OPTIMIZE ?= -O3
SEEDS ?= 10000
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
chosen_python := $(if $(PYTHON),'-DPETSCGMG_PYTHON=$(shell command -v $(PYTHON))')
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
export PETSC_DIR PETSC_ARCH SLEPC_DIR SLEPC DESTDIR MPIEXEC

# $(call configure,ON) also configures the tests, which need GoogleTest. A folder that has them keeps them.
has_tests = $(if $(shell grep -s 'PETSCGMG_TESTS=ON' $(BUILD)/settings),ON,OFF)
configure = scripts/configure $(BUILD) -DPETSCGMG_TESTS=$(1) -DPETSCGMG_SLEPC=$(SLEPC) -DPETSCGMG_WERROR=$(WERROR) \
  -DPETSCGMG_UNITY=$(UNITY) '-DPETSC_DIR=$(PETSC_DIR)' '-DPETSC_ARCH=$(PETSC_ARCH)' '-DSLEPC_DIR=$(SLEPC_DIR)' \
  '-DCMAKE_CXX_FLAGS_RELEASE=$(OPTIMIZE) -DNDEBUG' $(chosen_python) $(CMAKE_FLAGS)
compile = cmake --build $(BUILD) --parallel $(JOBS) --target
space := $() $()
contract_tests = $(basename $(notdir $(wildcard tests/*_contract_test.cpp))) call_sequences_test
programs = $(if $(ONLY),($(subst $(space),|,$(strip $(ONLY))))\.)
run_tests = ctest --test-dir $(BUILD) --parallel $(JOBS) --output-on-failure --no-tests=error
sanitized = BUILD=$(BUILD)-sanitize CMAKE_FLAGS='-DPETSCGMG_SANITIZE=ON $(CMAKE_FLAGS)'

# The build that compiles fastest: unoptimised, in groups, and with the kernels for this machine's instruction set alone.
quick_flags = -O0 -march=native -DHWY_COMPILE_ONLY_STATIC
quick = OPTIMIZE='$(quick_flags)' UNITY=ON
# A short run: each kind of solver, and each language.
short = example_poisson example_convection_diffusion example_elasticity example_nonlinear example_plate fortran_test \
  compare_test
release = $(abspath $(BUILD)-releases/$(1))

MAKEFLAGS += --no-print-directory
.NOTPARALLEL:
.PHONY: library demo examples test test-variants test-int64 test-complex test-variants-short test-debug test-newest \
  test-releases test-install test-from-git sanitize test-contract soak lint format benchmark benchmark-candidates \
  install check uninstall package clean configured configured-for-tests

library: configured
	@$(compile) petscgmg_all

demo: configured
	@$(compile) example_poisson
	$(BUILD)/examples/poisson -dim 3 -n 129

examples: configured
	@$(compile) examples

test: configured-for-tests
	@$(compile) $(or $(ONLY),all)
	$(run_tests) -R '^$(programs)'

test-variants: test test-int64 test-complex

test-int64:
	@scripts/require int64
	@$(MAKE) test BUILD=$(BUILD)-int64 PETSC_DIR=/usr/lib/petscdir/petsc64-real PETSC_ARCH= SLEPC_DIR= SLEPC=OFF

test-complex:
	@scripts/require complex
	@$(MAKE) test BUILD=$(BUILD)-complex PETSC_DIR=/usr/lib/petscdir/petsc-complex PETSC_ARCH= \
	  SLEPC_DIR=/usr/lib/slepcdir/slepc-complex

test-variants-short:
	@$(MAKE) test-int64 $(quick) ONLY='$(short) foreign_petsc'
	@$(MAKE) test-complex $(quick) ONLY='$(short) foreign_petsc example_helmholtz example_eigenmodes'

test-debug:
	@scripts/require debug
	@$(MAKE) test $(quick) BUILD=$(BUILD)-debug PETSC_DIR=$$(echo /usr/lib/petscdir/petsc3*/*-real-debug) PETSC_ARCH= \
	  SLEPC_DIR= SLEPC=OFF ONLY='$(or $(ONLY),$(short) example_sinking_ball pc_contract_test)'

test-newest: test-release-newest

# The release's programs come last on the path: the Fortran compiler is its own, and the C++ compiler the system's.
test-release-%:
	scripts/conda-petsc $(call release,$*)/petsc $*
	@PATH="$$PATH:$(call release,$*)/petsc/bin" $(MAKE) test test-install $(quick) BUILD=$(call release,$*)/build \
	  PETSC_DIR=$(call release,$*)/petsc PETSC_ARCH= SLEPC_DIR= SLEPC=ON \
	  ONLY='$(or $(ONLY),$(short) example_eigenmodes example_membrane python_test)'

test-releases: test-newest
	@newest=$$(sed -n 's/^Version: 3\.\([0-9]*\).*/\1/p' $(call release,newest)/petsc/lib/pkgconfig/PETSc.pc) && \
	  $(MAKE) --keep-going $$(seq -f test-release-3.%g 19 $$((newest - 1)))

test-install: configured-for-tests library
	@scripts/require package
	tests/consumer/installed $(BUILD)

test-from-git: configured-for-tests
	@scripts/require git pip
	CMAKE_BUILD_PARALLEL_LEVEL=$(JOBS) tests/consumer/from-git $(BUILD) -DPETSCGMG_UNITY=ON \
	  '-DCMAKE_CXX_FLAGS_RELEASE=$(quick_flags)'

sanitize:
	@$(MAKE) test $(sanitized) OPTIMIZE='-O1 -g1'

test-contract:
	@$(MAKE) test $(sanitized) OPTIMIZE='$(quick_flags) -g1' UNITY=ON ONLY='$(or $(ONLY),$(contract_tests))'

soak: configured-for-tests
	@$(compile) $(or $(ONLY),soak_programs)
	SEEDS=$(SEEDS) $(run_tests) -C soak -R '^soak\.$(programs)'

lint: configured-for-tests
	@scripts/require lint plot
	@cmake $(BUILD) >/dev/null
	$(PYTHON) scripts/lint.py --build $(BUILD) --jobs $(JOBS) $(FILES)

format:
	@scripts/require lint
	$(PYTHON) scripts/lint.py --format

benchmark: configured-for-tests
	@scripts/require plot
	@$(compile) benchmarks
	$(if $(wildcard benchmarks/run.py),$(PYTHON) benchmarks/run.py $(ARGS))

benchmark-candidates: configured-for-tests
	@$(compile) benchmark_candidates
	$(BUILD)/benchmarks/candidates $(ARGS)

install: library
	cmake --install $(BUILD) --prefix '$(PREFIX)'

check:
	@tools/check/run '$(DESTDIR)$(PREFIX)' $(BUILD)

uninstall:
	@scripts/uninstall '$(DESTDIR)$(PREFIX)'

package: library
	@scripts/require package
	cd $(BUILD) && cpack

clean:
	rm -rf $(BUILD) $(BUILD)-int64 $(BUILD)-complex $(BUILD)-debug $(BUILD)-sanitize $(BUILD)-releases

configured:
	@scripts/require build
	@$(call configure,$(has_tests))

configured-for-tests:
	@scripts/require build test
	@$(call configure,ON)

# Everything is built under _build/. Only `install` writes to your own R library.

# A folder of public data sets. Without it, the tests that need them are skipped.
DATA ?= ../shared/data

# What `bench` and `studies` run, and the releases that `bench` and `promises` compare with.
# The large jobs are apart: `make bench BENCHES="replicates absorb variants scaling memory"`.
BENCHES ?= earlier speed guard staggered gaps factors bootstrap long surveys
STUDIES ?= stress tests feedback adoption imputation benchmarks envelope bootstrap comparisons \
  overidentification stability instruments holes real_panels paper
EARLIER ?= 3880c50 f2935af e38dbd1

# Where there is micromamba, `test` also runs on this R from conda-forge. `MICROMAMBA=` stops that.
export MICROMAMBA ?= $(shell command -v micromamba)
NEWER_R ?= $(CURDIR)/_build/r-4.5
NEWER_LANE := $(if $(MICROMAMBA),test-newer-r)

# What `platforms` tries.
PLATFORMS ?= oldest apple arm arm-r windows
# The R tests that `arm-r` runs, by their file names. Empty runs them all.
export ARM_TESTS ?= ^(transcription|cr2)$$

BUILD := $(CURDIR)/_build
VERSION := $(shell sed -n 's/^Version: //p' DESCRIPTION)
TARBALL := _build/factorlasso_$(VERSION).tar.gz
WITH_BUILD := R_LIBS="$(BUILD)/library$${R_LIBS:+:$$R_LIBS}"
WITH_RUST = FACTORLASSO_RUST_LIBRARY="$(CARGO_TARGET_DIR)/$(CARGO_BUILD_TARGET)/release/libfactorlasso.a"
RECORDING = FACTORLASSO_REPORTER="$(CURDIR)/tools/reporter.R" FACTORLASSO_SKIPS="$(BUILD)/skips-$1.csv"

export PATH := $(PATH):$(HOME)/.cargo/bin
export CARGO_TARGET_DIR ?= $(BUILD)/target
export FACTORLASSO_DATA := $(if $(filter /%,$(firstword $(DATA))),,$(CURDIR)/)$(DATA)

.PHONY: demo test install dist bench studies vignettes man wrappers library clean
.PHONY: lint test-rust test-r test-newer-r test-configure check newer-r promises installs platforms
.NOTPARALLEL:

demo: setup-demo library
	$(WITH_BUILD) Rscript tools/demo.R

# Two lanes run side by side. The second one's output is shown at the end.
test: setup-test library
	rm -f _build/skips-*.csv
	$(MAKE) -o library lint test-rust test-configure $(NEWER_LANE) >_build/second.log 2>&1 & lane=$$!; \
	$(MAKE) -o library check; status=$$?; \
	wait $$lane || status=1; cat _build/second.log; exit $$status
	Rscript tools/compare-skips.R _build/skips-check.csv $(if $(NEWER_LANE),_build/skips-newer.csv)

install: dist
	Rscript tools/install.R $(TARBALL)

dist: setup-dist library
	$(WITH_RUST) sh tools/dist.sh _build

bench: setup-bench library $(EARLIER:%=_build/earlier/%)
	for script in $(BENCHES); do \
	  FACTORLASSO_RELEASED="$$(printf '$(BUILD)/earlier/%s:' $(EARLIER))" $(WITH_BUILD) \
	    OPENBLAS_NUM_THREADS=1 Rscript bench/$$script.R || exit 1; \
	done

_build/earlier/%:
	rm -rf $@.source && mkdir -p $@.source/library
	git archive $* | tar xf - -C $@.source
	R CMD INSTALL --library=$@.source/library $@.source
	mv $@.source/library $@ && rm -rf $@.source

studies: setup-studies library
	for script in $(STUDIES); do \
	  $(WITH_BUILD) OPENBLAS_NUM_THREADS=1 Rscript studies/$$script.R || exit 1; \
	done

# The three vignettes on public data, from the files in DATA, and the README's figure.
vignettes: setup-dist library
	$(WITH_BUILD) Rscript tools/precompute.R "$(FACTORLASSO_DATA)"

man: setup-test
	Rscript -e 'roxygen2::roxygenise(load_code = "source")'

# R/extendr-wrappers.R, after a change to the bindings' routines.
wrappers: library
	$(WITH_BUILD) Rscript tools/wrappers.R

library:
	mkdir -p _build/library
	FACTORLASSO_TARGET_DIR="$(CARGO_TARGET_DIR)" R CMD INSTALL --library=_build/library .

lint: library
	cargo fmt --all --check --manifest-path src/rust/Cargo.toml
	cargo clippy --locked --workspace --manifest-path src/rust/Cargo.toml --all-targets -- -D warnings
	grep -qx 'version = 3' src/rust/Cargo.lock || { echo "Cargo.lock must stay at version 3"; exit 1; }
	$(WITH_BUILD) Rscript tools/lint.R

test-rust:
	cargo test --locked --package factorlasso-core --manifest-path src/rust/Cargo.toml

# The R tests alone, or those whose file names match FILTER. `check` runs them too.
test-r: library
	$(WITH_BUILD) Rscript -e 'testthat::test_local(filter = "$(FILTER)", load_package = "installed")'

# The same on R 4.5, beside the packages that Debian lacks.
test-newer-r: library newer-r
	$(WITH_RUST) $(call RECORDING,newer) sh tools/test-newer-r.sh "$(NEWER_R)" "$(FILTER)"

newer-r:
	sh tools/setup-newer-r.sh "$(NEWER_R)"

test-configure:
	sh tools/test-configure.sh

check: dist
	$(call RECORDING,check) sh tools/check-release.sh $(TARBALL)

# These three are too slow for `test`.
promises: setup-bench library $(EARLIER:%=_build/earlier/%)
	for release in $(EARLIER); do \
	  $(WITH_BUILD) Rscript tools/check-promises.R _build/earlier/$$release || exit 1; \
	done

installs: setup-installs dist $(if $(MICROMAMBA),newer-r)
	sh tools/check-installs.sh $(TARBALL) $(if $(MICROMAMBA),"$(NEWER_R)")

platforms: setup-platforms
	for platform in $(PLATFORMS); do sh tools/check-platform.sh $$platform || exit 1; done

clean:
	rm -rf _build src/*.o src/*.so

setup-%:
	@sh tools/setup.sh $*

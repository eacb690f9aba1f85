# Everything is built under _build/. Only `install` writes to your own R library.

# A folder of public data sets. Without it, the tests that need them are skipped.
DATA ?= ../shared/data

# What `bench` and `studies` run, and the commit that `bench` compares with.
BENCHES ?= speed guard gaps replicates absorb variants scaling memory earlier
STUDIES ?= stress instruments holes real_panels paper
EARLIER ?= e38dbd1

BUILD := $(CURDIR)/_build
VERSION := $(shell sed -n 's/^Version: //p' DESCRIPTION)
TARBALL := _build/factorlasso_$(VERSION).tar.gz
WITH_BUILD := R_LIBS="$(BUILD)/library$${R_LIBS:+:$$R_LIBS}"
CARGO_FLAGS := --locked --workspace --manifest-path src/rust/Cargo.toml

export PATH := $(PATH):$(HOME)/.cargo/bin
export CARGO_TARGET_DIR ?= $(BUILD)/target
export FACTORLASSO_DATA := $(if $(filter /%,$(firstword $(DATA))),,$(CURDIR)/)$(DATA)

.PHONY: demo test install dist bench studies vignettes man wrappers library lint test-rust test-r check clean
.NOTPARALLEL:

demo: setup-demo library
	$(WITH_BUILD) Rscript tools/demo.R

# Two lanes run side by side. The second one's output is shown at the end.
test: setup-test library
	$(MAKE) -o library lint test-rust >_build/lint.log 2>&1 & lane=$$!; \
	$(MAKE) check; status=$$?; \
	wait $$lane || status=1; cat _build/lint.log; exit $$status

install: dist
	Rscript tools/install.R $(TARBALL)

dist: setup-dist
	FACTORLASSO_TARGET_DIR="$(CARGO_TARGET_DIR)" sh tools/dist.sh _build

bench: setup-bench library _build/earlier/$(EARLIER)
	for script in $(BENCHES); do \
	  FACTORLASSO_RELEASED="$(BUILD)/earlier/$(EARLIER)" $(WITH_BUILD) OPENBLAS_NUM_THREADS=1 \
	    Rscript bench/$$script.R || exit 1; \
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
	cargo check $(CARGO_FLAGS) --all-targets
	cargo clippy $(CARGO_FLAGS) --all-targets -- -D warnings
	grep -qx 'version = 3' src/rust/Cargo.lock || { echo "Cargo.lock must stay at version 3"; exit 1; }
	$(WITH_BUILD) Rscript tools/lint.R

test-rust:
	cargo test --locked --package factorlasso-core --manifest-path src/rust/Cargo.toml

# The R tests alone, or those whose file names match FILTER. `check` runs them too.
test-r: library
	$(WITH_BUILD) Rscript -e 'testthat::test_local(filter = "$(FILTER)", load_package = "installed")'

check: dist
	sh tools/check-release.sh $(TARBALL)

clean:
	rm -rf _build src/*.o src/*.so

setup-%:
	@sh tools/setup.sh $*

# Checks the proof. Everything that Coq writes goes under build/.

SOURCES := $(wildcard */*.v)

.PHONY: all model clean

# Fails unless Coq finds each theorem of Assumptions.v closed.
all: build/Makefile
	$(MAKE) -C build
	coqc -q -R build Gc0 -o build/Assumptions.vo -no-glob Assumptions.v > build/assumptions.txt
	@cat build/assumptions.txt
	test "$$(sort -u build/assumptions.txt)" = "Closed under the global context"

# Only what tests/model needs.
model: build/Makefile
	$(MAKE) -C build Language/Run.vo

build/Makefile: $(SOURCES) Makefile
	mkdir -p build
	cp -pu --parents $(SOURCES) build
	cd build && coq_makefile -R . Gc0 $(SOURCES) -o Makefile

clean:
	rm -rf build

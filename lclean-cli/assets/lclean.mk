# lclean for make projects. Include it after the first target of a GNU Makefile. It adds:
#   make lclean        proves and prints the verdicts
#   make lclean-gate   fails on dead branches
#   make lclean-cover  builds with instrumentation, runs the tests, prints their coverage and cleans up
LCLEAN ?= lclean
LCLEAN_TEST_TARGET ?= check
LCLEAN_CLEAN_TARGET ?= clean

.PHONY: lclean lclean-gate lclean-cover

compile_commands.json: $(MAKEFILE_LIST)
	$(MAKE) $(LCLEAN_CLEAN_TARGET)
	+$(LCLEAN) record -- $(MAKE)

lclean: compile_commands.json
	$(LCLEAN) check

lclean-gate: compile_commands.json
	$(LCLEAN) check --deny infeasible

lclean-cover:
	$(MAKE) $(LCLEAN_CLEAN_TARGET)
	+$(LCLEAN) cover -- $(MAKE) CC="$(LCLEAN) cc $(CC)" $(LCLEAN_TEST_TARGET); \
	status=$$?; $(MAKE) $(LCLEAN_CLEAN_TARGET); exit $$status

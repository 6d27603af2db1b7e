# `make check` builds and runs the tests in this folder. It honours CC, CFLAGS and LDFLAGS.
# Tests for Unity need UNITY, the folder of unity.c.

.PHONY: check clean
check:

# The options of a unit spell these two by name.
HASH := \#
SEMICOLON := ;

# Each of these adds one program, with the compiler and the options of its unit.
include $(wildcard *_test.mk)

CHOSEN = $(if $(filter default undefined,$(origin CC)),$(COMPILER),$(CC))
# With these, each call of the library stays a call that a stub can take, and the tests' casts are defined.
NEEDED = -w @ADDED@ $(if $(STUBS_OUT),-O0)
UNITY_FOLDER = $(or $(UNITY),$(error set UNITY to the folder of unity.c))
FOR_UNITY = $(if $(USES_UNITY),-I'$(UNITY_FOLDER)')
SHARED = support.c $(if $(USES_UNITY),support_unity.c '$(UNITY_FOLDER)/unity.c')

.PHONY: $(PROGRAMS) $(PROGRAMS:%=check-%)
check: $(PROGRAMS:%=check-%)

$(PROGRAMS): %:
	$(SETTINGS) $(CHOSEN) $(OPTIONS) $(FOR_UNITY) $(CFLAGS) $(NEEDED) -c $*.c -o $*.o
	$(CHOSEN) $(FOR_UNITY) $(CFLAGS) -w -fno-lto $*.o $(SHARED) $(LDFLAGS) -lm -o $*

$(PROGRAMS:%=check-%): check-%: %
	./$*
	@for test in $(ALONE); do ./$* $$test || exit; done

clean:
	rm -f $(PROGRAMS) *.o *.gcda *.gcno

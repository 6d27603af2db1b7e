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
# With these, each call stays a call that a stub can take, and the tests' casts are defined.
NEEDED = -w @ADDED@
UNITY_FOLDER = $(or $(UNITY),$(error set UNITY to the folder of unity.c))
FOR_UNITY = $(if $(USES_UNITY),-I'$(UNITY_FOLDER)')
SHARED = support.c $(if $(USES_UNITY),support_unity.c '$(UNITY_FOLDER)/unity.c')
# What a program may use without a stub. A call that was added to the code later must not run on made-up inputs.
ALLOWED = $(REAL) memcpy memmove memset memcmp 'support_.*' 'Unity.*' _GLOBAL_OFFSET_TABLE_ '__[a-z]*san.*' '__gcov.*' \
  '_*llvm_.*' '__st[ao][rp]t*_.*' '__stack_chk_.*' __tls_get_addr '_*mcount' __fentry__ '__cyg_.*' '__[a-z]*[sdtx][ifc][0-9]'

.PHONY: $(PROGRAMS) $(PROGRAMS:%=check-%)
check: $(PROGRAMS:%=check-%)

$(PROGRAMS): %:
	$(SETTINGS) $(CHOSEN) $(OPTIONS) $(FOR_UNITY) $(CFLAGS) $(NEEDED) -c $*.c -o $*.o
	@if nm -P -u $*.o | cut -d' ' -f1 | grep -vx $(ALLOWED:%=-e %); then \
	  echo '$*.c has no stub for these; add one, or add the name to REAL in $*.mk' >&2; exit 1; fi
	$(CHOSEN) $(FOR_UNITY) $(CFLAGS) -w -fno-lto $*.o $(SHARED) $(LDFLAGS) -lm -o $*

$(PROGRAMS:%=check-%): check-%: %
	./$*
	@for test in $(ALONE); do ./$* $$test || exit; done

clean:
	rm -f $(PROGRAMS) $(PROGRAMS:=.o) $(PROGRAMS:=*.gcda) $(PROGRAMS:=*.gcno)

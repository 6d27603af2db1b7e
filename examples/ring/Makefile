CFLAGS = -std=c99 -O2 -Wall -Wextra -Werror

ring_test: ring_test.o ring.o

ring_test.o ring.o: ring.h

.PHONY: check clean

check: ring_test
	./ring_test

clean:
	rm -f ring_test *.o

# In your own project, write `lclean generate make > lclean.mk` and include that.
-include $(firstword $(wildcard lclean.mk ../../lclean-cli/assets/lclean.mk))

/* What the tests in this folder share. It includes nothing, so that it cannot clash with the code under test. */
#ifndef SUPPORT_H
#define SUPPORT_H

#ifndef NULL
#define NULL ((void *)0)
#endif
#define SUPPORT_ALIGNED __attribute__((__aligned__(16)))

/* Within this file alone, the symbol stands for the stub. */
#define REPLACE(symbol, stub) __asm__(".set " #symbol ", " #stub)

/* A stub returns zero and writes nothing, unless the test says otherwise. Calls and arguments count from 1. */
#define RETURNS(stub, call, type, value) support_plan(#stub, call, 0, 0, &(type){value}, sizeof(type))
#define WRITES(stub, call, argument, offset, type, value) \
  support_plan(#stub, call, argument, offset, &(type){value}, sizeof(type))
#define WRITES_MEMBER(stub, call, argument, type, member, value)         \
  support_plan(#stub, call, argument, __builtin_offsetof(type, member), \
               &(__typeof__(((type *)0)->member)){value}, sizeof((type *)0)->member)
/* The call of malloc, calloc, realloc or strdup returns NULL. */
#define FAILS(allocator, call) support_plan(#allocator, call, 0, 0, "", 1)
/* The call does not return, which ends a function that never would. */
#define STOPS(stub, call) support_plan(#stub, call, -1, 0, "", 1)
#define CALLS(stub) support_calls(#stub)
/* In a stub: the address of its result, and then its arguments. */
#define ANSWER(stub, ...) support_answer(#stub, (volatile void *[]){__VA_ARGS__})

/* Until the test ends, a function of the unit itself jumps to its stub. It needs x86-64 and -O0. */
#define STUB_OUT(function) support_divert((void (*)(void))function, (void (*)(void))stub_##function)
/* The variable gets its value back after the test. */
#define PRESERVE(variable) support_preserve(&(variable), sizeof(variable))
/* Plain memory stands in for a device. */
#define MAP_REGISTERS(address, size) support_map(address, size)

/* A timer sets the variable while a loop waits for it, as an interrupt or a device would. Waits count from 1. */
#define DURING_WAIT(wait, variable, value) \
  support_set_later(wait, &(variable), &(__typeof__(variable)){value}, sizeof(variable))

#define CHECK(condition) support_check(!!(condition), __FILE__, __LINE__, #condition)
#define CHECK_TEXT(actual, expected) CHECK(support_is_same(actual, expected))
#define REPEAT(times, call) \
  do { int support_left = times; while (support_left--) call; } while (0)
/* The call ends in a stub that does not return, and the test ends with it. */
#define EXPECT_EXIT(stub, call) \
  (support_expect_exit(#stub), (void)(call), support_check(0, __FILE__, __LINE__, "the call ends in " #stub))

#define RUN(test) support_run(test, #test, 0)
/* For a test that needs a process of its own. It runs only if the command names it. */
#define RUN_ALONE(test) support_run(test, #test, 1)

extern int support_errno;
extern const char *support_running;

/* Zeroed memory that the code under test may free. */
void *support_block(__SIZE_TYPE__, __SIZE_TYPE__);
/* Of all stubs together for NULL. */
int support_calls(const char *);

void support_plan(const char *, int, int, long, const volatile void *, __SIZE_TYPE__);
void support_answer(const char *, volatile void **);
void support_preserve(const volatile void *, __SIZE_TYPE__);
void support_set_later(int, volatile void *, const volatile void *, __SIZE_TYPE__);
void support_divert(void (*)(void), void (*)(void));
void support_map(unsigned long, __SIZE_TYPE__);
void support_check(int, const char *, int, const char *);
int support_is_same(const char *, const char *);
void support_expect_exit(const char *);
void support_exit(const char *);
void support_choose(int, char **);
int support_is_chosen(const char *, int);
void support_begin(void (*)(const char *));
void support_end(void);
void support_run(void (*)(void), const char *, int);
int support_summary(void);

#endif

/* Joins the support code to Unity. */
#include "unity.h"

#include "support.h"

static void stop(const char *failure) {
  if (failure) TEST_FAIL_MESSAGE(failure);
  TEST_PASS();
}

void setUp(void) { support_begin(stop); }
void tearDown(void) { support_end(); }

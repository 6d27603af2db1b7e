#ifndef DURATION_H
#define DURATION_H

/* The seconds in a text such as "1h30m", or -1 if it is malformed or longer than a year. */
long duration_parse(const char *text);

#endif

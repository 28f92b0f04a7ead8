/* Preloaded by the tests of long runs, to give ngspice the faults of a bad device model.
   A deck calls sinh in a B source; TROUBLE says what then happens above 2.5. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

double sinh(double x) {
    const char *trouble = getenv("TROUBLE");
    if (trouble && !strcmp(trouble, "always"))
        abort();
    if (x > 2.5 && trouble) {
        if (!strcmp(trouble, "crash"))
            *(volatile int *)8 = 0;
        if (!strcmp(trouble, "abort"))
            abort();
        if (!strcmp(trouble, "vanish"))
            _exit(0);
        if (!strcmp(trouble, "leak"))
            for (volatile char *page = malloc(4 << 20), *end = page + (4 << 20); page < end; page += 4096)
                *page = 1;
        while (!strcmp(trouble, "spin"))
            trouble = getenv("TROUBLE");
    }
    return (exp(x) - exp(-x)) / 2;
}

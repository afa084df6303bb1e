# A clock that compiled code can read without the GIL. It counts seconds from an arbitrary start.

cdef extern from *:
    """
    #include <time.h>
    #ifdef __MINGW32__
    #include <sys/time.h>
    #endif
    static inline double bestsubset_seconds(void) {
        struct timespec now;
    #if defined(__MINGW32__)
        struct timeval day;
        gettimeofday(&day, NULL);
        now.tv_sec = day.tv_sec, now.tv_nsec = 1000 * day.tv_usec;
    #elif defined(CLOCK_MONOTONIC)
        clock_gettime(CLOCK_MONOTONIC, &now);
    #else
        timespec_get(&now, TIME_UTC);
    #endif
        return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
    }
    """
    double seconds "bestsubset_seconds"() noexcept nogil

/* Loaded with LD_PRELOAD, this makes the C library misbehave as some file systems and clocks do. See shim.rs. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

static int refuses_lock(int command) {
    const char *error = getenv("SHIM_LOCK_ERROR");
    int is_lock = command == F_SETLK || command == F_SETLKW || command == F_GETLK;
    if (error && is_lock) errno = atoi(error);
    return error && is_lock;
}

#define WRAP_FCNTL(name)                                                          \
    int name(int file, int command, ...) {                                        \
        va_list rest;                                                             \
        va_start(rest, command);                                                  \
        void *argument = va_arg(rest, void *);                                    \
        va_end(rest);                                                             \
        return refuses_lock(command) ? -1 : REAL(name)(file, command, argument);  \
    }
WRAP_FCNTL(fcntl)
WRAP_FCNTL(fcntl64)

static void count_write(void) {
    static _Atomic int writes;
    const char *fatal = getenv("SHIM_FATAL_WRITE");
    if (fatal && ++writes == atoi(fatal)) kill(getpid(), SIGKILL);
}

ssize_t pwrite(int file, const void *bytes, size_t length, off_t offset) {
    count_write();
    return REAL(pwrite)(file, bytes, length, offset);
}

ssize_t pwrite64(int file, const void *bytes, size_t length, off64_t offset) {
    count_write();
    return REAL(pwrite64)(file, bytes, length, offset);
}

int fsync(int file) {
    count_write();
    return REAL(fsync)(file);
}

int statx(int folder, const char *path, int flags, unsigned mask, struct statx *status) {
    const char *slow = getenv("SHIM_SLOW_FILE");
    /* Through a volatile, as the header says that `path` is never null, and Rust's first call has it so. */
    const char *volatile given = path;
    const char *hidden = getenv("SHIM_HIDDEN_FOLDER");
    if (hidden && given && __builtin_strncmp(given, hidden, __builtin_strlen(hidden)) == 0) {
        errno = ENOENT;
        return -1;
    }
    if (slow && given && __builtin_strcmp(given, slow) == 0) {
        int has_hung = 0;
        while (access("hang", F_OK) == 0) {
            close(creat("hanging", 0600));
            has_hung = 1;
            usleep(10000);
        }
        if (has_hung) close(creat("hung", 0600));
    }
    return REAL(statx)(folder, path, flags, mask, status);
}

ssize_t write(int file, const void *bytes, size_t length) {
    if (getenv("SHIM_SLOW_START") && length > 6 && __builtin_memcmp(bytes, "watch ", 6) == 0) sleep(2);
    return REAL(write)(file, bytes, length);
}

int clock_gettime(clockid_t clock, struct timespec *time) {
    static __typeof__(&clock_gettime) real;
    if (!real) real = REAL(clock_gettime);
    int outcome = real(clock, time), error = errno;
    if (clock != CLOCK_MONOTONIC || !getenv("SHIM_CLOCK")) return outcome;

    static long long stopped_at;
    if (access("stop-the-clock", F_OK) == 0) {
        __sync_bool_compare_and_swap(&stopped_at, 0, time->tv_sec + 1);
        *time = (struct timespec){.tv_sec = stopped_at};
    }
    if (access("an-hour-has-passed", F_OK) == 0) time->tv_sec += 3600;
    errno = error;
    return outcome;
}

/* The faults of a cluster's file system, for LD_PRELOAD. Each is turned on by a variable.
 *
 * CHECKPOINT_SECONDS  A checkpoint takes this much longer, once its file is open.
 * LOCKS               "none" refuses every lock, and "local" grants every one.
 * STRIPING            It reports whether MPI-IO creates each file itself, as hints for its striping need. */
#include <errno.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int flock(int file, int operation) {
    const char *locks = getenv("LOCKS");
    if (!locks) return syscall(SYS_flock, file, operation);
    errno = ENOSYS;
    return strcmp(locks, "none") == 0 ? -1 : 0;
}

int MPI_File_open(MPI_Comm ranks, const char *name, int mode, MPI_Info hints, MPI_File *file) {
    const char *seconds = getenv("CHECKPOINT_SECONDS");
    int is_writing = (mode & MPI_MODE_CREATE) != 0;
    if (is_writing && getenv("STRIPING")) {
        printf("%s %s\n", access(name, F_OK) == 0 ? "too late to stripe" : "striped", name);
        PMPI_Barrier(ranks);
    }
    int status = PMPI_File_open(ranks, name, mode, hints, file);
    if (is_writing && seconds && strstr(name, "checkpoints/")) {
        struct timespec left = {atoi(seconds), 0};
        while (nanosleep(&left, &left) != 0) {}
    }
    return status;
}

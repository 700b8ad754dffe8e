// filer BACKING MOUNTPOINT NONE|ROOT|ALL
// Mounts, answers each line of its input with a number, and unmounts when the input ends.
#include "filer.h"

#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

enum { MOST_CALLS_IN_FLIGHT = 4096 };

static void *serve(void *) {
  struct fuse_loop_config *threads = fuse_loop_cfg_create();
  fuse_loop_cfg_set_max_threads(threads, MOST_CALLS_IN_FLIGHT);
  fuse_session_loop_mt(session, threads);
  return NULL;
}

static void prepare_process(void) {
  // Each file that the kernel knows takes a descriptor.
  struct rlimit descriptors;
  getrlimit(RLIMIT_NOFILE, &descriptors);
  descriptors.rlim_cur = descriptors.rlim_max;
  setrlimit(RLIMIT_NOFILE, &descriptors);
  prctl(PR_SET_TIMERSLACK, 1000);
  umask(0);
  // An interrupted test run still ends the input, and so leaves no mount.
  signal(SIGINT, SIG_IGN);
  signal(SIGPIPE, SIG_IGN);
}

int main(int count, char **words) {
  if (count != 4 || !users_start(words[3])) {
    fputs("usage: filer BACKING MOUNTPOINT NONE|ROOT|ALL\n", stderr);
    return 2;
  }
  if (!nodes_start(words[1])) {
    perror(words[1]);
    return 1;
  }
  prepare_process();
  char *options[] = {words[0], "-o", "allow_other,subtype=filer"};
  struct fuse_args arguments = FUSE_ARGS_INIT(3, options);
  session = fuse_session_new(&arguments, &operations, sizeof operations, NULL);
  if (!session || fuse_session_mount(session, words[2]) != 0) return 1;

  pthread_t server, limiter;
  bool serving = fuse_session_custom_io(session, &device_io, fuse_session_fd(session)) == 0 &&
                 pthread_create(&server, NULL, serve, NULL) == 0 &&
                 pthread_create(&limiter, NULL, nodes_limit, words[2]) == 0;
  for (char line[512]; serving && fgets(line, sizeof line, stdin); fflush(stdout)) printf("%ld\n", calls_command(line));
  umount2(words[2], MNT_FORCE | MNT_DETACH);
  _exit(!serving);
}

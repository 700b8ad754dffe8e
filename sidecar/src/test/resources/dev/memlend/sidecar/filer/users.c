// Gives a thread the identity that the server takes its caller for, so that the backing folder judges access.
#include "filer.h"

#include <stdlib.h>
#include <string.h>
#include <sys/fsuid.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { ANONYMOUS = 65534, MOST_GROUPS = 64 };

static bool squash_root, squash_all;

bool users_start(const char *squash) {
  squash_root = strcmp(squash, "ROOT") == 0;
  squash_all = strcmp(squash, "ALL") == 0;
  return squash_root || squash_all || strcmp(squash, "NONE") == 0;
}

static unsigned mapped(unsigned id) { return squash_all || (squash_root && id == 0) ? ANONYMOUS : id; }

void act_as_caller(fuse_req_t request) {
  // A new thread has the identity of the one that made it, so its first call always sets one.
  static _Thread_local bool is_root;
  const struct fuse_ctx *caller = fuse_req_ctx(request);
  uid_t user = mapped(caller->uid);
  gid_t group = mapped(caller->gid), groups[MOST_GROUPS];
  bool wants_root = user == 0 && group == 0;
  if (is_root && wants_root) return;
  is_root = wants_root;

  int count = user == 0 || squash_all ? 0 : fuse_req_getgroups(request, MOST_GROUPS, groups);
  count = count < 0 ? 0 : count > MOST_GROUPS ? MOST_GROUPS : count;
  for (int i = 0; i < count; i++) groups[i] = mapped(groups[i]);
  // The C library's setgroups would change every thread.
  if (syscall(SYS_setgroups, count, groups) != 0) abort();
  setfsgid(group);
  setfsuid(user);
}

// Delays, blocks and counts calls. Each call has a thread to itself.
#include "filer.h"

#include <errno.h>
#include <fnmatch.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

enum { MOST_BLOCKS = 64, KILL_CHECK_NANOS = 50 * 1000 * 1000, SECOND_NANOS = 1000 * 1000 * 1000 };
enum stage { BEFORE_EFFECT, BEFORE_REPLY };

struct block {
  unsigned ops;  // A bit for each; none when the block is released.
  int stage;
  long waiting;
  char glob[256];
};

atomic_long bytes_read, bytes_written;
static atomic_long delay_micros, counts[OP_COUNT], in_flight, most_in_flight;
static atomic_long link_bytes_per_second, link_free_nanos;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t released = PTHREAD_COND_INITIALIZER;
static struct block blocks[MOST_BLOCKS];
static atomic_uint blocked_ops;

static _Thread_local struct {
  fuse_req_t request;
  enum op op;
  fuse_ino_t id;
  const char *name;
} call;

// NFS heeds only fatal signals, which the kernel turns into SIGKILL for each thread.
static bool caller_is_killed(void) {
  if (!fuse_req_interrupted(call.request)) return false;
  char line[256];
  snprintf(line, sizeof line, "/proc/%d/status", fuse_req_ctx(call.request)->pid);
  FILE *status = fopen(line, "r");
  if (!status) return true;
  unsigned long long pending = 0, signals;
  while (fgets(line, sizeof line, status)) {
    if (sscanf(line, "SigPnd: %llx", &signals) == 1 || sscanf(line, "ShdPnd: %llx", &signals) == 1) pending |= signals;
  }
  fclose(status);
  return pending >> (SIGKILL - 1) & 1;
}

static bool applies(const struct block *block, int stage, const char *path) {
  return (block->ops >> call.op & 1) && block->stage == stage && fnmatch(block->glob, path, 0) == 0;
}

// False if the caller was killed first.
static bool pass_blocks(int stage) {
  if (!(blocked_ops >> call.op & 1)) return true;
  char path[PATH_MAX];
  node_path(call.id, call.name, path, sizeof path);
  bool killed = false;
  pthread_mutex_lock(&lock);
  for (struct block *block = blocks; block < blocks + MOST_BLOCKS; block++) {
    while (!killed && applies(block, stage, path)) {
      struct timespec until;
      clock_gettime(CLOCK_MONOTONIC, &until);
      until.tv_nsec += KILL_CHECK_NANOS;
      until.tv_sec += until.tv_nsec / 1000000000;
      until.tv_nsec %= 1000000000;
      block->waiting++;
      pthread_cond_clockwait(&released, &lock, CLOCK_MONOTONIC, &until);
      block->waiting--;
      killed = caller_is_killed();
    }
  }
  pthread_mutex_unlock(&lock);
  return !killed;
}

bool call_begin(fuse_req_t request, enum op op, fuse_ino_t id, const char *name) {
  call.request = request;
  call.op = op;
  call.id = id;
  call.name = name;
  counts[op]++;
  long now = ++in_flight, most = most_in_flight;
  while (now > most && !atomic_compare_exchange_weak(&most_in_flight, &most, now)) continue;
  if (!pass_blocks(BEFORE_EFFECT)) {
    in_flight--;
    fuse_reply_err(request, EINTR);
    return false;
  }
  act_as_caller(request);
  return true;
}

void call_transfer(long bytes) {
  long rate = link_bytes_per_second;
  if (!rate) return;
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  long now = time.tv_sec * SECOND_NANOS + time.tv_nsec, free_at = link_free_nanos, done;
  // An idle link saves nothing up, so there are no bursts.
  do {
    done = (free_at > now ? free_at : now) + bytes * SECOND_NANOS / rate;
  } while (!atomic_compare_exchange_weak(&link_free_nanos, &free_at, done));
  time = (struct timespec){done / SECOND_NANOS, done % SECOND_NANOS};
  while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL) == EINTR) continue;
}

void call_end(void) {
  long micros = delay_micros;
  if (micros) nanosleep(&(struct timespec){micros / 1000000, micros % 1000000 * 1000}, NULL);
  // The call has had its effect, so a killed caller gets the true reply.
  pass_blocks(BEFORE_REPLY);
  in_flight--;
}

static long add_block(const struct block *wanted) {
  for (long number = 0; number < MOST_BLOCKS; number++) {
    if (!blocks[number].ops && !blocks[number].waiting) {
      blocks[number] = *wanted;
      blocked_ops |= wanted->ops;
      return number;
    }
  }
  return -1;
}

static long release_block(unsigned long number) {
  blocks[number].ops = 0;
  unsigned ops = 0;
  for (int other = 0; other < MOST_BLOCKS; other++) ops |= blocks[other].ops;
  blocked_ops = ops;
  return pthread_cond_broadcast(&released);
}

static long carry_out(const char *line) {
  unsigned long number;
  struct block block = {0};
  if (sscanf(line, "delay %lu", &number) == 1) return delay_micros = number;
  if (sscanf(line, "bandwidth %lu", &number) == 1) return link_bytes_per_second = number;
  if (sscanf(line, "attributes %lu", &number) == 1) return attribute_micros = number;
  if (sscanf(line, "keep %lu", &number) == 1) return keep_page_cache = number;
  if (sscanf(line, "calls %lu", &number) == 1 && number < OP_COUNT) return counts[number];
  if (strcmp(line, "read\n") == 0) return bytes_read;
  if (strcmp(line, "written\n") == 0) return bytes_written;
  if (strcmp(line, "peak\n") == 0) return atomic_exchange(&most_in_flight, in_flight);
  if (sscanf(line, "block %u %d %255[^\n]", &block.ops, &block.stage, block.glob) == 3) return add_block(&block);
  if (sscanf(line, "waiting %lu", &number) == 1 && number < MOST_BLOCKS) return blocks[number].waiting;
  if (sscanf(line, "release %lu", &number) == 1 && number < MOST_BLOCKS) return release_block(number);
  return -1;
}

long calls_command(const char *line) {
  pthread_mutex_lock(&lock);
  long answer = carry_out(line);
  pthread_mutex_unlock(&lock);
  return answer;
}

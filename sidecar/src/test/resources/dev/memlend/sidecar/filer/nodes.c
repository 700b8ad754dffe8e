// The files that the kernel knows. A node's id is its address, and hard links share one node.
#include "filer.h"

#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

enum { BUCKETS = 1 << 16 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct node *buckets[BUCKETS];
static struct node root;
static size_t root_length;
static sem_t too_many;

static void hold(struct node *node, int fd) {
  node->fd = fd;
  snprintf(node->link, sizeof node->link, "/proc/self/fd/%d", fd);
}

static struct node **slot(dev_t device, ino_t inode) {
  struct node **at = &buckets[inode % BUCKETS];
  while (*at && ((*at)->inode != inode || (*at)->device != device)) at = &(*at)->next;
  return at;
}

bool nodes_start(const char *backing) {
  char real[PATH_MAX];
  if (!realpath(backing, real)) return false;
  root_length = strlen(real);
  sem_init(&too_many, 0, 0);
  hold(&root, open(real, O_PATH | O_DIRECTORY));
  return root.fd >= 0;
}

struct node *node_of(fuse_ino_t id) { return id == FUSE_ROOT_ID ? &root : (struct node *)id; }

// A remount drops the names that are not in use, as any client's cache does in the end.
void *nodes_limit(void *mount_point) {
  for (;;) {
    sem_wait(&too_many);
    mount(NULL, mount_point, NULL, MS_REMOUNT | MS_NOSUID | MS_NODEV, NULL);
    while (sem_trywait(&too_many) == 0) continue;
  }
}

fuse_ino_t node_remember(int fd, const struct stat *attributes) {
  if (fd > sysconf(_SC_OPEN_MAX) / 4 * 3) sem_post(&too_many);
  pthread_mutex_lock(&lock);
  struct node **at = slot(attributes->st_dev, attributes->st_ino);
  if (!*at) {
    *at = calloc(1, sizeof **at);
    if (!*at) abort();
    (*at)->device = attributes->st_dev;
    (*at)->inode = attributes->st_ino;
    hold(*at, fd);
    fd = -1;
  }
  struct node *node = *at;
  node->lookups++;
  pthread_mutex_unlock(&lock);
  if (fd >= 0) close(fd);
  return (fuse_ino_t)node;
}

void node_forget(fuse_ino_t id, uint64_t lookups) {
  if (id == FUSE_ROOT_ID) return;
  struct node *node = node_of(id);
  pthread_mutex_lock(&lock);
  bool unused = (node->lookups -= lookups) == 0;
  if (unused) *slot(node->device, node->inode) = node->next;
  pthread_mutex_unlock(&lock);
  if (unused) {
    close(node->fd);
    free(node);
  }
}

void node_mark_removed(const struct stat *attributes) {
  pthread_mutex_lock(&lock);
  struct node *node = *slot(attributes->st_dev, attributes->st_ino);
  if (node) node->removed_here = true;
  pthread_mutex_unlock(&lock);
}

// From the root, with no leading slash. The name, if there is one, is of an entry of the node.
void node_path(fuse_ino_t id, const char *name, char *path, size_t size) {
  char whole[PATH_MAX] = {0};
  ssize_t length = readlink(node_of(id)->link, whole, sizeof whole - 1);
  const char *own = length > (ssize_t)root_length ? whole + root_length + 1 : "";
  snprintf(path, size, "%s%s%s", own, *own && name ? "/" : "", name ? name : "");
}

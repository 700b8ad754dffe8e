// A FUSE file system that shows a folder as the client of a slow file server would. Filer.java runs it.
#pragma once
#define _GNU_SOURCE
#define FUSE_USE_VERSION 312
#include <fuse_lowlevel.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/stat.h>

// nodes.c: the files that the kernel knows.

struct node {
  int fd;  // O_PATH
  char link[32];  // The descriptor's name in /proc, for calls that take no O_PATH descriptor.
  dev_t device;
  ino_t inode;
  uint64_t lookups;
  _Atomic uint64_t told_version;  // Of the attributes that the kernel has.
  _Atomic uint64_t opened_version;  // At the last open, and so of the pages that it has.
  atomic_bool removed_here;
  struct node *next;
};

bool nodes_start(const char *backing);
struct node *node_of(fuse_ino_t id);
fuse_ino_t node_remember(int fd, const struct stat *attributes);  // Takes over the descriptor.
void node_forget(fuse_ino_t id, uint64_t lookups);
void *nodes_limit(void *mount_point);  // A thread that has the kernel forget files before descriptors run out.
void node_mark_removed(const struct stat *attributes);
void node_path(fuse_ino_t id, const char *name, char *path, size_t size);

// calls.c: delays, blocks and counts.

// In the order of Filer.Op.
enum op {
  LOOKUP, GETATTR, SETATTR, ACCESS, OPEN, CREATE, READ, WRITE, FSYNC, ALLOCATE, OPENDIR, READDIR,
  READLINK, MKNOD, LINK, REMOVE, RENAME, STATFS, XATTR, OP_COUNT
};

extern atomic_long bytes_read, bytes_written;

// False if the caller was killed while blocked; the request has then been answered.
bool call_begin(fuse_req_t request, enum op op, fuse_ino_t id, const char *name);
// Waits until the link has carried these bytes, after all that it was given earlier.
void call_transfer(long bytes);
// Comes between this thread's call taking effect and its reply.
void call_end(void);
// Carries out a line of Filer.java's, and returns the number to answer with.
long calls_command(const char *line);

// users.c: whom the server takes a caller for.

bool users_start(const char *squash);
void act_as_caller(fuse_req_t request);

// operations.c

extern const struct fuse_lowlevel_ops operations;
extern const struct fuse_custom_io device_io;
extern struct fuse_session *session;
extern atomic_long attribute_micros;
extern atomic_bool keep_page_cache;

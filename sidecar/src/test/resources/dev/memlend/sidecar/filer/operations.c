// The file system's calls, each passed on to the backing folder.
#include "filer.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/fuse.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

enum { OPEN_FOR_EXEC = 040, PARALLEL_DIRECT_WRITES = 1 << 6, MOST_BACKGROUND_CALLS = 4096 };

struct fuse_session *session;
atomic_long attribute_micros;
atomic_bool keep_page_cache;

// libfuse 3.14 cannot ask for parallel lookups or parallel writes, so their flags are added to its next reply.
static _Thread_local enum { AS_IT_IS, PARALLEL_LOOKUPS, PARALLEL_WRITES } next_reply;

static ssize_t write_device(int fd, struct iovec *parts, int count, void *) {
  char *body = parts[count - 1].iov_base;
  if (count > 1 && next_reply == PARALLEL_LOOKUPS) ((struct fuse_init_out *)body)->flags |= FUSE_PARALLEL_DIROPS;
  if (count > 1 && next_reply == PARALLEL_WRITES) {
    ((struct fuse_open_out *)(body + parts[count - 1].iov_len) - 1)->open_flags |= PARALLEL_DIRECT_WRITES;
  }
  next_reply = AS_IT_IS;
  return writev(fd, parts, count);
}

static ssize_t read_device(int fd, void *buffer, size_t size, void *) { return read(fd, buffer, size); }

const struct fuse_custom_io device_io = {.writev = write_device, .read = read_device};

static void on_init(void *, struct fuse_conn_info *connection) {
  // A caller that waits for asynchronous direct I/O cannot be killed.
  connection->want &= ~(FUSE_CAP_ASYNC_DIO | FUSE_CAP_HANDLE_KILLPRIV);
  connection->max_background = connection->congestion_threshold = MOST_BACKGROUND_CALLS;
  next_reply = PARALLEL_LOOKUPS;
}

static int fd_of(fuse_ino_t id) { return node_of(id)->fd; }

static const char *link_of(fuse_ino_t id) { return node_of(id)->link; }

static uint64_t version_of(const struct stat *attributes) {
  return (attributes->st_ctim.tv_sec * 1000000000UL + attributes->st_ctim.tv_nsec) * 31 + attributes->st_size;
}

// Ends a call. If its result is a failure, replies with errno; otherwise the reply is left to the caller.
static bool end_well(fuse_req_t request, long result) {
  int error = errno;
  call_end();
  if (result < 0) fuse_reply_err(request, error);
  return result >= 0;
}

static void end_with_status(fuse_req_t request, long result) {
  if (end_well(request, result)) fuse_reply_err(request, 0);
}

static void end_with_attributes(fuse_req_t request, fuse_ino_t id, int result) {
  struct stat attributes = {0};
  if (!end_well(request, result < 0 ? result : fstat(fd_of(id), &attributes))) return;
  node_of(id)->told_version = version_of(&attributes);
  fuse_reply_attr(request, &attributes, attribute_micros / 1e6);
}

static void end_with_bytes(fuse_req_t request, char *bytes, long length) {
  if (end_well(request, length)) fuse_reply_buf(request, bytes, length);
  free(bytes);
}

static int describe(fuse_ino_t parent, int fd, struct fuse_entry_param *entry) {
  struct stat folder;
  if (fd < 0) return -1;
  if (fstat(fd, &entry->attr) < 0 || fstat(fd_of(parent), &folder) < 0) abort();
  entry->ino = node_remember(fd, &entry->attr);
  entry->attr_timeout = attribute_micros / 1e6;
  // The kernel gives a cached name to any user, so only a folder that all may search has its names cached.
  entry->entry_timeout = (folder.st_mode & 0111) == 0111 ? entry->attr_timeout : 0;
  node_of(entry->ino)->told_version = version_of(&entry->attr);
  return 0;
}

static void end_with_entry(fuse_req_t request, fuse_ino_t parent, const char *name, int result) {
  struct fuse_entry_param entry = {0};
  if (result >= 0) result = describe(parent, openat(fd_of(parent), name, O_PATH | O_NOFOLLOW), &entry);
  if (end_well(request, result)) fuse_reply_entry(request, &entry);
}

static void on_lookup(fuse_req_t request, fuse_ino_t parent, const char *name) {
  if (call_begin(request, LOOKUP, parent, name)) end_with_entry(request, parent, name, 0);
}

static void on_forget(fuse_req_t request, fuse_ino_t id, uint64_t lookups) {
  node_forget(id, lookups);
  fuse_reply_none(request);
}

static void on_getattr(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *) {
  if (call_begin(request, GETATTR, id, NULL)) end_with_attributes(request, id, 0);
}

static struct timespec time_to_set(bool given, bool now, struct timespec time) {
  return given && !now ? time : (struct timespec){.tv_nsec = now ? UTIME_NOW : UTIME_OMIT};
}

static int set_attributes(fuse_ino_t id, const struct stat *to, int which, const struct fuse_file_info *file) {
  if (which & (FUSE_SET_ATTR_UID | FUSE_SET_ATTR_GID)) {
    uid_t user = which & FUSE_SET_ATTR_UID ? to->st_uid : (uid_t)-1;
    gid_t group = which & FUSE_SET_ATTR_GID ? to->st_gid : (gid_t)-1;
    if (fchownat(fd_of(id), "", user, group, AT_EMPTY_PATH) < 0) return -1;
  }
  if ((which & FUSE_SET_ATTR_MODE) && chmod(link_of(id), to->st_mode) < 0) return -1;
  if (which & FUSE_SET_ATTR_SIZE) return file ? ftruncate(file->fh, to->st_size) : truncate(link_of(id), to->st_size);
  struct timespec times[] = {time_to_set(which & FUSE_SET_ATTR_ATIME, which & FUSE_SET_ATTR_ATIME_NOW, to->st_atim),
                             time_to_set(which & FUSE_SET_ATTR_MTIME, which & FUSE_SET_ATTR_MTIME_NOW, to->st_mtim)};
  return utimensat(fd_of(id), "", times, AT_EMPTY_PATH);
}

static void on_setattr(fuse_req_t request, fuse_ino_t id, struct stat *to, int which, struct fuse_file_info *file) {
  if (call_begin(request, SETATTR, id, NULL)) end_with_attributes(request, id, set_attributes(id, to, which, file));
}

static void on_access(fuse_req_t request, fuse_ino_t id, int mask) {
  if (call_begin(request, ACCESS, id, NULL)) end_with_status(request, faccessat(AT_FDCWD, link_of(id), mask, AT_EACCESS));
}

// As with NFS, it is the client that finds the end of the file for an append.
static int backing_flags(int flags) { return flags & (O_ACCMODE | O_CREAT | O_EXCL | O_TRUNC); }

// The kernel lets writes to one file overlap only if they bypass its page cache.
static void choose_io(struct fuse_file_info *file) {
  file->direct_io = !(file->flags & O_APPEND) && ((file->flags & O_DIRECT) || (file->flags & O_ACCMODE) == O_WRONLY);
  if (file->direct_io) next_reply = PARALLEL_WRITES;
}

static int open_node(struct node *node, int flags, struct stat *attributes) {
  if (fstat(node->fd, attributes) < 0) return -1;
  if (attributes->st_nlink == 0 && !node->removed_here) {
    errno = ESTALE;  // Has the kernel look the name up again.
    return -1;
  }
  if ((flags & OPEN_FOR_EXEC) && faccessat(AT_FDCWD, node->link, X_OK, AT_EACCESS) < 0) return -1;
  return open(node->link, backing_flags(flags));
}

static void on_open(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *file) {
  if (!call_begin(request, OPEN, id, NULL)) return;
  struct node *node = node_of(id);
  struct stat attributes;
  int fd = open_node(node, file->flags, &attributes);
  if (!end_well(request, fd)) return;
  // Close-to-open: an open leaves no outdated attributes or pages.
  uint64_t version = version_of(&attributes);
  if (version != node->told_version) fuse_lowlevel_notify_inval_inode(session, id, -1, 0);
  file->fh = fd;
  choose_io(file);
  file->keep_cache = file->direct_io || (atomic_exchange(&node->opened_version, version) == version && keep_page_cache);
  if (fuse_reply_open(request, file) != 0) close(fd);
}

static void on_create(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode, struct fuse_file_info *file) {
  if (!call_begin(request, CREATE, parent, name)) return;
  struct fuse_entry_param entry = {0};
  int fd = openat(fd_of(parent), name, backing_flags(file->flags) | O_CREAT | O_NOFOLLOW, mode);
  char link[32];
  snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
  if (!end_well(request, fd < 0 ? fd : describe(parent, open(link, O_PATH), &entry))) return;
  file->fh = fd;
  choose_io(file);
  if (fuse_reply_create(request, &entry, file) != 0) close(fd);
}

// Nobody waits for it, so it is neither delayed nor counted.
static void on_release(fuse_req_t request, fuse_ino_t, struct fuse_file_info *file) {
  close(file->fh);
  fuse_reply_err(request, 0);
}

static void on_read(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset, struct fuse_file_info *file) {
  if (!call_begin(request, READ, id, NULL)) return;
  char *bytes = malloc(size);
  ssize_t length = pread(file->fh, bytes, size, offset);
  if (length > 0) {
    bytes_read += length;
    call_transfer(length);
  }
  end_with_bytes(request, bytes, length);
}

static void on_write(fuse_req_t request, fuse_ino_t id, const char *bytes, size_t size, off_t offset,
                     struct fuse_file_info *file) {
  if (!call_begin(request, WRITE, id, NULL)) return;
  ssize_t length = pwrite(file->fh, bytes, size, offset);
  if (length > 0) {
    bytes_written += length;
    call_transfer(length);
  }
  if (end_well(request, length)) fuse_reply_write(request, length);
}

// It takes the set time, and not that of the disk beneath.
static void on_fsync(fuse_req_t request, fuse_ino_t id, int, struct fuse_file_info *) {
  if (call_begin(request, FSYNC, id, NULL)) end_with_status(request, 0);
}

static void on_fallocate(fuse_req_t request, fuse_ino_t id, int mode, off_t offset, off_t length,
                         struct fuse_file_info *file) {
  if (call_begin(request, ALLOCATE, id, NULL)) end_with_status(request, fallocate(file->fh, mode, offset, length));
}

static void on_opendir(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *file) {
  if (!call_begin(request, OPENDIR, id, NULL)) return;
  int fd = open(link_of(id), O_RDONLY | O_DIRECTORY);
  file->fh = fd;
  if (end_well(request, fd) && fuse_reply_open(request, file) != 0) close(fd);
}

static void on_readdir(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset, struct fuse_file_info *file) {
  if (!call_begin(request, READDIR, id, NULL)) return;
  char *found = malloc(size), *reply = malloc(size);
  ssize_t length = lseek(file->fh, offset, SEEK_SET) < 0 ? -1 : getdents64(file->fh, found, size);
  size_t used = 0;
  for (ssize_t at = 0; at < length;) {
    struct dirent64 *entry = (struct dirent64 *)(found + at);
    struct stat kind = {.st_ino = entry->d_ino, .st_mode = DTTOIF(entry->d_type)};
    size_t needed = fuse_add_direntry(request, reply + used, size - used, entry->d_name, &kind, entry->d_off);
    if (needed > size - used) break;
    used += needed;
    at += entry->d_reclen;
  }
  end_with_bytes(request, reply, length < 0 ? length : (long)used);
  free(found);
}

static void on_readlink(fuse_req_t request, fuse_ino_t id) {
  if (!call_begin(request, READLINK, id, NULL)) return;
  char *target = malloc(PATH_MAX);
  end_with_bytes(request, target, readlinkat(fd_of(id), "", target, PATH_MAX));
}

static void on_mknod(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode, dev_t device) {
  if (!call_begin(request, MKNOD, parent, name)) return;
  end_with_entry(request, parent, name, mknodat(fd_of(parent), name, mode, device));
}

static void on_mkdir(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode) {
  if (!call_begin(request, MKNOD, parent, name)) return;
  end_with_entry(request, parent, name, mkdirat(fd_of(parent), name, mode));
}

static void on_symlink(fuse_req_t request, const char *target, fuse_ino_t parent, const char *name) {
  if (!call_begin(request, MKNOD, parent, name)) return;
  end_with_entry(request, parent, name, symlinkat(target, fd_of(parent), name));
}

static void on_link(fuse_req_t request, fuse_ino_t id, fuse_ino_t parent, const char *name) {
  if (!call_begin(request, LINK, parent, name)) return;
  end_with_entry(request, parent, name, linkat(AT_FDCWD, link_of(id), fd_of(parent), name, AT_SYMLINK_FOLLOW));
}

// A file that this client removes stays usable to it, as NFS arranges by renaming it.
static void note_removal(fuse_ino_t parent, const char *name) {
  struct stat attributes;
  if (fstatat(fd_of(parent), name, &attributes, AT_SYMLINK_NOFOLLOW) == 0) node_mark_removed(&attributes);
}

static void on_unlink(fuse_req_t request, fuse_ino_t parent, const char *name) {
  if (!call_begin(request, REMOVE, parent, name)) return;
  note_removal(parent, name);
  end_with_status(request, unlinkat(fd_of(parent), name, 0));
}

static void on_rmdir(fuse_req_t request, fuse_ino_t parent, const char *name) {
  if (call_begin(request, REMOVE, parent, name)) end_with_status(request, unlinkat(fd_of(parent), name, AT_REMOVEDIR));
}

static void on_rename(fuse_req_t request, fuse_ino_t parent, const char *name, fuse_ino_t new_parent,
                      const char *new_name, unsigned flags) {
  if (!call_begin(request, RENAME, parent, name)) return;
  note_removal(new_parent, new_name);
  end_with_status(request, renameat2(fd_of(parent), name, fd_of(new_parent), new_name, flags));
}

static void on_statfs(fuse_req_t request, fuse_ino_t id) {
  struct statvfs space;
  if (call_begin(request, STATFS, id, NULL) && end_well(request, fstatvfs(fd_of(id), &space))) {
    fuse_reply_statfs(request, &space);
  }
}

// With no name, it lists them.
static void on_getxattr(fuse_req_t request, fuse_ino_t id, const char *name, size_t size) {
  // The kernel asks this before writes, and an NFS client answers it without the server.
  if (name && strcmp(name, "security.capability") == 0) {
    fuse_reply_err(request, ENODATA);
    return;
  }
  if (!call_begin(request, XATTR, id, NULL)) return;
  char *value = size ? malloc(size) : NULL;
  ssize_t length = name ? getxattr(link_of(id), name, value, size) : listxattr(link_of(id), value, size);
  if (size) {
    end_with_bytes(request, value, length);
  } else if (end_well(request, length)) {
    fuse_reply_xattr(request, length);
  }
}

static void on_listxattr(fuse_req_t request, fuse_ino_t id, size_t size) { on_getxattr(request, id, NULL, size); }

static void on_setxattr(fuse_req_t request, fuse_ino_t id, const char *name, const char *value, size_t size, int flags) {
  if (call_begin(request, XATTR, id, NULL)) end_with_status(request, setxattr(link_of(id), name, value, size, flags));
}

static void on_removexattr(fuse_req_t request, fuse_ino_t id, const char *name) {
  if (call_begin(request, XATTR, id, NULL)) end_with_status(request, removexattr(link_of(id), name));
}

const struct fuse_lowlevel_ops operations = {
    .init = on_init, .lookup = on_lookup, .forget = on_forget, .getattr = on_getattr, .setattr = on_setattr,
    .access = on_access, .open = on_open, .create = on_create, .release = on_release, .read = on_read,
    .write = on_write, .fsync = on_fsync, .fallocate = on_fallocate, .opendir = on_opendir, .readdir = on_readdir,
    .releasedir = on_release, .readlink = on_readlink, .mknod = on_mknod, .mkdir = on_mkdir, .symlink = on_symlink,
    .link = on_link, .unlink = on_unlink, .rmdir = on_rmdir, .rename = on_rename, .statfs = on_statfs,
    .getxattr = on_getxattr, .listxattr = on_listxattr, .setxattr = on_setxattr, .removexattr = on_removexattr};

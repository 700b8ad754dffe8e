package dev.memlend.sidecar.recovery;

import dev.memlend.mount.handoff.StoredFd;

/** Holds copies of the sidecar's descriptors in a process that will outlive it. */
public interface FdStore {
  /** For a mount that ends with its process. */
  FdStore NONE =
      new FdStore() {
        @Override
        public void keep(StoredFd stored, int fd) {}

        @Override
        public void drop(StoredFd stored) {}
      };

  /**
   * Keeps the file open, and its locks held, if this process dies. The caller still owns the
   * descriptor.
   */
  void keep(StoredFd stored, int fd);

  /** Call it before closing the descriptor. */
  void drop(StoredFd stored);
}

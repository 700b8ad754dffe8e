package dev.memlend.sidecar.fs.api;

import dev.memlend.linux.RangeLock;
import dev.memlend.linux.Stat;
import dev.memlend.linux.VolumeStat;

/** The answer to a {@link Call} that succeeded. */
public sealed interface Result {
  /** How long the kernel may use a name or attributes without asking. An open always asks. */
  long VALID_SECONDS = 1;

  /** The results that have no fields. */
  enum Status implements Result {
    DONE,
    /** For a lookup: there is no such name, and the kernel may remember that. */
    ABSENT,
    /** The answer follows, through {@link ReplyContext#defer}. */
    DEFERRED
  }

  /** Gives the kernel one more reference to a node. */
  record Entry(long node, Stat stat, boolean cacheName) implements Result {}

  record Attributes(Stat stat) implements Result {}

  /** A direct handle bypasses the kernel's page cache. */
  record Opened(long handle, boolean direct, boolean keepPages, boolean cacheListing)
      implements Result {
    public Opened(long handle, boolean direct, boolean keepPages) {
      this(handle, direct, keepPages, /* cacheListing= */ false);
    }
  }

  record Created(Entry entry, Opened opened) implements Result {}

  /** So many bytes of the {@link ReplyContext#space}. */
  record Data(int length) implements Result {}

  /** Of the bytes that were written, or that an extended attribute needs. */
  record Count(int bytes) implements Result {}

  record Offset(long offset) implements Result {}

  record Conflict(RangeLock lock) implements Result {}

  record Space(VolumeStat volume) implements Result {}
}

package dev.memlend.sidecar.fs;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.recovery.Intents;
import dev.memlend.sidecar.recovery.NodeTable;
import org.jspecify.annotations.Nullable;

/** What all groups of operations share. */
record MountContext(
    NodeTable nodes,
    NodeResolver resolver,
    Handles handles,
    CachedFiles files,
    StaleRetryTracker retries,
    Intents intents,
    Impersonation impersonation,
    WriteBack writeBack,
    Entries entries,
    ReportedAttributes shown) {
  Permissions permissions() {
    return new Permissions(impersonation, files);
  }

  Located child(Request caller, Located parent, Name name) throws ErrnoException {
    return parent.child(impersonation, caller, name);
  }

  /**
   * Of the request's file, if it was not found because it was removed through the mount. Otherwise
   * that failure stands.
   */
  Stat lastAttributes(Request request, ErrnoException failure) throws ErrnoException {
    var last = failure.is(Errno.ESTALE) ? nodes.lastAttributes(request.node()) : null;
    if (last == null) {
      throw failure;
    }
    return last;
  }

  /** The attributes of what has that name, as the caller finds it. */
  @Nullable Stat statOrNull(Request caller, Located parent, Name name) throws ErrnoException {
    return impersonation.<@Nullable Stat>call(caller, () -> Stat.atOrNull(parent.fd(), name));
  }

  /**
   * Begins to create a name, and returns whether a server that has since died did so for this very
   * request.
   */
  boolean beginCreation(Request request, Located parent, Name name) throws ErrnoException {
    boolean exists = statOrNull(request, parent, name) != null;
    return intents.begin(request, exists ? 1 : 0) == 0 && exists;
  }

  /**
   * As {@link #beginCreation}, for a name that is to stop leading to this file, which is null if it
   * leads nowhere.
   */
  boolean beginRemoval(Request request, @Nullable Stat file) {
    long witness =
        file == null ? 0 : (file.identity().inode() * 31 + file.identity().birthNanos()) * 2 + 1;
    long original = intents.begin(request, witness);
    return original != 0 && original != witness;
  }
}

package dev.memlend.sidecar.fs;

import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.linux.Name;
import dev.memlend.sidecar.linux.Stat;
import dev.memlend.sidecar.state.Intents;
import dev.memlend.sidecar.state.NodeTable;
import org.jspecify.annotations.Nullable;

/** What all groups of operations share. */
record Tree(
    NodeTable nodes,
    Origin origin,
    Handles handles,
    CachedFiles files,
    Retries retries,
    Intents intents,
    Impersonation impersonation,
    WriteBack writeBack) {
  /**
   * Begins to create a name, and returns whether a server that has since died did so for this very
   * request.
   */
  boolean beginCreation(Request request, Located parent, Name name) throws ErrnoException {
    boolean exists = Stat.atOrNull(parent.fd(), name) != null;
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

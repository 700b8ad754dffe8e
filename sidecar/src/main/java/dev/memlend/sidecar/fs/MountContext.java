package dev.memlend.sidecar.fs;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.backend.Backend;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.handle.CachedFiles;
import dev.memlend.sidecar.fs.handle.Handles;
import dev.memlend.sidecar.fs.kernel.KernelCache;
import dev.memlend.sidecar.fs.node.Entries;
import dev.memlend.sidecar.fs.node.NodeResolver;
import dev.memlend.sidecar.fs.node.Permissions;
import dev.memlend.sidecar.fs.node.ReportedAttributes;
import dev.memlend.sidecar.fs.node.StaleRetryTracker;
import dev.memlend.sidecar.fs.node.UnsearchableFolders;
import dev.memlend.sidecar.fs.write.WriteBack;
import dev.memlend.sidecar.recovery.Intents;
import dev.memlend.sidecar.recovery.NodeTable;
import org.jspecify.annotations.Nullable;

/** What all groups of operations share. */
record MountContext(
    Backend backend,
    NodeTable nodes,
    NodeResolver resolver,
    UnsearchableFolders unsearchable,
    Handles handles,
    CachedFiles files,
    StaleRetryTracker retries,
    Intents intents,
    Permissions permissions,
    WriteBack writeBack,
    Entries entries,
    ReportedAttributes reported,
    KernelCache kernelCache,
    IdleFiles idleFiles) {

  /**
   * Of the call's file, if it was not found because it was removed through the mount. Otherwise
   * that failure stands.
   */
  Stat lastAttributes(Call call, ErrnoException failure) throws ErrnoException {
    var last = failure.is(Errno.ESTALE) ? nodes.lastAttributes(call.node()) : null;
    if (last == null) {
      throw failure;
    }
    return last;
  }

  /**
   * The error for a name that could not be made. If a cache had hidden it, the kernel must look
   * again, or it would go on saying that the name is free.
   */
  ErrnoException refusedName(Call call, ErrnoException failure) {
    return failure.is(Errno.EEXIST) && backend.cachesMetadata() && !retries.isRetrying(call)
        ? new ErrnoException(Errno.ESTALE)
        : failure;
  }

  /** It sees past any metadata cache. */
  @Nullable Stat statOrNull(Caller caller, Located<?> parent, Name name) throws ErrnoException {
    try (var folder = parent.file().uncached()) {
      return folder.statAt(caller, name);
    } catch (ErrnoException e) {
      if (e.is(Errno.ENOENT)) {
        return null;
      }
      throw e;
    }
  }

  /**
   * Begins to create a name, and returns whether a server that has since died did so for this very
   * call.
   */
  boolean beginCreation(Call call, Located<?> parent, Name name) throws ErrnoException {
    boolean exists = statOrNull(call, parent, name) != null;
    return intents.begin(call, exists ? 1 : 0) == 0 && exists;
  }

  /**
   * As {@link #beginCreation}, for a name that is to stop leading to this file, which is null if it
   * leads nowhere.
   */
  boolean beginRemoval(Call call, @Nullable Stat file) {
    long witness =
        file == null ? 0 : (file.identity().inode() * 31 + file.identity().birthNanos()) * 2 + 1;
    long original = intents.begin(call, witness);
    return original != 0 && original != witness;
  }
}

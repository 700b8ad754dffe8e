package dev.memlend.sidecar.fs;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Stat;
import dev.memlend.protocol.VolumeKind;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.handle.CachedFile;
import dev.memlend.sidecar.fs.handle.Handle;
import dev.memlend.sidecar.task.Scheduler;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Revalidates a file while it is being opened, so that an open on a network volume takes one trip
 * to the server and not two. The stat only has to begin after the caller's open did.
 */
final class OpenRevalidator implements AutoCloseable {
  private static final int MAX_THREADS = 128;

  private record Result(CachedFile file, CachedFile.Check check) {}

  /** One open's check. Close it before the call returns. */
  final class Pending implements AutoCloseable {
    private final CompletableFuture<@Nullable Result> result = new CompletableFuture<>();

    /** Null if the handle has yet to be revalidated: its open may have shown something newer. */
    CachedFile.@Nullable Check awaitFor(Handle handle, Stat afterOpen) {
      var found = result.join();
      return found != null
              && found.file.equals(handle.cached)
              && found.check.stat().digest() == afterOpen.digest()
          ? found.check
          : null;
    }

    /** Null unless the file has attributes with this digest. */
    CachedFile.@Nullable Check awaitIf(long digest) {
      var found = result.join();
      return found != null && found.check.stat().digest() == digest ? found.check : null;
    }

    @Override
    public void close() {
      var found = result.join();
      if (found != null) {
        mount.files().release(found.file);
      }
    }
  }

  private final MountContext mount;
  private final Scheduler threads = new Scheduler("revalidate", MAX_THREADS);

  OpenRevalidator(MountContext mount) {
    this.mount = mount;
  }

  /** For an open that does not change the file. Null if it is better checked afterwards. */
  @Nullable Pending start(Call open) {
    if (!suits(open)) {
      return null;
    }
    var pending = new Pending();
    return threads.tryRun(() -> complete(pending, open)) ? pending : null;
  }

  /** On this thread. */
  Pending checkNow(Call open) {
    var pending = new Pending();
    complete(pending, open);
    return pending;
  }

  /** Whether the open asks a file server, and must show others' changes. */
  boolean suits(Call open) {
    var identity = mount.nodes().identityOrNull(open.node());
    var traits = identity == null ? null : mount.backend().traitsIfKnown(identity);
    // Some bucket mounts answer a stat from their own cache until an open has refreshed it.
    return traits != null
        && (traits.kind() == VolumeKind.NETWORK || traits.kind() == VolumeKind.UNKNOWN)
        && !mount.backend().cachesMetadata()
        && mount.handles().deferredVersionOf(open.node()) == null;
  }

  private void complete(Pending pending, Call open) {
    try {
      pending.result.complete(check(open));
    } finally {
      pending.result.complete(null);
    }
  }

  private @Nullable Result check(Call open) {
    try (var located = mount.resolver().locateByNewestName(open, open.node())) {
      if (located == null) {
        return null;
      }
      var file = mount.files().acquire(located);
      try {
        return new Result(file, file.revalidate(located.file()));
      } catch (ErrnoException e) {
        mount.files().release(file);
        throw e;
      }
    } catch (ErrnoException _) {
      // The open meets the same fault, and reports it.
      return null;
    }
  }

  @Override
  public void close() {
    threads.close();
  }
}

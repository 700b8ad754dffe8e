package dev.memlend.sidecar.fs;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.client.internal.version.VersionedFile;
import dev.memlend.linux.ErrnoException;
import org.jspecify.annotations.Nullable;

/** A few system calls to run under some condition. */
@FunctionalInterface
interface Action<T extends @Nullable Object> {
  T run() throws ErrnoException;

  /** One with no result. */
  @FunctionalInterface
  interface Step {
    void run() throws ErrnoException;

    /** As a change that gives no byte a new content. */
    default VersionedFile.Change<ErrnoException> asChange() {
      return () -> {
        run();
        return Extent.NONE;
      };
    }

    default Action<Boolean> asAction() {
      return () -> {
        run();
        return true;
      };
    }
  }
}

package dev.memlend.sidecar.fs;

import dev.memlend.sidecar.linux.ErrnoException;
import org.jspecify.annotations.Nullable;

/** A few system calls to run under some condition. */
@FunctionalInterface
interface Action<T extends @Nullable Object> {
  T run() throws ErrnoException;

  /** One with no result. */
  @FunctionalInterface
  interface Step {
    void run() throws ErrnoException;

    default Action<Boolean> asAction() {
      return () -> {
        run();
        return true;
      };
    }
  }
}

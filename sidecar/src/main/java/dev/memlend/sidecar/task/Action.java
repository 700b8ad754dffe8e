package dev.memlend.sidecar.task;

import dev.memlend.linux.ErrnoException;
import org.jspecify.annotations.Nullable;

/** A few calls on the volume, to be made by someone else or under some condition. */
@FunctionalInterface
public interface Action<T extends @Nullable Object> {
  T run() throws ErrnoException;

  /** One with no result. */
  @FunctionalInterface
  interface Step {
    void run() throws ErrnoException;
  }
}

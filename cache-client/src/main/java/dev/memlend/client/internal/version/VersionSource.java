package dev.memlend.client.internal.version;

import java.io.IOException;

/**
 * Asks the volume for one file's attributes.
 *
 * @param <E> what that throws
 */
@FunctionalInterface
public interface VersionSource<E extends IOException> {
  /** Unless it is {@code fresh}, a network file system may answer from its attribute cache. */
  Version stat(boolean fresh) throws E;

  /** Whether the file has yet to be opened on the volume, which a fresh stat would do. */
  default boolean isDeferred() {
    return false;
  }
}

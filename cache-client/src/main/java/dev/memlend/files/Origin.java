package dev.memlend.files;

import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * What a {@link CachedFileSystem} shows. It takes paths of the default file system, and answers
 * null where that is to be asked instead.
 */
interface Origin extends AutoCloseable {
  /** A call on the default file system. */
  @FunctionalInterface
  interface Call<T> {
    T make() throws IOException;
  }

  /** Its top folder's real path. */
  Path folder();

  /** By its name alone. */
  boolean contains(Path path);

  CachedNames names();

  @Nullable ReadableFile open(Path file) throws IOException;

  /** Makes a call that may change these files, or their names. */
  <T> T change(Call<T> call, Path... files) throws IOException;

  /** Whether its paths mean something to the default file system. */
  boolean isLocal();

  @Override
  void close();
}

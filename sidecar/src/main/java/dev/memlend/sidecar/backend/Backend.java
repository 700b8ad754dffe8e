package dev.memlend.sidecar.backend;

import dev.memlend.linux.Identity;
import dev.memlend.linux.Privileges;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A volume: a tree of files, which is entered at its {@link #root}. A backend that adds something
 * to another, such as a cache, wraps that one and the references that it gives out. Thread-safe.
 */
public interface Backend extends AutoCloseable {
  /** A new reference to the top folder. */
  FileRef root();

  /** It makes no call, so it may be null until some file beside this one has been used. */
  @Nullable Traits traitsIfKnown(Identity file);

  /** Whether the volume cannot be asked as this caller, so that the mode bits must judge it. */
  boolean isForeign(Caller caller);

  Privileges privilegesOf(Caller caller);

  Credentials credentialsOf(Caller caller);

  /** Whether the user has agreed to names and attributes that are out of date. */
  default boolean cachesMetadata() {
    return false;
  }

  /** How long the calling thread has so far waited for the volume. Negative if it cannot tell. */
  default long nanosInVolume() {
    return -1;
  }

  /** Whether no mode keeps the server out of a local volume. */
  boolean overridesModes();

  /**
   * The files that a predecessor had {@linkplain OpenFile#save saved}, less those that the volume
   * no longer has. Call it once.
   */
  Map<SavedFileId, Located<OpenFile>> takeSaved();

  /** Undoes {@link OpenFile#save}. Call it before closing the file. */
  void unsave(SavedFileId id);

  @Override
  void close();
}

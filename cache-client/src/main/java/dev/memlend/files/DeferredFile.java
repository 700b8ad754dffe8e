package dev.memlend.files;

import dev.memlend.client.internal.metadata.DeferredOpens;
import dev.memlend.client.internal.metadata.Found;
import dev.memlend.client.internal.version.FileSystemTraits;
import dev.memlend.client.internal.version.Version;
import dev.memlend.client.internal.version.VersionedFiles;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.nio.channels.FileChannel;
import org.jspecify.annotations.Nullable;

/**
 * A file that is opened on the volume only for a miss, a mapping or a lock. If it has changed by
 * then, those fail.
 */
final class DeferredFile extends ReadableFile implements DeferredOpens.Deferred {
  private final FolderOrigin origin;
  private final Found found;
  private final Version version;
  private volatile @Nullable OpenFile opened;
  private boolean isStale;

  DeferredFile(FolderOrigin origin, Found found, VersionedFiles files, FileSystemTraits traits) {
    super(files, traits);
    this.origin = origin;
    this.found = found;
    version = traits.versionOf(found.stat(), found.path()::latin1);
  }

  private synchronized OpenFile real() throws IOException {
    var real = opened;
    if (real == null && !isStale) {
      real = origin.openAs(found, version);
      opened = real;
      isStale = real == null;
      origin.names.cache.deferredOpens.remove(this);
    }
    if (real == null) {
      throw origin.names.explain(new ErrnoException(Errno.ESTALE), found.path());
    }
    return real;
  }

  @Override
  public Found found() {
    return found;
  }

  @Override
  public synchronized void tryOpen() {
    try {
      real();
    } catch (IOException _) {
      // Its next miss fails too, and that reaches the program.
    }
  }

  @Override
  public boolean isDeferred() {
    return opened == null;
  }

  @Override
  FileChannel channel() throws IOException {
    return real().channel();
  }

  @Override
  long size() throws IOException {
    return isDeferred() ? version.size() : real().size();
  }

  @Override
  boolean isOpen() {
    var real = opened;
    return super.isOpen() && (real == null || real.isOpen());
  }

  @Override
  public Version stat(boolean fresh) throws IOException {
    return !fresh && isDeferred() ? version : real().stat(fresh);
  }

  @Override
  public int read(long offset, MemorySegment into) throws IOException {
    return real().read(offset, into);
  }

  @Override
  public boolean canFill() {
    tryOpen();
    var real = opened;
    return real != null && real.canFill();
  }

  @Override
  public int fill(long offset, MemorySegment into) throws IOException {
    return real().fill(offset, into);
  }

  @Override
  synchronized void release() throws IOException {
    isStale = true;
    origin.names.cache.deferredOpens.remove(this);
    var real = opened;
    if (real != null) {
      real.close();
    }
  }
}

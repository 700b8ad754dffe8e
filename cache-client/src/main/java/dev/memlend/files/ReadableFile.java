package dev.memlend.files;

import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.version.FileSystemTraits;
import dev.memlend.client.internal.version.VersionedFile;
import dev.memlend.client.internal.version.VersionedFiles;
import dev.memlend.client.internal.version.VolumeFile;
import dev.memlend.linux.DirectIo;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** A file that is open for reading through the cache. Thread-safe. */
abstract class ReadableFile implements VolumeFile<IOException>, AutoCloseable {
  /** The cache delivers to native memory, so a heap buffer is filled in steps of this size. */
  private static final int STEP_BYTES = 1 << 20;

  private static final Duration LONGEST_WAIT_FOR_PREFETCHES = Duration.ofMinutes(1);

  final VersionedFile content;
  final FileSystemTraits traits;
  private int prefetches;
  private volatile boolean closing;

  ReadableFile(VersionedFiles files, FileSystemTraits traits) {
    this.traits = traits;
    content = files.newFile(traits);
  }

  /** The volume's own, for mappings and locks. */
  abstract FileChannel channel() throws IOException;

  abstract long size() throws IOException;

  abstract void release() throws IOException;

  boolean isOpen() {
    return !closing;
  }

  /** Asks a network volume's server whether others have changed the file. */
  void revalidate() throws IOException {
    content.revalidate(this);
  }

  /**
   * Fills the buffer, unless the file ends first, and returns the count of bytes. It never reads
   * straight into the buffer: what the caller's other threads wrote there would be cached.
   */
  int read(long offset, ByteBuffer into) throws IOException {
    var target = MemorySegment.ofBuffer(into);
    try (var arena = Arena.ofConfined()) {
      var step = arena.allocate(Math.min(STEP_BYTES, target.byteSize()), DirectIo.BLOCK_BYTES);
      int done = 0;
      while (done < target.byteSize()) {
        long wanted = Math.min(step.byteSize(), target.byteSize() - done);
        var result = content.read(this, offset + done, step.asSlice(0, wanted));
        result.confirm();
        confirmAccess();
        int count = result.count();
        MemorySegment.copy(step, 0, target, done, count);
        done += count;
        if (count < wanted) {
          break;
        }
      }
      into.position(into.position() + done);
      return done;
    }
  }

  /** Fails if the volume would have refused the bytes that are about to be given out. */
  void confirmAccess() throws IOException {}

  @Override
  public synchronized @Nullable Retained retainForPrefetch() {
    if (closing || traits.kind().isBucket()) {
      return null;
    }
    prefetches++;
    return new Retained(this, this::endPrefetch);
  }

  private synchronized void endPrefetch() {
    prefetches--;
    notifyAll();
  }

  /**
   * A descriptor that a prefetch closed later would end the locks that the program has taken since.
   */
  private synchronized void awaitPrefetches() {
    closing = true;
    var budget = new WaitBudget(LONGEST_WAIT_FOR_PREFETCHES);
    while (prefetches > 0 && budget.waitOn(this)) {
      // The end of each one notifies.
    }
  }

  @Override
  public void close() throws IOException {
    awaitPrefetches();
    release();
  }
}

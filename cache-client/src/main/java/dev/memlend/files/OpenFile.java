package dev.memlend.files;

import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.version.FileSystemTraits;
import dev.memlend.client.internal.version.Version;
import dev.memlend.client.internal.version.VersionedFile;
import dev.memlend.client.internal.version.VersionedFiles;
import dev.memlend.client.internal.version.VolumeFile;
import dev.memlend.linux.DirectIo;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A file that is open for reading through the cache. Thread-safe. */
final class OpenFile implements VolumeFile<IOException>, AutoCloseable {
  /** The cache delivers to native memory, so a heap buffer is filled in steps of this size. */
  private static final int STEP_BYTES = 1 << 20;

  private static final Duration LONGEST_WAIT_FOR_PREFETCHES = Duration.ofMinutes(1);

  final FileChannel channel;
  private final PinnedFile pin;
  private final OriginFolder origin;
  private final FileSystemTraits traits;
  private final VersionedFile content;
  private int prefetches;
  private boolean closing;

  private OpenFile(
      PinnedFile pin, OriginFolder origin, FileSystemTraits traits, VersionedFiles files)
      throws IOException {
    this.pin = pin;
    this.origin = origin;
    this.traits = traits;
    content = files.newFile(traits);
    content.revalidate(this);
    // The volume checks permissions here, as at any open.
    channel = FileChannel.open(pin.link());
  }

  /** Nothing if it is not a regular file in the origin, or cannot be opened. */
  static Optional<OpenFile> at(Path path, OriginFolder origin, VersionedFiles files) {
    var pin = PinnedFile.at(path).orElse(null);
    if (pin == null) {
      return Optional.empty();
    }
    try {
      var attributes = pin.attributes(/* fresh= */ false);
      if (attributes.isRegular()
          && Files.readSymbolicLink(pin.link()).startsWith(origin.folder())) {
        return Optional.of(
            new OpenFile(pin, origin, origin.traitsOf(pin, attributes.identity().device()), files));
      }
    } catch (IOException _) {
      // An ordinary open will name the reason, and the caller's own path.
    }
    pin.close();
    return Optional.empty();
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

  @Override
  public int read(long offset, MemorySegment into) throws IOException {
    var buffer = into.asByteBuffer();
    int count = 0;
    while (count >= 0 && buffer.hasRemaining()) {
      count = channel.read(buffer, offset + buffer.position());
    }
    return buffer.position();
  }

  /** Asks a network volume's server whether others have changed the file. */
  void revalidate() throws IOException {
    content.revalidate(this);
  }

  @Override
  public Version stat(boolean fresh) throws IOException {
    var seen = pin.attributes(fresh);
    return traits.versionOf(
        seen.identity().inode(),
        seen.size(),
        seen.mtime().epochNanos(),
        seen.ctime().epochNanos(),
        () -> origin.pathOf(pin));
  }

  @Override
  public boolean canFill() {
    return traits.kind().isLocal() || pin.directMode() != PinnedFile.DirectMode.REFUSED;
  }

  @Override
  public int fill(long offset, MemorySegment into) throws IOException {
    return traits.kind().isLocal() || pin.directMode() == PinnedFile.DirectMode.UNSUPPORTED
        ? read(offset, into)
        : pin.readDirect(offset, into);
  }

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
    try (pin) {
      channel.close();
    }
  }
}

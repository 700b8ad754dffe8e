package dev.memlend.files;

import dev.memlend.client.PageCache;
import dev.memlend.client.PageSource;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.VolumeKind;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;

/**
 * A file that is open for reading, and the version of it that the cache may serve. Each read looks
 * at the attributes first, so it sees any write that this machine knows of. Thread-safe.
 */
final class OpenFile implements AutoCloseable {
  /** The cache delivers to native memory, so a heap buffer is filled in steps of this size. */
  private static final int STEP_BYTES = 1 << 20;

  final FileChannel channel;
  private final PinnedFile pin;
  private final PageCache cache;
  private final VolumeKind kind;
  private final String scope;
  private Version version;

  private record Version(PinnedFile.Attributes attributes, FileId id, long settledAtNanos) {}

  private OpenFile(PinnedFile pin, PageCache cache, VolumeKind kind, String scope)
      throws IOException {
    this.pin = pin;
    this.cache = cache;
    this.kind = kind;
    this.scope = scope;
    long now = System.currentTimeMillis();
    version = versionOf(pin.freshAttributes(), now);
    // The volume checks permissions here, as at any open.
    channel = FileChannel.open(pin.link());
  }

  /** Nothing if it is not a regular file in the origin, or cannot be opened. */
  static Optional<OpenFile> at(Path path, Origin origin, PageCache cache) {
    var pin = PinnedFile.at(path).orElse(null);
    if (pin == null) {
      return Optional.empty();
    }
    try {
      var kind = pin.volumeKind();
      var scope = origin.scopeOf(Files.readSymbolicLink(pin.link()), kind);
      if (scope.isPresent() && pin.attributes().isRegular()) {
        return Optional.of(new OpenFile(pin, cache, kind, scope.get()));
      }
    } catch (IOException _) {
      // An ordinary open will name the reason, and the caller's own path.
    }
    pin.close();
    return Optional.empty();
  }

  /** Fills the buffer, unless the file ends first. Returns the count of bytes. */
  int read(long offset, ByteBuffer into) throws IOException {
    var source = new Source(observe(/* fresh= */ false));
    int count = readInSteps(source, offset, MemorySegment.ofBuffer(into));
    into.position(into.position() + count);
    return count;
  }

  /** Asks a network volume's server whether others have changed the file. */
  void revalidate() throws IOException {
    observe(/* fresh= */ true);
  }

  /**
   * Never straight into the caller's buffer: what its other threads wrote there would be cached.
   */
  private static int readInSteps(Source source, long offset, MemorySegment into)
      throws IOException {
    try (var arena = Arena.ofConfined()) {
      var step = arena.allocate(Math.min(STEP_BYTES, into.byteSize()));
      int done = 0;
      while (done < into.byteSize()) {
        long wanted = Math.min(step.byteSize(), into.byteSize() - done);
        int count = source.fill(offset + done, step.asSlice(0, wanted));
        MemorySegment.copy(step, 0, into, done, count);
        done += count;
        if (count < wanted) {
          break;
        }
      }
      return done;
    }
  }

  private synchronized Version observe(boolean fresh) throws IOException {
    // The clock first: attributes are as old as the moment before they were asked for.
    long now = System.currentTimeMillis();
    var seen = fresh ? pin.freshAttributes() : pin.attributes();
    if (!seen.equals(version.attributes())) {
      version = versionOf(seen, now);
    }
    return version;
  }

  private Version versionOf(PinnedFile.Attributes seen, long epochMillis) {
    return new Version(
        seen,
        FileId.of(scope, seen.inode(), seen.size(), seen.mtimeNanos(), seen.ctimeNanos()),
        System.nanoTime() + kind.nanosUntilSettled(epochMillis * 1_000_000 - seen.ctimeNanos()));
  }

  @Override
  public void close() throws IOException {
    try (pin) {
      channel.close();
    }
  }

  private final class Source implements PageSource {
    private final Version seen;

    Source(Version seen) {
      this.seen = seen;
    }

    int fill(long offset, MemorySegment into) throws IOException {
      return System.nanoTime() - seen.settledAtNanos() >= 0
          ? cache.read(this, offset, into)
          : cache.readUncached(this, offset, into);
    }

    @Override
    public long size() {
      return seen.attributes().size();
    }

    @Override
    public FileId idOfPage(long index) {
      return seen.id();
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

    @Override
    public boolean isUnchanged() throws IOException {
      return observe(/* fresh= */ true).equals(seen);
    }
  }
}

package dev.memlend.client;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicInteger;

/** One version of a file, with content and id fixed by a seed. */
public final class MemoryFile implements PageSource {
  interface Hook {
    void run() throws IOException;
  }

  public final byte[] bytes;
  public final FileId id;
  final AtomicInteger reads = new AtomicInteger();
  volatile boolean unchanged = true;
  volatile boolean settled = true;
  volatile boolean isPrivate;
  volatile long announcedTo;
  volatile int sizeOnVolume;
  volatile Hook beforeRead = () -> {};

  public MemoryFile(long seed, int size) {
    var random = new SplittableRandom(seed);
    id = new FileId(random.nextLong(), random.nextLong());
    bytes = new byte[size];
    random.nextBytes(bytes);
    sizeOnVolume = size;
  }

  static MemoryFile ofPages(long seed, int pages) {
    return new MemoryFile(seed, pages * PageKey.PAGE_BYTES);
  }

  @Override
  public long size() {
    return bytes.length;
  }

  @Override
  public FileId idOfPage(long index) {
    return id;
  }

  @Override
  public int read(long offset, MemorySegment into) throws IOException {
    assertThat(into.isNative()).isTrue();
    reads.incrementAndGet();
    beforeRead.run();
    int count = Math.clamp(sizeOnVolume - offset, 0, (int) into.byteSize());
    MemorySegment.copy(bytes, (int) Math.min(offset, bytes.length), into, JAVA_BYTE, 0, count);
    return count;
  }

  @Override
  public boolean isSettled() {
    return settled;
  }

  @Override
  public boolean isPrivate(long index) {
    return isPrivate;
  }

  @Override
  public void willNeed(long offset, long length) {
    announcedTo = offset + length;
  }

  @Override
  public boolean isUnchanged() {
    return unchanged;
  }
}

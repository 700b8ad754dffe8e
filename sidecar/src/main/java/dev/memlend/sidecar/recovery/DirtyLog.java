package dev.memlend.sidecar.recovery;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import dev.memlend.linux.Directories;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Mapping;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.VarHandle;
import java.nio.file.Path;

/**
 * A ring of writes that were acknowledged but have not reached the volume. Positions only grow. A
 * record counts once the tail has passed it and until the head has. One thread may append while
 * another reads and releases.
 *
 * <pre>
 * file:   | 0 connection id u64 | 8 head u64 | 16 tail u64 | 4096 ring |
 * record: | 0 length i32, or -1 to skip to the ring's start | 4 uid u32 | 8 gid u32 | 12 link u32 | 16 node u64, or 0 once passed on | 24 handle u64 | 32 offset u64 | 40 data |
 * </pre>
 *
 * <p>The link is for whoever has the log open, and means nothing to a successor.
 */
public final class DirtyLog implements AutoCloseable {
  public static final int RING_BYTES = 32 << 20;

  private static final int HEAD_OFFSET = 8;
  private static final int TAIL_OFFSET = 16;
  private static final int RING_OFFSET = 4096;
  private static final int RECORD_HEADER_BYTES = 40;
  private static final int LINK_OFFSET = 12;
  private static final int NODE_OFFSET = 16;
  private static final int SKIP = -1;
  private static final long PASSED = 0;

  private final Mapping mapping;
  private final MemorySegment ring;
  private volatile long head;
  private volatile long tail;

  /** One write. Once read from the log, its data is valid until the head passes it. */
  public record Write(long node, long handle, int uid, int gid, long offset, MemorySegment data) {
    public long end() {
      return offset + data.byteSize();
    }
  }

  /** A write, and the position after it. */
  public record Entry(Write write, long next) {
    /** Whether it has left the log ahead of an older one. */
    public boolean isPassed() {
      return write.node == PASSED;
    }
  }

  private DirtyLog(Mapping mapping, long connectionId) {
    this.mapping = mapping;
    ring = mapping.memory().asSlice(RING_OFFSET);
    if (mapping.memory().get(JAVA_LONG, 0) != connectionId) {
      publish(HEAD_OFFSET, 0);
      publish(TAIL_OFFSET, 0);
      publish(0, connectionId);
    }
    head = mapping.memory().get(JAVA_LONG, HEAD_OFFSET);
    tail = mapping.memory().get(JAVA_LONG, TAIL_OFFSET);
  }

  /** For a mount that ends with its process. */
  public static DirtyLog inMemory() throws ErrnoException {
    return new DirtyLog(Mapping.anonymous(RING_OFFSET + RING_BYTES), 0);
  }

  /**
   * Holds a predecessor's writes if they are this connection's. {@link StateFile} has the format's
   * number.
   */
  public static DirtyLog open(Path path, long connectionId) throws IOException {
    try (var file =
        Directories.open(
            Directories.CURRENT, Name.of(path), OpenFlags.READ_WRITE | OpenFlags.CREATE, 0600)) {
      StateFile.takeBlocks(file.fd(), 0, RING_OFFSET + RING_BYTES);
      return new DirtyLog(Mapping.of(file.fd(), RING_OFFSET + RING_BYTES), connectionId);
    } catch (ErrnoException e) {
      throw e.explained("cannot use " + path);
    }
  }

  public long head() {
    return head;
  }

  public long tail() {
    return tail;
  }

  /** False if there is no room. */
  public boolean append(Write write) {
    long size = sizeOf(write.data.byteSize());
    long start = tail % RING_BYTES + size <= RING_BYTES ? tail : nextLap(tail);
    if (start + size - head > RING_BYTES) {
      return false;
    }
    if (start != tail) {
      ring.set(JAVA_INT, tail % RING_BYTES, SKIP);
    }
    var record = ring.asSlice(start % RING_BYTES, size);
    record.set(JAVA_INT, 0, (int) write.data.byteSize());
    record.set(JAVA_INT, 4, write.uid);
    record.set(JAVA_INT, 8, write.gid);
    record.set(JAVA_LONG, NODE_OFFSET, write.node);
    record.set(JAVA_LONG, 24, write.handle);
    record.set(JAVA_LONG, 32, write.offset);
    record.asSlice(RECORD_HEADER_BYTES).copyFrom(write.data);
    publish(TAIL_OFFSET, start + size);
    tail = start + size;
    return true;
  }

  /** The position must be the head, or an entry's {@code next}, and before the tail. */
  public Entry read(long position) {
    long start = startOf(position);
    var record = ring.asSlice(start % RING_BYTES);
    var data = record.asSlice(RECORD_HEADER_BYTES, record.get(JAVA_INT, 0));
    var write =
        new Write(
            /* node= */ record.get(JAVA_LONG, NODE_OFFSET),
            /* handle= */ record.get(JAVA_LONG, 24),
            /* uid= */ record.get(JAVA_INT, 4),
            /* gid= */ record.get(JAVA_INT, 8),
            /* offset= */ record.get(JAVA_LONG, 32),
            data);
    return new Entry(write, start + sizeOf(data.byteSize()));
  }

  /** Has a record point to a later one. */
  public void link(long position, long later) {
    ring.set(JAVA_INT, startOf(position) % RING_BYTES + LINK_OFFSET, (int) (later - position));
  }

  public long linkOf(long position) {
    return position + ring.get(JAVA_INT, startOf(position) % RING_BYTES + LINK_OFFSET);
  }

  /** Keeps a successor from writing it again, over what may by then be newer. */
  public void markPassed(long position) {
    ring.set(JAVA_LONG, startOf(position) % RING_BYTES + NODE_OFFSET, PASSED);
    VarHandle.storeStoreFence();
  }

  public void releaseUpTo(long position) {
    publish(HEAD_OFFSET, position);
    head = position;
  }

  private void publish(int offset, long value) {
    VarHandle.storeStoreFence();
    mapping.memory().set(JAVA_LONG, offset, value);
    VarHandle.storeStoreFence();
  }

  private long startOf(long position) {
    return ring.get(JAVA_INT, position % RING_BYTES) == SKIP ? nextLap(position) : position;
  }

  private static long nextLap(long position) {
    return (position / RING_BYTES + 1) * RING_BYTES;
  }

  private static long sizeOf(long dataBytes) {
    return RECORD_HEADER_BYTES + ((dataBytes + 7) & ~7L);
  }

  @Override
  public void close() {
    mapping.close();
  }
}

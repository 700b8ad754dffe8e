package dev.memlend.sidecar.fuse;

import static java.lang.foreign.ValueLayout.JAVA_INT_UNALIGNED;
import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;
import static java.lang.foreign.ValueLayout.JAVA_SHORT_UNALIGNED;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Mapping;
import dev.memlend.linux.Stat;
import dev.memlend.mount.FuseDevice;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Builds one reply, field after field. Confined to a thread, and reused.
 *
 * <pre>| 0 length u32 | 4 negated errno i32 | 8 unique u64 |</pre>
 */
public final class Reply {
  static final int HEADER_BYTES = 16;

  /** How long the kernel may use a name or attributes without asking. An open always asks. */
  public static final long VALID_SECONDS = 1;

  /** Data starts on a page, as direct reads of the volume need. */
  private static final int HEADER_OFFSET = BufferPool.HEADER_PAGE_BYTES - HEADER_BYTES;

  private final MemorySegment own;
  private final @Nullable BufferPool pool;
  private MemorySegment buffer;
  private @Nullable Mapping borrowed;
  private RequestsInFlight.@Nullable Call call;
  private @Nullable Runnable whenFreed;
  private @Nullable Runnable followUp;
  private int length = HEADER_BYTES;
  private boolean deferred;

  /** One that never outgrows its buffer. */
  public Reply(MemorySegment buffer) {
    own = buffer;
    pool = null;
    this.buffer = own;
  }

  /** The memory is laid out as one of the pool's buffers. */
  Reply(MemorySegment memory, BufferPool pool) {
    own = memory.asSlice(HEADER_OFFSET);
    this.pool = pool;
    buffer = own;
  }

  /** Replies with success and a body of a few fields, from any thread. */
  public static void send(FuseDevice device, long unique, Consumer<Reply> body)
      throws ErrnoException {
    try (var arena = Arena.ofConfined()) {
      var reply = new Reply(arena.allocate(128));
      body.accept(reply);
      device.send(reply.finish(unique, 0));
    }
  }

  public Reply u16(int value) {
    buffer.set(JAVA_SHORT_UNALIGNED, length, (short) value);
    length += Short.BYTES;
    return this;
  }

  public Reply u32(int value) {
    buffer.set(JAVA_INT_UNALIGNED, length, value);
    length += Integer.BYTES;
    return this;
  }

  public Reply u64(long value) {
    buffer.set(JAVA_LONG_UNALIGNED, length, value);
    length += Long.BYTES;
    return this;
  }

  public Reply zeros(int count) {
    buffer.asSlice(length, count).fill((byte) 0);
    return advance(count);
  }

  /**
   * Room for the next bytes. They become part of the reply with {@link #advance}. A reply of over
   * 32 KiB must begin by asking for all of its room.
   */
  public MemorySegment space(int count) throws ErrnoException {
    if (pool != null
        && borrowed == null
        && length == HEADER_BYTES
        && count > buffer.byteSize() - length
        && count <= FuseDevice.MAX_IO_BYTES) {
      borrowed = pool.take(count);
      buffer = borrowed.memory().asSlice(HEADER_OFFSET);
    }
    return buffer.asSlice(length, count);
  }

  public Reply advance(int count) {
    length += count;
    return this;
  }

  /** Node ids are never reused, so the generation is always 0. */
  public Reply entry(long node, Stat stat, boolean cacheName) {
    return u64(node)
        .u64(0)
        .u64(cacheName ? VALID_SECONDS : 0)
        .u64(validSeconds(stat))
        .u32(0)
        .u32(0)
        .attr(stat);
  }

  public Reply attributes(Stat stat) {
    return u64(validSeconds(stat)).u32(0).u32(0).attr(stat);
  }

  public Reply opened(long handle, int flags) {
    return u64(handle).u32(flags).u32(0);
  }

  /**
   * The handler will answer later, with {@link FuseDevice#answer}. It fails if the caller has been
   * killed and answered meanwhile.
   */
  public void defer() throws ErrnoException {
    if (call != null && !call.claimReply()) {
      throw new ErrnoException(Errno.EINTR);
    }
    deferred = true;
  }

  /** Runs this, which must not wait, once the reply's memory is free again. */
  public void whenFreed(Runnable task) {
    whenFreed = task;
  }

  /** Has the worker run this after the reply, whether or not anybody gets that. */
  public void followWith(Runnable task) {
    followUp = task;
  }

  void begin(RequestsInFlight.Call answered) {
    call = answered;
  }

  void end() {
    reset();
    if (whenFreed != null) {
      whenFreed.run();
      whenFreed = null;
    }
  }

  @Nullable Runnable takeFollowUp() {
    var task = followUp;
    followUp = null;
    return task;
  }

  MemorySegment body() {
    return buffer.asSlice(HEADER_BYTES, length - HEADER_BYTES);
  }

  boolean isDeferred() {
    return deferred;
  }

  /** Empties it, and gives back any room that it has asked for. */
  public void reset() {
    length = HEADER_BYTES;
    deferred = false;
    if (pool != null && borrowed != null) {
      pool.giveBack(borrowed);
      borrowed = null;
      buffer = own;
    }
  }

  /** A notification has unique 0 and its code, which is positive, as the error. */
  MemorySegment finish(long unique, int error) {
    buffer.set(JAVA_INT_UNALIGNED, 0, length);
    buffer.set(JAVA_INT_UNALIGNED, 4, error);
    buffer.set(JAVA_LONG_UNALIGNED, 8, unique);
    return buffer.asSlice(0, length);
  }

  /** A write clears set-id bits, and the kernel would not notice. */
  private static long validSeconds(Stat stat) {
    return stat.isSetId() ? 0 : VALID_SECONDS;
  }

  private Reply attr(Stat stat) {
    u64(stat.identity().inode()).u64(stat.size()).u64(stat.blocks());
    u64(stat.atime().seconds()).u64(stat.mtime().seconds()).u64(stat.ctime().seconds());
    u32(stat.atime().nanos()).u32(stat.mtime().nanos()).u32(stat.ctime().nanos());
    return u32(stat.mode())
        .u32(stat.links())
        .u32(stat.uid())
        .u32(stat.gid())
        .u32(stat.rdev())
        .u32(stat.blockSize())
        .u32(0);
  }
}

package dev.memlend.sidecar.fuse;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT_UNALIGNED;
import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;
import static java.util.Objects.requireNonNull;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Mapping;
import dev.memlend.mount.FuseDevice;
import dev.memlend.sidecar.fs.api.ReplyContext;
import dev.memlend.sidecar.fs.api.Result;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/**
 * The memory that a worker builds its replies in. Confined to a thread, and reused.
 *
 * <pre>| 0 length u32 | 4 negated errno i32 | 8 unique u64 | 16 body |</pre>
 */
final class Reply implements ReplyContext {
  private static final int LENGTH = 0;
  private static final int ERROR = 4;
  private static final int UNIQUE = 8;
  private static final int BODY = 16;

  /** Data starts on a page, as direct reads of the volume need. */
  private static final int HEADER_START = BufferPool.HEADER_PAGE_BYTES - BODY;

  /** Room for any result without data. */
  private static final int SMALL_BODY_BYTES = 256;

  private final MemorySegment own;
  private final BufferPool pool;
  private MemorySegment buffer;
  private @Nullable Mapping borrowed;
  private RequestsInFlight.@Nullable Tracked request;
  private @Nullable Runnable whenFreed;
  private @Nullable Runnable followUp;
  private int length = BODY;

  /** The memory is laid out as one of the pool's buffers. */
  Reply(MemorySegment memory, BufferPool pool) {
    own = memory.asSlice(HEADER_START);
    this.pool = pool;
    buffer = own;
  }

  Reply u32(int value) {
    buffer.set(JAVA_INT_UNALIGNED, length, value);
    return advance(Integer.BYTES);
  }

  Reply u64(long value) {
    buffer.set(JAVA_LONG_UNALIGNED, length, value);
    return advance(Long.BYTES);
  }

  Reply bytes(byte[] bytes) {
    MemorySegment.copy(bytes, 0, buffer, JAVA_BYTE, length, bytes.length);
    return advance(bytes.length);
  }

  Reply zeros(int count) {
    buffer.asSlice(length, count).fill((byte) 0);
    return advance(count);
  }

  Reply advance(int count) {
    length += count;
    return this;
  }

  int bodyBytes() {
    return length - BODY;
  }

  @Override
  public MemorySegment space(int bytes) throws ErrnoException {
    if (borrowed == null && bytes > buffer.byteSize() - BODY && bytes <= FuseDevice.MAX_IO_BYTES) {
      borrowed = pool.take(bytes);
      buffer = borrowed.memory().asSlice(HEADER_START);
    }
    return buffer.asSlice(BODY, bytes);
  }

  @Override
  public void reset() {
    length = BODY;
    if (borrowed != null) {
      pool.giveBack(borrowed);
      borrowed = null;
      buffer = own;
    }
  }

  @Override
  public Listing listing(int maxBytes, boolean withNodes) throws ErrnoException {
    space(maxBytes);
    return ReplyEncoder.listing(maxBytes, withNodes, this);
  }

  @Override
  public void whenFreed(Runnable task) {
    whenFreed = task;
  }

  @Override
  public void followWith(Runnable task) {
    followUp = task;
  }

  @Override
  public LateReply defer() throws ErrnoException {
    var deferred = requireNonNull(request);
    if (!deferred.claimReply()) {
      throw new ErrnoException(Errno.EINTR);
    }
    return new LateReply() {
      @Override
      public void send(Result result) throws ErrnoException {
        try (var arena = Arena.ofConfined()) {
          var small =
              new Reply(arena.allocate(BufferPool.HEADER_PAGE_BYTES + SMALL_BODY_BYTES), pool);
          deferred.device().send(ReplyEncoder.encode(result, small).finish(deferred.unique, 0));
        }
      }

      @Override
      public void fail(int errno) throws ErrnoException {
        deferred.device().answer(deferred.unique, errno);
      }
    };
  }

  void begin(RequestsInFlight.Tracked answered) {
    request = answered;
  }

  /** The whole message. An errno of 0 is success, and any other leaves out the body. */
  MemorySegment finish(long unique, int errno) {
    int bytes = errno == 0 ? length : BODY;
    buffer.set(JAVA_INT_UNALIGNED, LENGTH, bytes);
    buffer.set(JAVA_INT_UNALIGNED, ERROR, -errno);
    buffer.set(JAVA_LONG_UNALIGNED, UNIQUE, unique);
    return buffer.asSlice(0, bytes);
  }

  @Nullable Runnable takeFollowUp() {
    var task = followUp;
    followUp = null;
    return task;
  }

  void end() {
    reset();
    if (whenFreed != null) {
      whenFreed.run();
      whenFreed = null;
    }
  }
}

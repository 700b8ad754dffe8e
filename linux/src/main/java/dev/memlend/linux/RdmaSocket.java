package dev.memlend.linux;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import dev.memlend.linux.Rsockets.Function;
import java.io.EOFException;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.net.InetAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * A stream socket over RDMA, on which no call but {@link #close} blocks for longer than it is told.
 * For one thread at a time.
 */
public final class RdmaSocket implements AutoCloseable {
  private static final short AF_INET = 2;
  private static final short AF_INET6 = 10;
  private static final int SOCK_STREAM = 1;
  private static final int SOL_SOCKET = 1;
  private static final int SO_ERROR = 4;
  private static final int F_SETFL = 4;
  private static final short POLLIN = 1;
  private static final short POLLOUT = 4;
  private static final int ADDRESS_BYTES = 28;
  private static final int BACKLOG = 128;
  private static final ValueLayout.OfChar PORT =
      ValueLayout.JAVA_CHAR.withOrder(ByteOrder.BIG_ENDIAN);

  private final Rsockets library;
  private final int fd;

  /** An address or a pollfd, and then a length. */
  private final MemorySegment struct = Arena.ofAuto().allocate(ADDRESS_BYTES + Integer.BYTES, 8);

  private RdmaSocket(Rsockets library, int fd) throws ErrnoException {
    this.library = library;
    this.fd = fd;
    call(Function.RFCNTL, F_SETFL, OpenFlags.NONBLOCK);
  }

  public static RdmaSocket open(Rsockets library, InetAddress like) throws ErrnoException {
    return new RdmaSocket(
        library, library.call(Function.RSOCKET, familyOf(like), SOCK_STREAM, 0, 0, 0));
  }

  /** Listens on a free port, and returns that. It fails if no RDMA device has the address. */
  public int listen(InetAddress address) throws ErrnoException {
    call(Function.RBIND, pointerTo(address, 0), ADDRESS_BYTES);
    call(Function.RLISTEN, BACKLOG, 0);
    struct.set(JAVA_INT, ADDRESS_BYTES, ADDRESS_BYTES);
    call(Function.RGETSOCKNAME, struct.address(), struct.address() + ADDRESS_BYTES);
    return struct.get(PORT, 2);
  }

  /** Null if no client is waiting. */
  public @Nullable RdmaSocket accept() throws ErrnoException {
    int accepted = unlessBusy(Function.RACCEPT, 0, 0);
    return accepted < 0 ? null : new RdmaSocket(library, accepted);
  }

  /** Returns whether it is still under way. Once it is writable, call {@link #finishConnect}. */
  public boolean beginConnect(InetAddress address, int port) throws ErrnoException {
    return unlessBusy(Function.RCONNECT, pointerTo(address, port), ADDRESS_BYTES) < 0;
  }

  public void finishConnect() throws ErrnoException {
    struct.fill((byte) 0).set(JAVA_INT, ADDRESS_BYTES, Integer.BYTES);
    library.call(
        Function.RGETSOCKOPT,
        fd,
        SOL_SOCKET,
        SO_ERROR,
        struct.address(),
        struct.address() + ADDRESS_BYTES);
    if (struct.get(JAVA_INT, 0) != 0) {
      throw new ErrnoException(struct.get(JAVA_INT, 0));
    }
  }

  /** Reads what has arrived into a direct buffer. False if nothing has. */
  public boolean read(ByteBuffer into) throws IOException {
    int count = transfer(Function.RRECV, into);
    if (count == 0) {
      throw new EOFException("it closed the connection");
    }
    return count > 0;
  }

  /** Writes what there is room for from a direct buffer. False if there is none. */
  public boolean write(ByteBuffer from) throws ErrnoException {
    return transfer(Function.RSEND, from) > 0;
  }

  /** False if the time ran out. True also if the connection has failed. */
  public boolean await(boolean toWrite, Duration timeout) throws ErrnoException {
    struct.fill((byte) 0).set(JAVA_INT, 0, fd);
    struct.set(JAVA_SHORT, 4, toWrite ? POLLOUT : POLLIN);
    try {
      return library.call(
              Function.RPOLL, struct.address(), 1, Math.ceilDiv(timeout.toNanos(), 1_000_000), 0, 0)
          > 0;
    } catch (ErrnoException e) {
      if (e.is(Errno.EINTR)) {
        return false;
      }
      throw e;
    }
  }

  /** It waits for what is being sent, which on a dead link takes until the device gives up. */
  @Override
  public void close() {
    try {
      call(Function.RCLOSE, 0, 0);
    } catch (ErrnoException _) {
      // Its memory is freed all the same.
    }
  }

  private int transfer(Function function, ByteBuffer buffer) throws ErrnoException {
    int count = unlessBusy(function, MemorySegment.ofBuffer(buffer).address(), buffer.remaining());
    buffer.position(buffer.position() + Math.max(0, count));
    return count;
  }

  /** Negative if the call would have had to wait. */
  private int unlessBusy(Function function, long a, long b) throws ErrnoException {
    try {
      return call(function, a, b);
    } catch (ErrnoException e) {
      if (e.is(Errno.EAGAIN) || e.is(Errno.EINPROGRESS)) {
        return -1;
      }
      throw e;
    }
  }

  private int call(Function function, long a, long b) throws ErrnoException {
    return library.call(function, fd, a, b, 0, 0);
  }

  private long pointerTo(InetAddress address, int port) {
    byte[] bytes = address.getAddress();
    struct.fill((byte) 0).set(JAVA_SHORT, 0, familyOf(address));
    struct.set(PORT, 2, (char) port);
    MemorySegment.copy(
        bytes, 0, struct, JAVA_BYTE, familyOf(address) == AF_INET ? 4 : 8, bytes.length);
    return struct.address();
  }

  private static short familyOf(InetAddress address) {
    return address.getAddress().length == 4 ? AF_INET : AF_INET6;
  }
}

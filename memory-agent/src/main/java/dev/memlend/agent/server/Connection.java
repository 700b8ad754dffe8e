package dev.memlend.agent.server;

import static java.util.Objects.requireNonNull;

import dev.memlend.agent.server.BufferPool.Buffer;
import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.Opcode;
import java.io.IOException;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.SelectionKey;
import java.nio.channels.SocketChannel;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Cuts a socket's bytes into requests and sends their replies, in order. Replies gather in one
 * buffer, which goes out when it is full or the turn ends. While the socket has not taken all of
 * it, nothing more is read or answered. Confined to its loop.
 */
final class Connection {
  private static final Logger LOG = LoggerFactory.getLogger(Connection.class);
  private static final int LONGEST_REPLY = FrameHeader.BYTES + FrameHeader.MAX_VALUE_BYTES;

  /** After this many full buffers or signature checks, the loop's other connections get a turn. */
  private static final int STEPS_PER_TURN = 8;

  /** Up to this much of a request waits on the heap, so that a stranger cannot hold a buffer. */
  private static final int MAX_PARTIAL_BYTES = 2048;

  private static final byte[] NO_BYTES = {};
  private static final long LINGER_NANOS = Duration.ofSeconds(2).toNanos();

  /** What all connections share. {@code open} counts them. */
  record Context(
      ConnectionLimits limits, Backlog backlog, ServerMetrics metrics, AtomicInteger open) {}

  private final SocketChannel channel;
  private final RequestHandler handler;
  private final EventLoop loop;
  private final Context context;
  private final Runnable closer;
  private final long openedNanos = System.nanoTime();
  private @Nullable SelectionKey key;

  /** Requests not yet answered, ready to be added to. */
  private @Nullable Buffer input;

  private byte[] partial = NO_BYTES;

  /** Replies that the socket has not taken, ready to be drained. */
  private @Nullable Buffer unsent;

  private boolean hasWholeRequests;
  private long lastReadNanos = openedNanos;
  private int reportedBytes;
  private boolean refused;

  Connection(SocketChannel channel, RequestHandler handler, EventLoop loop, Context context) {
    this.channel = channel;
    this.handler = handler;
    this.loop = loop;
    this.context = context;
    closer = () -> loop.execute(this::close);
  }

  void open() {
    try {
      channel.setOption(StandardSocketOptions.TCP_NODELAY, true);
      channel.configureBlocking(false);
      key = loop.register(channel, this);
      loop.sweepBy(deadlineNanos());
    } catch (IOException e) {
      close();
    }
  }

  void onReady() {
    try {
      if (unsent == null || drain(unsent)) {
        serve();
      }
      endTurn();
    } catch (IOException e) {
      close();
    } catch (RuntimeException e) {
      LOG.warn("Closing the connection from {}", channel.socket().getRemoteSocketAddress(), e);
      close();
    }
  }

  long deadlineNanos() {
    if (refused) {
      return lastReadNanos + LINGER_NANOS;
    }
    long idle = lastReadNanos + context.limits.idle().toNanos();
    long handshake = openedNanos + context.limits.handshake().toNanos();
    return handler.isAuthenticated() || idle - handshake < 0 ? idle : handshake;
  }

  void expire() {
    if (channel.isOpen() && !refused && !handler.isAuthenticated()) {
      context.metrics.refused(ServerMetrics.Cause.HANDSHAKE_TIMEOUT);
    }
    close();
  }

  void close() {
    if (!channel.isOpen()) {
      return;
    }
    PageServer.closeQuietly(channel);
    context.open.decrementAndGet();
    context.backlog.report(closer, 0);
    releaseInput();
    releaseUnsent();
  }

  private void serve() throws IOException {
    if (input == null) {
      input = loop.buffers.take();
      input.bytes().put(partial);
      partial = NO_BYTES;
    }
    var in = input.bytes();
    if (!hasWholeRequests) {
      int count = channel.read(in);
      if (count < 0) {
        throw new ClosedChannelException();
      }
      lastReadNanos = count > 0 && !refused ? System.nanoTime() : lastReadNanos;
    }
    in.flip();
    if (!refused) {
      answerAll(in);
    }
    if (refused || in.remaining() <= MAX_PARTIAL_BYTES) {
      if (!refused && in.hasRemaining()) {
        partial = new byte[in.remaining()];
        in.get(partial);
      }
      releaseInput();
    } else {
      in.compact();
    }
  }

  private void answerAll(ByteBuffer in) throws IOException {
    int steps = 0;
    do {
      var replies = loop.buffers.take();
      unsent = replies;
      var out = replies.bytes();
      int opcode;
      do {
        opcode = handler.answerNext(in, out);
        hasWholeRequests = opcode != RequestHandler.NONE;
      } while (hasWholeRequests && opcode != Opcode.AUTH && out.remaining() >= LONGEST_REPLY);
      handler.refusal().ifPresent(this::linger);
      hasWholeRequests &= in.remaining() >= FrameHeader.BYTES;
      out.flip();
      drain(replies);
    } while (hasWholeRequests && unsent == null && ++steps < STEPS_PER_TURN);
  }

  /** It reads on for a while: closing with requests unread could lose the client its reason. */
  private void linger(String reason) {
    LOG.debug("Refusing {}: {}", channel.socket().getRemoteSocketAddress(), reason);
    refused = true;
    lastReadNanos = System.nanoTime();
    loop.sweepBy(deadlineNanos());
  }

  /** Returns whether all of it went. */
  private boolean drain(Buffer replies) throws IOException {
    if (replies.bytes().hasRemaining()) {
      channel.write(replies.bytes());
    }
    if (replies.bytes().hasRemaining()) {
      return false;
    }
    releaseUnsent();
    if (refused) {
      channel.shutdownOutput();
    }
    return true;
  }

  private void endTurn() {
    // A socket with room is writable at once, so requests that are left get the next turn.
    boolean busy = unsent != null || hasWholeRequests;
    requireNonNull(key).interestOps(busy ? SelectionKey.OP_WRITE : SelectionKey.OP_READ);
    int heldBytes =
        (input == null ? partial.length : BufferPool.BYTES)
            + (unsent == null ? 0 : BufferPool.BYTES);
    if (heldBytes > 0 || reportedBytes > 0) {
      reportedBytes = heldBytes;
      context.backlog.report(closer, heldBytes);
    }
  }

  private void releaseInput() {
    if (input != null) {
      loop.buffers.giveBack(input);
      input = null;
    }
  }

  private void releaseUnsent() {
    if (unsent != null) {
      loop.buffers.giveBack(unsent);
      unsent = null;
    }
  }
}

package dev.memlend.agent.server;

import dev.memlend.linux.RdmaSocket;
import dev.memlend.protocol.FrameHeader;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.ByteBuffer;
import java.util.function.BooleanSupplier;

/**
 * Passes one RDMA socket's bytes to a {@link RequestHandler}, and sends each reply before it takes
 * the next request.
 */
final class RdmaConnection {
  private static final int BUFFER_BYTES = FrameHeader.BYTES + FrameHeader.MAX_BODY_BYTES;

  private final RdmaSocket socket;
  private final RequestHandler handler;
  private final ConnectionLimits limits;
  private final BooleanSupplier isClosed;
  private long deadlineNanos;

  RdmaConnection(
      RdmaSocket socket,
      RequestHandler handler,
      ConnectionLimits limits,
      BooleanSupplier isClosed) {
    this.socket = socket;
    this.handler = handler;
    this.limits = limits;
    this.isClosed = isClosed;
    deadlineNanos = System.nanoTime() + limits.handshake().toNanos();
  }

  /** Returns once it has refused a request, or the server is closed. */
  void serve() throws IOException {
    try (var arena = Arena.ofConfined()) {
      var in = arena.allocate(BUFFER_BYTES).asByteBuffer().limit(0);
      var out = arena.allocate(BUFFER_BYTES).asByteBuffer();
      while (handler.refusal() == null && !isClosed.getAsBoolean()) {
        if (handler.answerNext(in, out.clear()) == RequestHandler.NONE
            && handler.refusal() == null) {
          receive(in);
        } else {
          send(out.flip());
        }
      }
    }
  }

  private void receive(ByteBuffer in) throws IOException {
    in.compact();
    while (!socket.read(in)) {
      await(/* toWrite= */ false);
    }
    in.flip();
  }

  private void send(ByteBuffer out) throws IOException {
    if (handler.isAuthenticated()) {
      deadlineNanos = System.nanoTime() + limits.idle().toNanos();
    }
    while (out.hasRemaining()) {
      if (!socket.write(out)) {
        await(/* toWrite= */ true);
      }
    }
  }

  private void await(boolean toWrite) throws IOException {
    do {
      if (isClosed.getAsBoolean() || System.nanoTime() - deadlineNanos > 0) {
        throw new IOException("its time is up");
      }
    } while (!socket.await(toWrite, RdmaServer.POLL));
  }
}

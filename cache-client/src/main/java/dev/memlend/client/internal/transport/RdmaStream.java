package dev.memlend.client.internal.transport;

import dev.memlend.client.internal.WaitBudget;
import dev.memlend.linux.RdmaSocket;
import java.io.IOException;
import java.net.InetAddress;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;

/**
 * A stream over RDMA. Its failures are the path's and not the agent's, so they look like a
 * connection that was closed, after which the client dials again.
 */
final class RdmaStream implements ByteStream {
  /** A virtual thread would keep its carrier through a native wait. */
  private static final Duration VIRTUAL_THREAD_PAUSE = Duration.ofMillis(1);

  /** An agent closes a connection that has been idle for five minutes, which is no failure. */
  private static final Duration SURELY_NOT_IDLE = Duration.ofMinutes(4);

  private final RdmaSocket socket;
  private final RdmaPath path;
  private final int failuresBefore;
  private final Runnable onClosed;
  private long answeredNanos;

  RdmaStream(RdmaSocket socket, RdmaPath path, Runnable onClosed) {
    this.socket = socket;
    this.path = path;
    this.onClosed = onClosed;
    failuresBefore = path.failures();
  }

  void connect(InetAddress address, int port, WaitBudget budget) throws IOException {
    socket.beginConnect(address, port);
    await(/* toWrite= */ true, budget);
    socket.finishConnect();
  }

  @Override
  public void write(ByteBuffer buffer, WaitBudget budget) throws IOException {
    while (buffer.hasRemaining()) {
      transferSome(buffer, /* toWrite= */ true, budget);
    }
  }

  @Override
  public void readSome(ByteBuffer into, WaitBudget budget) throws IOException {
    transferSome(into, /* toWrite= */ false, budget);
  }

  private void transferSome(ByteBuffer buffer, boolean toWrite, WaitBudget budget)
      throws IOException {
    if (path.failures() != failuresBefore) {
      throw new IOException("RDMA has failed on another connection");
    }
    boolean hadItsTime = budget.isMostlyLeft();
    try {
      while (!(toWrite ? socket.write(buffer) : socket.read(buffer))) {
        await(toWrite, budget);
      }
    } catch (SocketTimeoutException e) {
      if (!hadItsTime) {
        throw e;
      }
      path.broke(e);
      throw new IOException(e.getMessage(), e);
    } catch (IOException e) {
      // Otherwise readers would wait while the next dial finds out.
      if (answeredNanos != 0 && System.nanoTime() - answeredNanos < SURELY_NOT_IDLE.toNanos()) {
        path.broke(e);
      }
      throw e;
    }
    answeredNanos = toWrite ? answeredNanos : System.nanoTime();
  }

  private void await(boolean toWrite, WaitBudget budget) throws IOException {
    boolean isVirtual = Thread.currentThread().isVirtual();
    for (boolean ready = false; !ready; ) {
      if (budget.isSpent()) {
        throw new SocketTimeoutException("it did not answer in time");
      }
      long start = System.nanoTime();
      ready =
          socket.await(toWrite, isVirtual ? Duration.ZERO : Duration.ofNanos(budget.leftNanos()));
      if (!ready && isVirtual) {
        LockSupport.parkNanos(VIRTUAL_THREAD_PAUSE.toNanos());
      }
      budget.chargeSince(start);
    }
  }

  /** On a thread of its own, as it can take long. There are no more of those than connections. */
  @Override
  public void close() {
    Thread.ofPlatform()
        .daemon()
        .name("memlend-rdma-close")
        .start(
            () -> {
              socket.close();
              onClosed.run();
            });
  }
}

package dev.memlend.client.internal.transport;

import dev.memlend.client.internal.WaitBudget;
import dev.memlend.protocol.Endpoint;
import java.io.EOFException;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.SocketTimeoutException;
import java.net.StandardSocketOptions;
import java.net.UnknownHostException;
import java.nio.ByteBuffer;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.nio.channels.SocketChannel;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A socket whose every wait is charged to a budget. It has a selector of its own, so any thread can
 * wait on it with one system call and no hand-off.
 */
final class TimedSocket implements ByteStream {
  private static final Logger LOG = LoggerFactory.getLogger(TimedSocket.class);

  private static final BusyPolling.Cores CORES = new BusyPolling.Cores(System.nanoTime());

  private final SocketChannel channel;
  private final Selector selector;
  private final BusyPolling polling = new BusyPolling(CORES);

  TimedSocket() throws IOException {
    channel = SocketChannel.open();
    try {
      selector = Selector.open();
    } catch (IOException e) {
      channel.close();
      throw e;
    }
  }

  void connect(Endpoint endpoint, WaitBudget budget) throws IOException {
    var address = new InetSocketAddress(endpoint.host(), endpoint.port());
    if (address.isUnresolved()) {
      throw new UnknownHostException("unknown host " + endpoint.host());
    }
    channel.configureBlocking(false);
    channel.setOption(StandardSocketOptions.TCP_NODELAY, true);
    channel.register(selector, SelectionKey.OP_CONNECT);
    channel.connect(address);
    while (!channel.finishConnect()) {
      await(SelectionKey.OP_CONNECT, budget);
    }
  }

  @Override
  public void write(ByteBuffer buffer, WaitBudget budget) throws IOException {
    while (buffer.hasRemaining()) {
      if (channel.write(buffer) == 0) {
        await(SelectionKey.OP_WRITE, budget);
      }
    }
  }

  @Override
  public void write(ByteBuffer[] buffers, WaitBudget budget) throws IOException {
    while (buffers[buffers.length - 1].hasRemaining()) {
      if (channel.write(buffers) == 0) {
        await(SelectionKey.OP_WRITE, budget);
      }
    }
  }

  @Override
  public void readSome(ByteBuffer into, WaitBudget budget) throws IOException {
    int count = channel.read(into);
    if (count == 0) {
      count = awaitBytes(into, budget);
    }
    if (count < 0) {
      throw new EOFException("it closed the connection");
    }
  }

  private int awaitBytes(ByteBuffer into, WaitBudget budget) throws IOException {
    long start = System.nanoTime();
    int count = budget.maySpin && polling.isWorthwhile(start) ? poll(into, start) : 0;
    while (count == 0) {
      await(SelectionKey.OP_READ, budget);
      count = channel.read(into);
    }
    polling.noteWait(System.nanoTime() - start);
    return count;
  }

  private int poll(ByteBuffer into, long startNanos) throws IOException {
    int count = 0;
    for (long now = startNanos; count == 0 && now - startNanos < BusyPolling.LONGEST_NANOS; ) {
      long before = now;
      yieldProcessor();
      now = System.nanoTime();
      polling.noteYield(before, now);
      count = channel.read(into);
    }
    return count;
  }

  @SuppressWarnings("ThreadPriorityCheck") // Nothing depends on it but speed.
  private static void yieldProcessor() {
    Thread.yield();
  }

  private void await(int operation, WaitBudget budget) throws IOException {
    if (budget.isSpent()) {
      throw new SocketTimeoutException("it did not answer in time");
    }
    channel.keyFor(selector).interestOps(operation);
    // With the flag set, select would return at once, and this would spin.
    boolean interrupted = Thread.interrupted();
    long start = System.nanoTime();
    try {
      selector.select(_ -> {}, Math.ceilDiv(budget.leftNanos(), 1_000_000));
    } finally {
      budget.chargeSince(start);
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  @Override
  public void close() {
    try (channel) {
      selector.close();
    } catch (IOException e) {
      LOG.debug("Closing a connection failed", e);
    }
  }
}

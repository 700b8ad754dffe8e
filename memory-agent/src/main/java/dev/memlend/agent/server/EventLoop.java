package dev.memlend.agent.server;

import java.io.IOException;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.nio.channels.SocketChannel;
import java.time.Duration;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A thread that gives its connections turns, and closes those that are overdue. It uses the JDK's
 * selector directly: Netty's pipeline takes more of the lender's processor time for each read.
 */
final class EventLoop {
  private static final Logger LOG = LoggerFactory.getLogger(EventLoop.class);
  private static final long SHORTEST_SWEEP_NANOS = Duration.ofMillis(50).toNanos();
  private static final long LONGEST_SWEEP_NANOS = Duration.ofMinutes(1).toNanos();

  final BufferPool buffers = new BufferPool();

  private final Selector selector;
  private final Thread thread;
  private final Consumer<SelectionKey> dispatch = this::dispatch;

  /** Bounded by the connections: each is opened once, and closed from outside once in a turn. */
  private final Queue<Runnable> tasks = new ConcurrentLinkedQueue<>();

  private long sweepNanos = System.nanoTime();
  private volatile boolean stopping;

  EventLoop() throws IOException {
    selector = Selector.open();
    thread = Thread.ofPlatform().name("agent-io").unstarted(this::run);
  }

  void start() {
    thread.start();
  }

  boolean isAlive() {
    return thread.isAlive();
  }

  /** From any thread. */
  void execute(Runnable task) {
    tasks.add(task);
    selector.wakeup();
  }

  SelectionKey register(SocketChannel channel, Connection connection) throws IOException {
    return channel.register(selector, SelectionKey.OP_READ, connection);
  }

  void sweepBy(long nanos) {
    sweepNanos = nanos - sweepNanos < 0 ? nanos : sweepNanos;
  }

  /** Closes its connections. */
  void stop(Duration timeout) throws InterruptedException {
    stopping = true;
    selector.wakeup();
    thread.join(timeout);
  }

  private void run() {
    try (selector;
        buffers) {
      try {
        while (!stopping) {
          runOnce();
        }
      } finally {
        runTasks();
        connections().forEach(Connection::close);
      }
    } catch (IOException e) {
      LOG.error("The agent can no longer wait for its clients", e);
    }
  }

  private void runOnce() throws IOException {
    long now = System.nanoTime();
    if (now - sweepNanos >= 0) {
      sweep(now);
    }
    selector.select(dispatch, Math.ceilDiv(sweepNanos - now, 1_000_000));
    runTasks();
  }

  private void dispatch(SelectionKey key) {
    ((Connection) key.attachment()).onReady();
  }

  private void runTasks() {
    for (Runnable task; (task = tasks.poll()) != null; ) {
      task.run();
    }
  }

  private void sweep(long now) {
    long next = LONGEST_SWEEP_NANOS;
    for (var connection : connections()) {
      long left = connection.deadlineNanos() - now;
      if (left <= 0) {
        connection.expire();
      } else {
        next = Math.min(next, left);
      }
    }
    sweepNanos = now + Math.max(next, SHORTEST_SWEEP_NANOS);
  }

  private List<Connection> connections() {
    return selector.keys().stream().map(key -> (Connection) key.attachment()).toList();
  }
}

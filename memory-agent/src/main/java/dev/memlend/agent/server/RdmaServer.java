package dev.memlend.agent.server;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.RdmaSocket;
import dev.memlend.linux.Rsockets;
import dev.memlend.protocol.Endpoint;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.net.InetAddress;
import java.net.NetworkInterface;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Listens for clients over RDMA, and gives each a thread, as far as locked memory allows. */
final class RdmaServer implements AutoCloseable {
  /** How soon its threads see that it has been closed. */
  static final Duration POLL = Duration.ofSeconds(1);

  private static final Logger LOG = LoggerFactory.getLogger(RdmaServer.class);

  private final RdmaSocket listener;
  private final Endpoint endpoint;
  private final int mostConnections;
  private final Set<Thread> threads = ConcurrentHashMap.newKeySet();
  private volatile boolean closed;

  private RdmaServer(RdmaSocket listener, Endpoint endpoint, int mostConnections) {
    this.mostConnections = mostConnections;
    this.listener = listener;
    this.endpoint = endpoint;
  }

  /** For the wildcard address it takes the first of this machine's that an RDMA device has. */
  static RdmaServer bind(String host) throws IOException {
    var library = Rsockets.load();
    var asked = InetAddress.getByName(host);
    var candidates =
        !asked.isAnyLocalAddress()
            ? List.of(asked)
            : NetworkInterface.networkInterfaces()
                .flatMap(NetworkInterface::inetAddresses)
                .filter(each -> !each.isLoopbackAddress() && !each.isLinkLocalAddress())
                .toList();
    for (var address : candidates) {
      var socket = RdmaSocket.open(library, address);
      try {
        // Without the interface's name, which means nothing on another machine.
        String literal = InetAddress.getByAddress(address.getAddress()).getHostAddress();
        return new RdmaServer(
            socket, new Endpoint(literal, socket.listen(address)), library.mostConnections());
      } catch (ErrnoException _) {
        socket.close();
      }
    }
    throw new IOException(
        "no RDMA device has "
            + (asked.isAnyLocalAddress()
                ? "any of this machine's addresses"
                : "the address " + host));
  }

  Endpoint endpoint() {
    return endpoint;
  }

  void start(
      Supplier<RequestHandler> handlers,
      ConnectionLimits limits,
      ServerMetrics metrics,
      MeterRegistry registry) {
    Gauge.builder("memlend.agent.rdma.connections", threads, Set::size)
        .description("Open connections from clients over RDMA")
        .register(registry);
    Thread.ofPlatform()
        .daemon()
        .name("agent-rdma-accept")
        .start(
            () -> {
              try (listener) {
                while (!closed) {
                  var socket =
                      listener.await(/* toWrite= */ false, POLL) ? listener.accept() : null;
                  if (socket != null) {
                    admit(
                        socket,
                        new RdmaConnection(socket, handlers.get(), limits, () -> closed),
                        metrics);
                  }
                }
              } catch (ErrnoException e) {
                LOG.warn("Serving TCP alone, as RDMA failed: {}", e.getMessage());
              }
            });
  }

  private void admit(RdmaSocket socket, RdmaConnection connection, ServerMetrics metrics) {
    if (threads.size() >= mostConnections) {
      metrics.refused(ServerMetrics.Cause.TOO_MANY);
      socket.close();
      return;
    }
    var thread =
        Thread.ofPlatform()
            .daemon()
            .name("agent-rdma")
            .unstarted(
                () -> {
                  try (socket) {
                    connection.serve();
                  } catch (IOException e) {
                    LOG.debug("A connection over RDMA has ended: {}", e.getMessage());
                  } finally {
                    threads.remove(Thread.currentThread());
                  }
                });
    threads.add(thread);
    thread.start();
  }

  /** Waits a little for its threads, which use the store. */
  @Override
  public void close() {
    closed = true;
    long deadline = System.nanoTime() + 2 * POLL.toNanos();
    try {
      for (var thread : threads) {
        thread.join(Duration.ofNanos(deadline - System.nanoTime()));
      }
    } catch (InterruptedException _) {
      Thread.currentThread().interrupt();
    }
  }
}

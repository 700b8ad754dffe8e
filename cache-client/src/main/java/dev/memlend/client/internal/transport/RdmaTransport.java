package dev.memlend.client.internal.transport;

import dev.memlend.client.internal.WaitBudget;
import dev.memlend.linux.RdmaSocket;
import dev.memlend.linux.Rsockets;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.Placement;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.net.InetAddress;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Connects over TCP, and moves to RDMA if the agent advertises an endpoint for that and it works.
 * Connections beyond the limit of locked memory stay on TCP. Thread-safe.
 */
public final class RdmaTransport implements Transport {
  private static final Logger LOG = LoggerFactory.getLogger(RdmaTransport.class);
  private static final int MOST_PATHS = 1024;

  private final Rsockets library;
  private final Semaphore freeConnections;
  private final Map<Endpoint, RdmaPath> paths = new ConcurrentHashMap<>();

  private RdmaTransport(Rsockets library, MeterRegistry registry) {
    this.library = library;
    int mostConnections = library.mostConnections();
    freeConnections = new Semaphore(mostConnections);
    Gauge.builder(
            "memlend.cache.rdma.connections",
            freeConnections,
            free -> mostConnections - free.availablePermits())
        .description("Connections to agents that use RDMA")
        .register(registry);
  }

  /** Plain TCP, with a warning that says what is missing, if this machine cannot do RDMA. */
  public static Transport orTcp(MeterRegistry registry) {
    try {
      return new RdmaTransport(Rsockets.load(), registry);
    } catch (IOException e) {
      LOG.warn("Using TCP and not RDMA: {}", e.getMessage());
      return FramedConnection::overTcp;
    }
  }

  @Override
  public Connection connect(
      Placement.Agent agent, ClientIdentity identity, WaitBudget budget, Runnable onGreeting)
      throws IOException {
    var tcp = FramedConnection.overTcp(agent, identity, budget, onGreeting);
    Endpoint advertised = tcp.rdmaEndpoint();
    if (advertised == null) {
      return tcp;
    }
    if (paths.size() > MOST_PATHS) {
      paths.clear();
    }
    var path = paths.computeIfAbsent(advertised, _ -> new RdmaPath(agent.name()));
    if (!path.isWorthTrying() || !freeConnections.tryAcquire()) {
      return tcp;
    }
    try {
      // Readers may be waiting, and have a connection that works.
      var rdma =
          dial(
              advertised,
              path,
              agent,
              identity,
              new WaitBudget(Duration.ofNanos(budget.leftNanos() / 2)));
      path.connected();
      tcp.close();
      return rdma;
    } catch (IOException | IllegalArgumentException e) {
      path.refused(e);
      return tcp;
    }
  }

  /** It takes over one of the free connections. */
  private Connection dial(
      Endpoint endpoint,
      RdmaPath path,
      Placement.Agent agent,
      ClientIdentity identity,
      WaitBudget budget)
      throws IOException {
    InetAddress address;
    RdmaStream stream;
    try {
      address = InetAddress.ofLiteral(endpoint.host());
      stream = new RdmaStream(RdmaSocket.open(library, address), path, freeConnections::release);
    } catch (IOException | IllegalArgumentException e) {
      freeConnections.release();
      throw e;
    }
    return FramedConnection.over(
        stream,
        () -> stream.connect(address, endpoint.port(), budget),
        agent,
        identity,
        budget,
        () -> {});
  }
}

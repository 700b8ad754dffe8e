package dev.memlend.agent.server;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.agent.store.Grants;
import dev.memlend.agent.store.PageStore;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.Secret;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.time.InstantSource;
import java.util.List;

/** An agent's store behind one of the servers. Prints its address, and ends with its input. */
public final class ServerProcess {
  public static final Secret SECRET = Secret.fromMaterial("k".repeat(32).getBytes(UTF_8));

  private static final long BYTES = 512L << 20;

  /** The program's one argument. */
  public enum Kind {
    LOOPS,
    NETTY_NIO,
    NETTY_EPOLL
  }

  private ServerProcess() {}

  public static void main(String[] args) throws IOException {
    var kind = Kind.valueOf(args[0]);
    var registry = new SimpleMeterRegistry();
    var store = new PageStore(BYTES, registry);
    store.setLimit(BYTES);
    store.setGrants(Grants.SHARED);
    var authenticator = new Authenticator(null, InstantSource.system());
    authenticator.setIssuers(List.of(SECRET.issuerKey().verifyingKey()));
    var limits = ConnectionLimits.DEFAULT;
    System.out.println(
        kind == Kind.LOOPS
            ? new PageServer(new Endpoint("127.0.0.1", 0), store, authenticator, limits, registry)
                .endpoint()
            : new NettyPageServer(kind == Kind.NETTY_EPOLL, store, authenticator, limits, registry)
                .endpoint());
    System.in.readAllBytes();
    System.exit(0);
  }
}

package dev.memlend.agent;

import dev.memlend.agent.headroom.Headroom;
import dev.memlend.agent.headroom.LendingSettings;
import dev.memlend.agent.server.Authenticator;
import dev.memlend.agent.server.ConnectionLimits;
import dev.memlend.agent.server.PageServer;
import dev.memlend.agent.store.PageStore;
import dev.memlend.protocol.Endpoint;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.time.InstantSource;
import org.jspecify.annotations.Nullable;

/** What both kinds of agent are made of: a store, its server, and the lender that sizes it. */
public abstract sealed class Agent implements AutoCloseable permits NodeAgent, StandaloneAgent {
  final Authenticator authenticator;
  final Lender lender;
  private final PageStore store;
  private final PageServer server;

  Agent(
      Endpoint listen,
      @Nullable String name,
      Headroom headroom,
      LendingSettings settings,
      MeterRegistry registry)
      throws IOException {
    // A layout that cannot be read stops the start, where later it only stops the lending.
    headroom.spareBytes(settings);
    authenticator = new Authenticator(name, InstantSource.system());
    store = new PageStore(headroom.machineBytes(), registry);
    try {
      server = new PageServer(listen, store, authenticator, ConnectionLimits.DEFAULT, registry);
    } catch (IOException e) {
      store.close();
      throw e;
    }
    lender = new Lender(store, headroom, settings, registry);
  }

  /** With the port that was bound. */
  public Endpoint endpoint() {
    return server.endpoint();
  }

  /** See {@link PageServer#serveRdma}. */
  public void serveRdma(String host, MeterRegistry registry) {
    server.serveRdma(host, registry);
  }

  public PageStore store() {
    return store;
  }

  public boolean isReady() {
    return server.isListening();
  }

  @Override
  public void close() {
    server.close();
    lender.close();
    store.close();
  }
}

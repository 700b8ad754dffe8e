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

/** What both kinds of agent are made of: a store, its server, and the lender that sizes it. */
record Agent(PageStore store, PageServer server, Lender lender) implements AutoCloseable {
  static Agent start(
      Endpoint listen,
      Authenticator authenticator,
      Headroom headroom,
      LendingSettings settings,
      MeterRegistry registry)
      throws IOException {
    // A layout that cannot be read stops the start, where later it only stops the lending.
    headroom.spareBytes(settings);
    var store = new PageStore(headroom.machineBytes(), registry);
    try {
      var server = new PageServer(listen, store, authenticator, ConnectionLimits.DEFAULT, registry);
      return new Agent(store, server, Lender.start(store, headroom, settings, registry));
    } catch (IOException e) {
      store.close();
      throw e;
    }
  }

  @Override
  public void close() {
    server.close();
    lender.close();
    store.close();
  }
}

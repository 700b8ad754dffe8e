package dev.memlend.e2e.kernels;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.standalone.Machine;
import dev.memlend.sidecar.Shell;
import java.io.IOException;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/** An agent and a pod on each of two NFS clients, for a whole class: JVMs start slowly here. */
final class TwoPods implements BeforeAllCallback, AfterAllCallback {
  private final Machine machine = new Machine();
  private String agent;

  NfsServer server;
  Pod a;
  Pod b;

  @Override
  public void beforeAll(ExtensionContext context) throws IOException {
    server = NfsServer.exporting("no_root_squash");
    machine.beforeEach(context);
    Shell.run(machine.home(), "chmod 755 .");
    agent = machine.freeAddress();
    machine.startAgent(agent);
    long before = server.knownClients();
    a = startAnother("a");
    b = startAnother("b");
    assertThat(server.knownClients() - before)
        .as("clients that the server tells apart")
        .isEqualTo(2);
  }

  Pod startAnother(String name, String... flags) throws IOException {
    return Pod.start(machine, name, server.mount("", "rw"), agent, flags);
  }

  @Override
  public void afterAll(ExtensionContext context) throws Exception {
    machine.afterEach(context);
  }
}

package dev.memlend.cli;

import dev.memlend.agent.StandaloneAgent;
import dev.memlend.agent.report.Reporter;
import dev.memlend.protocol.Endpoint;
import java.io.IOException;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** {@code memlend agent}. */
@Command(name = "agent", description = "Lend this machine's spare memory to mounts.")
@SuppressWarnings("NullAway.Init") // picocli sets the fields.
final class AgentCommand implements Callable<Integer> {
  @Option(
      names = "--listen",
      required = true,
      paramLabel = "HOST:PORT",
      description =
          "Where to serve mounts; port 0 picks a free one. Loopback only without --key-file.")
  private Endpoint listen;

  @Option(
      names = "--lend",
      required = true,
      paramLabel = "SIZE",
      converter = SizeConverter.class,
      description =
          "The most memory to lend, such as 2Gi. It lends less while the machine is short.")
  private long lendBytes;

  @Option(
      names = "--rdma",
      arity = "0..1",
      paramLabel = "HOST",
      description =
          "Also serve mounts over RDMA, at this address of a device. Default: that of --listen.")
  private @Nullable String rdma;

  @Mixin private KeyFile keyFile;
  @Mixin private Foreground foreground;
  @Spec private CommandSpec spec;

  @Override
  public Integer call() throws Exception {
    if (!keyFile.isGiven() && rdma != null && !rdma.isEmpty()) {
      throw new IllegalArgumentException(
          "--rdma " + rdma + " lets other machines in, and they need a shared --key-file");
    }
    if (!keyFile.isGiven() && !isLoopback()) {
      throw new IllegalArgumentException(
          "--listen "
              + listen
              + " is not a loopback address; other machines need a shared --key-file");
    }
    var config =
        new StandaloneAgent.Config(listen, lendBytes, keyFile.load().issuerKey().verifyingKey());
    return foreground.run(
        registry -> {
          var agent = StandaloneAgent.start(config, registry);
          if (rdma != null) {
            agent.serveRdma(rdma.isEmpty() ? listen.host() : rdma, registry);
          }
          long spare = agent.lendableBytes();
          var out = spec.commandLine().getOut();
          out.printf(
              "Listening on %s and lending up to %dMi%s%n",
              agent.endpoint(),
              lendBytes >> 20,
              spare < lendBytes ? " (" + (spare >> 20) + "Mi can be spared now)" : "");
          out.flush();
          return Service.ofAgent(agent, agent::isReady, Reporter.start(agent.store(), registry));
        });
  }

  private boolean isLoopback() throws IOException {
    try {
      return InetAddress.getByName(listen.host()).isLoopbackAddress();
    } catch (UnknownHostException e) {
      throw new IOException("cannot listen on " + listen + ": unknown host", e);
    }
  }
}

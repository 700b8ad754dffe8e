package dev.memlend.cli;

import dev.memlend.agent.NodeAgent;
import dev.memlend.agent.report.Reporter;
import dev.memlend.protocol.Endpoint;
import java.nio.file.Path;
import java.util.OptionalLong;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code memlend node-agent}, which the chart's DaemonSet runs. */
@Command(name = "node-agent", hidden = true, description = "Lend a Kubernetes node's spare memory.")
@SuppressWarnings("NullAway.Init") // picocli sets the fields.
final class NodeAgentCommand implements Callable<Integer> {
  @Option(names = "--node", required = true, paramLabel = "NAME", description = "This node's name.")
  private String node;

  @Option(
      names = "--listen",
      required = true,
      paramLabel = "HOST:PORT",
      description = "Where to serve sidecars.")
  private Endpoint listen;

  @Option(
      names = "--advertise-host",
      required = true,
      paramLabel = "HOST",
      description = "The address at which pods reach this agent.")
  private String advertiseHost;

  @Option(
      names = "--cgroup-root",
      required = true,
      paramLabel = "DIR",
      description = "Where the node's /sys/fs/cgroup is mounted.")
  private Path cgroupRoot;

  @Option(
      names = "--reserve",
      paramLabel = "SIZE",
      converter = SizeConverter.class,
      description = "Free memory never to lend, unless the MemoryDonor says otherwise.")
  private @Nullable Long reserveBytes;

  @Option(
      names = "--max-lend",
      paramLabel = "SIZE",
      converter = SizeConverter.class,
      description = "The most to lend, unless the MemoryDonor says otherwise.")
  private @Nullable Long maxLendBytes;

  @Option(names = "--rdma", description = "Also serve sidecars over RDMA.")
  private boolean rdma;

  @Mixin private Foreground foreground;

  @Override
  public Integer call() throws Exception {
    var config =
        new NodeAgent.Config(
            node,
            listen,
            advertiseHost,
            cgroupRoot,
            optional(reserveBytes),
            optional(maxLendBytes));
    return foreground.run(
        registry -> {
          var agent = NodeAgent.start(config, registry);
          if (rdma) {
            agent.serveRdma(listen.host(), registry);
          }
          return Service.ofAgent(agent, agent::isReady, Reporter.start(agent.store(), registry));
        });
  }

  private static OptionalLong optional(@Nullable Long bytes) {
    return bytes == null ? OptionalLong.empty() : OptionalLong.of(bytes);
  }
}

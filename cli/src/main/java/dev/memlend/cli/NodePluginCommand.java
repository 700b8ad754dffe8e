package dev.memlend.cli;

import dev.memlend.plugin.NodePlugin;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.Callable;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code memlend node-plugin}, which the chart runs on every node. */
@Command(
    name = "node-plugin",
    hidden = true,
    description = "Mount cached volumes for the pods of a Kubernetes node.")
@SuppressWarnings("NullAway.Init") // picocli sets the fields.
final class NodePluginCommand implements Callable<Integer> {
  @Option(names = "--node", required = true, paramLabel = "NAME", description = "This node's name.")
  private String node;

  @Option(
      names = "--kubelet-dir",
      required = true,
      paramLabel = "DIR",
      description = "Kubelet's folder, at the same path as on the host.")
  private Path kubeletDir;

  @Mixin private Foreground foreground;

  @Override
  public Integer call() throws Exception {
    shieldFromOomKiller();
    return foreground.run(
        registry -> {
          var plugin = NodePlugin.start(new NodePlugin.Config(node, kubeletDir), registry);
          return new Service(plugin, plugin::isReady);
        });
  }

  /**
   * Kubelet scores it by its small request, so it would be among the first to be killed. This is
   * the score of system-node-critical pods, a class that some clusters allow only in kube-system.
   */
  private static void shieldFromOomKiller() {
    try {
      Files.writeString(Path.of("/proc/self/oom_score_adj"), "-997");
    } catch (IOException e) {
      LoggerFactory.getLogger(NodePluginCommand.class)
          .warn("Cannot lower its OOM score: {}", e.toString());
    }
  }
}

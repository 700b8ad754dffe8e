package dev.memlend.cli.kubectl;

import static dev.memlend.cli.kubectl.Table.size;

import dev.memlend.crds.MemoryDonor;
import dev.memlend.operator.report.NodeFigures;
import dev.memlend.operator.report.ReportClient;
import io.fabric8.kubernetes.client.KubernetesClient;
import java.io.IOException;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

/** {@code memlend top nodes}. */
@Command(
    name = "nodes",
    aliases = "node",
    description = "Show what each node uses, lends and has free.")
final class TopNodesCommand implements Callable<Integer> {
  @Parameters(
      arity = "0..1",
      paramLabel = "NODE",
      converter = ResourceNameValidator.class,
      description = "Only this node.")
  private @Nullable String node;

  @Mixin private final KubeFlags kube = new KubeFlags();
  @Mixin private final OperatorFlag operator = new OperatorFlag();
  @Mixin private final OutputFlag output = new OutputFlag();

  @Override
  public Integer call() throws IOException, InterruptedException {
    List<NodeFigures> nodes = kube.use(this::figures);
    if (nodes.isEmpty()) {
      output.remark("No node lends memory; 'kubectl memlend doctor' says why.");
    }
    output.print(Map.of("items", nodes), () -> nodes.isEmpty() ? List.of() : table(nodes));
    return ExitCode.OK;
  }

  private List<NodeFigures> figures(KubernetesClient client) throws IOException {
    var all = client.resources(MemoryDonor.class);
    List<MemoryDonor> donors =
        (node == null ? all.list() : all.withField("metadata.name", node).list()).getItems();
    if (donors.isEmpty() && node != null) {
      throw new IOException("no node '" + node + "' has a MemoryDonor");
    }
    return donors.isEmpty()
        ? List.of()
        : new ReportClient(client, operator.namespace(client)).nodes(donors);
  }

  private static List<String> table(List<NodeFigures> nodes) {
    var table =
        new Table(
            "NAME",
            "STATE",
            "CAPACITY",
            "USED",
            "LENT",
            "FREE",
            "LENDABLE",
            "GRANTED",
            "CLAIMS",
            "RECLAIMED",
            "SERVED/S");
    for (NodeFigures each : nodes) {
      String state = each.state().name();
      table.add(
          each.name(),
          state.charAt(0) + state.substring(1).toLowerCase(Locale.ROOT),
          size(each.capacityBytes()),
          size(each.usedBytes()),
          size(each.lentBytes()),
          size(each.freeBytes()),
          size(each.lendableBytes()),
          size(each.grantedBytes()),
          each.claims(),
          size(each.reclaimedBytes()),
          size(each.servedBytesPerSecond()));
    }
    return table.lines();
  }
}

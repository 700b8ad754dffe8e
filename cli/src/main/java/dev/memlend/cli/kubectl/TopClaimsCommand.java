package dev.memlend.cli.kubectl;

import static dev.memlend.cli.kubectl.Table.percent;
import static dev.memlend.cli.kubectl.Table.size;

import dev.memlend.crds.CacheClaim;
import dev.memlend.operator.report.ClaimFigures;
import dev.memlend.operator.report.ReportClient;
import dev.memlend.operator.report.Traffic;
import dev.memlend.protocol.Savings;
import io.fabric8.kubernetes.client.KubernetesClient;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code memlend top claims}. */
@Command(
    name = "claims",
    aliases = "claim",
    description = "Show each claim's memory, and where its reads come from.")
final class TopClaimsCommand implements Callable<Integer> {
  @Parameters(
      arity = "0..1",
      paramLabel = "CLAIM",
      converter = ResourceNameValidator.class,
      description = "Only this claim.")
  private @Nullable String name;

  @Option(
      names = {"-A", "--all-namespaces"},
      description = "Look in every namespace.")
  private boolean everywhere;

  @Mixin private final KubeFlags kube = new KubeFlags();
  @Mixin private final OperatorFlag operator = new OperatorFlag();
  @Mixin private final OutputFlag output = new OutputFlag();

  @Override
  public Integer call() throws IOException, InterruptedException {
    List<ClaimFigures> claims = kube.use(this::figures);
    output.print(Map.of("items", claims), () -> claims.isEmpty() ? List.of() : table(claims));
    return ExitCode.OK;
  }

  private List<ClaimFigures> figures(KubernetesClient client) throws IOException {
    var all = client.resources(CacheClaim.class);
    List<CacheClaim> claims;
    if (everywhere) {
      claims =
          all.inAnyNamespace().list().getItems().stream()
              .filter(each -> name == null || name.equals(each.getMetadata().getName()))
              .toList();
    } else {
      claims = name == null ? all.list().getItems() : List.of(Claims.named(client, name));
    }
    if (claims.isEmpty()) {
      output.remark(
          "No CacheClaims found"
              + (everywhere ? "." : " in namespace " + client.getNamespace() + "."));
      return List.of();
    }
    return new ReportClient(client, operator.namespace(client)).claims(claims);
  }

  private List<String> table(List<ClaimFigures> claims) {
    var table =
        new Table(
            "NAMESPACE",
            "NAME",
            "SIZE",
            "GRANTED",
            "USED",
            "PODS",
            "HITS",
            "PERIOD",
            "LOCAL/S",
            "REMOTE/S",
            "VOLUME/S",
            "SAVED(EST)",
            "CALLS-SPARED",
            "SPARED",
            "WARM",
            "MISSES");
    for (ClaimFigures each : claims) {
      Traffic rate = each.perSecond();
      Savings saved = each.savings();
      table.add(
          each.namespace(),
          each.name(),
          size(each.askedBytes()),
          size(each.grantedBytes()),
          size(each.usedBytes()),
          each.pods(),
          percent(each.hitRatio()),
          each.period() == null ? "-" : each.period().brief(),
          size(rate == null ? null : rate.localBytes()),
          size(rate == null ? null : rate.remoteBytes()),
          size(rate == null ? null : rate.volumeBytes()),
          saved == null ? "-" : saved.duration(),
          saved == null ? "-" : saved.calls(),
          size(sparedBytes(each)),
          percent(
              each.warmth() == null
                  ? null
                  : (double) each.warmth().cachedBytes() / each.warmth().totalBytes()),
          each.cause() == null ? "-" : each.cause().words());
    }
    if (!everywhere) {
      table.dropFirstColumn();
    }
    return table.lines();
  }

  /** A 0.2.0 operator knows only the running pods. */
  private static @Nullable Long sparedBytes(ClaimFigures claim) {
    if (claim.savings() != null) {
      return claim.savings().bytes();
    }
    return claim.total() == null ? null : claim.total().sparedBytes();
  }
}

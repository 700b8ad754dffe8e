package dev.memlend.cli.kubectl;

import static dev.memlend.cli.kubectl.Table.percent;
import static dev.memlend.cli.kubectl.Table.size;

import dev.memlend.operator.report.Explanation;
import dev.memlend.operator.report.ReportClient;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

/** {@code memlend explain}. */
@Command(
    name = "explain",
    description =
        "Say what a claim has saved, why its reads miss, and what other sizes would give.")
public final class ExplainCommand implements Callable<Integer> {
  private static final int BAR_WIDTH = 30;

  @Parameters(
      paramLabel = "CLAIM",
      converter = ResourceNameValidator.class,
      description = "The CacheClaim.")
  private String name = "";

  @Mixin private final KubeFlags kube = new KubeFlags();
  @Mixin private final OperatorFlag operator = new OperatorFlag();
  @Mixin private final OutputFlag output = new OutputFlag();

  @Override
  public Integer call() throws IOException, InterruptedException {
    Explanation explanation =
        kube.use(
            client ->
                new ReportClient(client, operator.namespace(client))
                    .explain(Claims.named(client, name)));
    output.print(explanation, () -> text(explanation));
    return ExitCode.OK;
  }

  static List<String> text(Explanation explanation) {
    var claim = explanation.claim();
    var lines = new ArrayList<String>();
    lines.add(
        "%s/%s: %s asked, %s granted, %s used"
            .formatted(
                claim.namespace(),
                claim.name(),
                size(claim.askedBytes()),
                size(claim.grantedBytes()),
                size(claim.usedBytes())));
    lines.add(explanation.summary());
    lines.addAll(Objects.requireNonNullElse(explanation.assessment(), List.of()));
    for (Explanation.Finding finding : explanation.findings()) {
      String share =
          finding.share() == null
              ? ""
              : " ("
                  + percent(finding.share())
                  + " of the bytes read "
                  + explanation.period()
                  + ")";
      lines.addAll(
          List.of(
              "", finding.cause().words() + share, "  " + finding.text(), "  " + finding.advice()));
    }
    if (explanation.workloads() != null && !explanation.workloads().isEmpty()) {
      var table = new Table("WORKLOAD", "RUNNING", "ENDED", "SAVED(EST)", "CALLS-SPARED", "SPARED");
      for (Explanation.Workload each : explanation.workloads()) {
        var saved = each.savings();
        table.add(
            each.name(),
            each.runningPods(),
            each.endedPods(),
            saved.duration(),
            saved.calls(),
            size(saved.bytes()));
      }
      lines.add("");
      lines.addAll(table.lines());
    }
    if (!explanation.curve().isEmpty()) {
      var table = new Table("SIZE", "HITS", "", "");
      for (Explanation.Size point : explanation.curve()) {
        String bar = "#".repeat(Math.clamp(Math.round(BAR_WIDTH * point.hitRatio()), 0, BAR_WIDTH));
        table.add(
            size(point.bytes()),
            percent(point.hitRatio()),
            bar,
            point.bytes() == claim.grantedBytes() ? "<- granted" : "");
      }
      lines.add("");
      lines.addAll(table.lines());
    }
    if (!explanation.notes().isEmpty()) {
      lines.add("");
      lines.addAll(explanation.notes());
    }
    return lines;
  }
}

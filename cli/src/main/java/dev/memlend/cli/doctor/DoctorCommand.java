package dev.memlend.cli.doctor;

import dev.memlend.cli.kubectl.KubeFlags;
import dev.memlend.cli.kubectl.OperatorFlag;
import dev.memlend.cli.kubectl.OutputFlag;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code memlend doctor}. It exits with 1 if it finds a fault. */
@Command(
    name = "doctor",
    description =
        "Check the installation, the nodes and a namespace's claims and pods, and name each fix.")
public final class DoctorCommand implements Callable<Integer> {
  @Option(
      names = {"-A", "--all-namespaces"},
      description = "Check the claims and pods of every namespace.")
  private boolean everywhere;

  @Mixin private final KubeFlags kube = new KubeFlags();
  @Mixin private final OperatorFlag operator = new OperatorFlag();
  @Mixin private final OutputFlag output = new OutputFlag();

  @Override
  public Integer call() throws IOException, InterruptedException {
    List<Finding> findings =
        kube.use(client -> new CheckRunner(client, operator.namespace(client)).run(everywhere));
    output.print(
        Map.of("items", findings), () -> findings.stream().flatMap(DoctorCommand::lines).toList());
    return findings.stream().anyMatch(each -> each.result() == Finding.Result.FAULT)
        ? ExitCode.SOFTWARE
        : ExitCode.OK;
  }

  private static Stream<String> lines(Finding finding) {
    String layout = "%-10s %-12s %s";
    return Stream.concat(
        Stream.of(layout.formatted(finding.result(), finding.check(), finding.message())),
        Stream.ofNullable(finding.fix()).map(fix -> layout.formatted("", "", "fix: " + fix)));
  }
}

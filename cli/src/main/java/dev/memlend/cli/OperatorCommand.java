package dev.memlend.cli;

import dev.memlend.operator.MemlendOperator;
import dev.memlend.operator.OperatorConfig;
import dev.memlend.protocol.Endpoint;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalInt;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** The process in the chart's Deployment. */
@Command(
    name = "operator",
    hidden = true,
    description = "Grant memory to claims, inject pods and tell them where their pages go.")
final class OperatorCommand implements Callable<Integer> {
  @Option(
      names = "--namespace",
      required = true,
      paramLabel = "NAME",
      description = "The namespace that the chart is installed in.")
  private String namespace = "";

  @Option(
      names = "--listen",
      paramLabel = "HOST:PORT",
      description = "Serve the webhook and placements here. Default: ${DEFAULT-VALUE}.")
  private Endpoint listen = new Endpoint("0.0.0.0", 10250);

  @Option(
      names = "--image",
      required = true,
      paramLabel = "IMAGE",
      description = "The image of the injected sidecar.")
  private String image = "";

  @Option(
      names = "--image-pull-policy",
      paramLabel = "POLICY",
      description = "Its pull policy. Default: ${DEFAULT-VALUE}.")
  private String imagePullPolicy = "IfNotPresent";

  @Option(
      names = "--image-pull-secret",
      paramLabel = "NAME",
      description = "A pull secret to name in injected pods. It must be in their namespaces.")
  private List<String> imagePullSecrets = new ArrayList<>();

  @Option(
      names = "--certificate-lifetime",
      paramLabel = "DURATION",
      description = "How long a serving certificate lasts, in ISO 8601. Default: P90D.")
  private Duration certificateLifetime = Duration.ofDays(90);

  @Option(
      names = "--dashboard-port",
      paramLabel = "PORT",
      description = "Serve the dashboard on this port of 127.0.0.1.")
  private @Nullable Integer dashboardPort;

  @Option(
      names = "--rdma-resource",
      paramLabel = "NAME",
      description = "Give RDMA to the sidecar of each pod that asks for this resource.")
  private String rdmaResource = "";

  @Mixin private final Foreground foreground = new Foreground();

  @Override
  public Integer call() throws Exception {
    var dashboard = dashboardPort == null ? OptionalInt.empty() : OptionalInt.of(dashboardPort);
    var config =
        new OperatorConfig(
            namespace,
            listen,
            image,
            imagePullPolicy,
            certificateLifetime,
            dashboard,
            imagePullSecrets,
            rdmaResource);
    return foreground.run(
        registry -> {
          var operator = MemlendOperator.start(config, registry);
          return new Service(operator, operator::isReady, operator.ended());
        });
  }
}

package dev.memlend.cli.kubectl;

import io.fabric8.kubernetes.api.model.admissionregistration.v1.MutatingWebhookConfiguration;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import java.net.HttpURLConnection;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** Finds the namespace that the chart is installed in. A command takes this as a mixin. */
public final class OperatorFlag {
  /** The name of the operator's Deployment, Lease and webhook configuration. */
  public static final String OPERATOR = "memlend-operator";

  private static final String USUAL = "memlend-system";

  @Option(
      names = "--memlend-namespace",
      paramLabel = "NAMESPACE",
      converter = ResourceNameValidator.class,
      description =
          "Where the chart is installed. Default: where its webhook points, or else " + USUAL + ".")
  private @Nullable String namespace;

  public String namespace(KubernetesClient client) {
    if (namespace != null) {
      return namespace;
    }
    try {
      return Stream.ofNullable(
              client.resources(MutatingWebhookConfiguration.class).withName(OPERATOR).get())
          .flatMap(configuration -> configuration.getWebhooks().stream())
          .flatMap(webhook -> Stream.ofNullable(webhook.getClientConfig().getService()))
          .map(service -> service.getNamespace())
          .findFirst()
          .orElse(USUAL);
    } catch (KubernetesClientException e) {
      if (e.getCode() != HttpURLConnection.HTTP_FORBIDDEN) {
        throw e;
      }
      return USUAL;
    }
  }
}

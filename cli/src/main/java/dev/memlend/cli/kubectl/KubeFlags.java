package dev.memlend.cli.kubectl;

import io.fabric8.kubernetes.client.Config;
import io.fabric8.kubernetes.client.ConfigBuilder;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import io.fabric8.kubernetes.client.KubernetesClientException;
import java.io.IOException;
import java.net.ConnectException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Objects;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** kubectl's flags for the cluster and the namespace. A command takes this as a mixin. */
public final class KubeFlags {
  private static final int REQUEST_MILLIS = 30_000;
  private static final int LOGIN_SECONDS = 20;

  @Option(
      names = {"-n", "--namespace"},
      paramLabel = "NAMESPACE",
      converter = ResourceNameValidator.class,
      description = "The namespace. Default: the context's.")
  private @Nullable String namespace;

  @Option(
      names = "--context",
      paramLabel = "CONTEXT",
      description = "The kubeconfig's context to use.")
  private @Nullable String context;

  @Option(
      names = "--kubeconfig",
      paramLabel = "FILE",
      description = "Default: $KUBECONFIG, or ~/.kube/config.")
  private @Nullable Path kubeconfig;

  /** Work that needs the cluster. */
  @FunctionalInterface
  public interface Task<T> {
    T run(KubernetesClient client) throws IOException, InterruptedException;
  }

  /** The client's own namespace is the chosen one. A failed request becomes one line of text. */
  public <T> T use(Task<T> task) throws IOException, InterruptedException {
    Config config = config();
    try (var client = new KubernetesClientBuilder().withConfig(config).build()) {
      return task.run(client);
    } catch (KubernetesClientException e) {
      throw new IOException(describe(e, config.getMasterUrl()), e);
    }
  }

  Config config() throws IOException {
    Config found = load();
    var current = found.getCurrentContext();
    // Left to itself, the library would fall back on another cluster.
    if (context != null && (current == null || !context.equals(current.getName()))) {
      throw new IOException("the kubeconfig has no context '" + context + "'");
    }
    boolean isInPod = kubeconfig == null && System.getenv("KUBERNETES_SERVICE_HOST") != null;
    if (!isInPod
        && (current == null || found.getMasterUrl().startsWith(Config.empty().getMasterUrl()))) {
      throw new IOException(
          "found no cluster in the kubeconfig; set --kubeconfig or KUBECONFIG, or choose a --context");
    }
    var config =
        new ConfigBuilder(found)
            .withNamespace(
                namespace != null
                    ? namespace
                    : Objects.requireNonNullElse(found.getNamespace(), "default"))
            .withRequestTimeout(REQUEST_MILLIS)
            .withRequestRetryBackoffLimit(1)
            .build();
    Proxies.adjust(config);
    return config;
  }

  private Config load() throws IOException {
    if (kubeconfig != null) {
      if (!Files.exists(kubeconfig)) {
        throw new NoSuchFileException(kubeconfig.toString());
      }
      System.setProperty(Config.KUBERNETES_KUBECONFIG_FILE, kubeconfig.toString());
    }
    // The library runs a credential plugin with no terminal, so a login prompt would wait unseen.
    var loading = new FutureTask<>(() -> Config.autoConfigure(context));
    Thread.ofPlatform().daemon().start(loading);
    try {
      return loading.get(LOGIN_SECONDS, TimeUnit.SECONDS);
    } catch (TimeoutException | InterruptedException _) {
      ProcessHandle.current().descendants().forEach(ProcessHandle::destroy);
      throw new IOException(
          "the kubeconfig's credential plugin has not answered in %d s; if it wants you to log in, run 'kubectl version' first"
              .formatted(LOGIN_SECONDS));
    } catch (ExecutionException _) {
      // The parser's message quotes the file, which holds credentials.
      throw new IOException(
          "the kubeconfig is not readable YAML in UTF-8; 'kubectl config view' may say more");
    }
  }

  private static String describe(KubernetesClientException failure, String server) {
    if (failure.getCode() == 404
        && (failure.getStatus() == null
            || failure.getStatus().getDetails() == null
            || failure.getStatus().getDetails().getName() == null)) {
      return "the cluster at "
          + server
          + " lacks Memlend's resources; install or upgrade the chart";
    }
    if (failure.getStatus() != null && failure.getStatus().getMessage() != null) {
      return failure.getStatus().getMessage();
    }
    Throwable cause = failure;
    while (cause.getCause() != null && !(cause instanceof ConnectException)) {
      cause = cause.getCause();
    }
    return "cannot reach the cluster at "
        + server
        + ": "
        + Objects.requireNonNullElse(cause.getMessage(), "no connection");
  }
}

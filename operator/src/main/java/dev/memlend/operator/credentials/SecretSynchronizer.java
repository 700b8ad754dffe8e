package dev.memlend.operator.credentials;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.util.Objects.requireNonNull;

import io.fabric8.kubernetes.api.model.SecretBuilder;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.dsl.base.PatchContext;
import io.fabric8.kubernetes.client.dsl.base.PatchType;
import java.io.IOException;
import java.net.HttpURLConnection;
import java.time.Duration;
import java.time.Instant;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps this replica, the Secret and the webhook's caBundle in step. Every replica runs one: writes
 * are optimistic, and a replica uses only what the Secret holds, so racing ones end up alike.
 */
public final class SecretSynchronizer implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(SecretSynchronizer.class);
  private static final Duration INTERVAL = Duration.ofSeconds(10);
  private static final int ATTEMPTS = 5;

  private final KubernetesClient client;
  private final String namespace;
  private final String name;
  private final List<String> hosts;
  private final Duration servingLifetime;
  private final ScheduledExecutorService timer =
      Executors.newSingleThreadScheduledExecutor(
          Thread.ofPlatform().name("credentials").daemon().factory());
  private volatile @Nullable OperatorSecret current;

  /** The Secret and the MutatingWebhookConfiguration both have the given name. */
  public SecretSynchronizer(
      KubernetesClient client,
      String namespace,
      String name,
      List<String> hosts,
      Duration servingLifetime) {
    this.servingLifetime = servingLifetime;
    this.client = client;
    this.namespace = namespace;
    this.name = name;
    this.hosts = hosts;
  }

  /** Returns once {@link #current} may be called. */
  public void start(Runnable onChange) throws IOException {
    synchronize();
    Runnable round =
        () -> {
          OperatorSecret before = current();
          try {
            synchronize();
          } catch (IOException | RuntimeException e) {
            LOG.warn("Cannot check the certificates: {}", e.getMessage());
          }
          if (!current().entries().equals(before.entries())) {
            LOG.info("Loaded new credentials; the certificate lasts until {}", current().expiry());
            onChange.run();
          }
        };
    var _ =
        timer.scheduleWithFixedDelay(
            round, INTERVAL.toSeconds(), INTERVAL.toSeconds(), TimeUnit.SECONDS);
  }

  public OperatorSecret current() {
    return requireNonNull(current, "not started");
  }

  void synchronize() throws IOException {
    for (int attempt = 1; ; attempt++) {
      try {
        adoptSecret();
        publishAuthority();
        return;
      } catch (KubernetesClientException e) {
        if (e.getCode() != HttpURLConnection.HTTP_CONFLICT || attempt == ATTEMPTS) {
          throw e;
        }
      }
    }
  }

  private void adoptSecret() throws IOException {
    var secrets = client.secrets().inNamespace(namespace);
    var secret = secrets.withName(name).get();
    OperatorSecret known = current;
    Map<String, String> stored;
    if (secret != null) {
      stored =
          mapValues(
              secret.getData(), value -> new String(Base64.getDecoder().decode(value), ISO_8859_1));
    } else {
      // A deleted Secret is put back as it was, because running pods trust its CA.
      stored = known == null ? Map.of() : known.entries();
    }
    OperatorSecret next;
    try {
      next = OperatorSecret.complete(stored, hosts, servingLifetime, Instant.now());
    } catch (IOException e) {
      throw new IOException("Secret " + namespace + "/" + name + ": " + e.getMessage(), e);
    }
    var data = mapValues(next.entries(), SecretSynchronizer::base64);
    if (secret == null) {
      secrets
          .resource(
              new SecretBuilder()
                  .withNewMetadata()
                  .withName(name)
                  .endMetadata()
                  .withData(data)
                  .build())
          .create();
    } else if (!next.entries().equals(stored)) {
      secret.setData(data);
      secrets.resource(secret).update();
    }
    if (known == null || !known.entries().equals(next.entries())) {
      current = next;
    }
  }

  private void publishAuthority() {
    var resource =
        client.admissionRegistration().v1().mutatingWebhookConfigurations().withName(name);
    var configuration = resource.get();
    if (configuration == null) {
      LOG.warn("MutatingWebhookConfiguration {} does not exist, so no pod is injected", name);
      return;
    }
    String bundle = base64(current().authorityPem());
    var stale =
        configuration.getWebhooks().stream()
            .filter(webhook -> !bundle.equals(webhook.getClientConfig().getCaBundle()))
            .map(
                webhook ->
                    Map.of("name", webhook.getName(), "clientConfig", Map.of("caBundle", bundle)))
            .toList();
    if (!stale.isEmpty()) {
      // A patch of that one field, which the chart leaves out, so that Helm never contests it.
      var version = Map.of("resourceVersion", configuration.getMetadata().getResourceVersion());
      resource.patch(
          PatchContext.of(PatchType.STRATEGIC_MERGE),
          client
              .getKubernetesSerialization()
              .asJson(Map.of("metadata", version, "webhooks", stale)));
    }
  }

  private static String base64(String text) {
    return Base64.getEncoder().encodeToString(text.getBytes(ISO_8859_1));
  }

  private static Map<String, String> mapValues(
      Map<String, String> entries, UnaryOperator<String> change) {
    return entries.entrySet().stream()
        .collect(Collectors.toMap(Map.Entry::getKey, entry -> change.apply(entry.getValue())));
  }

  @Override
  public void close() {
    timer.shutdownNow();
  }
}

package dev.memlend.operator.injection;

import dev.memlend.crds.Api;
import io.fabric8.kubernetes.api.model.coordination.v1.LeaseBuilder;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import java.time.Duration;
import java.time.Instant;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Finds out whether the API server really calls the webhook. Its failure policy is Ignore, so a
 * route or caBundle that is not yet in place would otherwise show only as pods without a cache.
 *
 * <p>The probe is a dry run of a Lease: the right to create pods would be far too wide.
 */
public final class WebhookProbe implements AutoCloseable {
  static final String KIND = "Lease";
  static final String ANSWER = Api.GROUP + "/webhook-reached";

  private static final Logger LOG = LoggerFactory.getLogger(WebhookProbe.class);
  private static final Duration INTERVAL = Duration.ofMillis(250);
  private static final Duration WARNING_INTERVAL = Duration.ofSeconds(30);

  private final KubernetesClient client;
  private final String namespace;
  private final Thread prober =
      Thread.ofPlatform().name("webhook-probe").daemon().unstarted(this::probeUntilReached);
  private volatile boolean reached;

  public WebhookProbe(KubernetesClient client, String namespace) {
    this.client = client;
    this.namespace = namespace;
  }

  public void start() {
    prober.start();
  }

  public boolean wasReached() {
    return reached;
  }

  private void probeUntilReached() {
    Instant warnAt = Instant.now().plus(WARNING_INTERVAL);
    try {
      for (var problem = probe(); problem.isPresent(); problem = probe()) {
        if (Instant.now().isAfter(warnAt)) {
          LOG.warn("Not ready: {}", problem.get());
          warnAt = Instant.now().plus(WARNING_INTERVAL);
        }
        Thread.sleep(INTERVAL);
      }
      reached = true;
      LOG.info("The API server reaches the webhook");
    } catch (InterruptedException _) {
      // Closed.
    }
  }

  /** Whether the webhook marks a labelled Lease of that name in a dry run. */
  public static boolean isAnswered(KubernetesClient client, String namespace, String name) {
    var lease =
        new LeaseBuilder()
            .withNewMetadata()
            .withName(name)
            .addToLabels(Api.CLAIM_LABEL, "probe")
            .endMetadata()
            .build();
    var admitted = client.leases().inNamespace(namespace).resource(lease).dryRun().create();
    return admitted.getMetadata().getAnnotations().containsKey(ANSWER);
  }

  private Optional<String> probe() {
    try {
      return isAnswered(client, namespace, "memlend-webhook-probe")
          ? Optional.empty()
          : Optional.of(
              "the API server does not reach the webhook; check that firewalls let it connect to this pod");
    } catch (KubernetesClientException e) {
      return Optional.of("cannot probe the webhook: " + e.getMessage());
    }
  }

  @Override
  public void close() {
    prober.interrupt();
  }
}

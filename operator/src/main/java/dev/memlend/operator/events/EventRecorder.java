package dev.memlend.operator.events;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.fabric8.kubernetes.api.model.Event;
import io.fabric8.kubernetes.api.model.EventBuilder;
import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import java.net.HttpURLConnection;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Writes each Event once, however often it is recorded, and never makes its caller wait. */
public final class EventRecorder implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(EventRecorder.class);
  private static final int TOO_MANY_REQUESTS = 429;
  private static final String SOURCE = "memlend-operator";

  private final KubernetesClient client;
  private final Cache<String, Boolean> recorded =
      Caffeine.newBuilder().maximumSize(200_000).expireAfterAccess(Duration.ofMinutes(10)).build();
  private final ThreadPoolExecutor writer =
      new ThreadPoolExecutor(
          1,
          1,
          0,
          TimeUnit.SECONDS,
          new ArrayBlockingQueue<>(1000),
          Thread.ofPlatform().name("events").daemon().factory());

  public EventRecorder(KubernetesClient client) {
    this.client = client;
  }

  /** An Event that meets a full queue, or no API server, is written when next recorded. */
  public void record(PendingEvent event) {
    String name = event.eventName();
    if (recorded.asMap().putIfAbsent(name, true) == null) {
      try {
        writer.execute(() -> write(event));
      } catch (RejectedExecutionException _) {
        recorded.invalidate(name);
      }
    }
  }

  private void write(PendingEvent event) {
    try {
      client.resource(eventOf(event)).create();
    } catch (KubernetesClientException e) {
      // A refusal would only be repeated: the Event exists, or its namespace is being deleted.
      if (e.getCode() / 100 != 4 || e.getCode() == TOO_MANY_REQUESTS) {
        recorded.invalidate(event.eventName());
      }
      if (e.getCode() != HttpURLConnection.HTTP_CONFLICT) {
        LOG.warn("Cannot write Event {}: {}", event.eventName(), e.getMessage());
      }
    }
  }

  private static Event eventOf(PendingEvent event) {
    ObjectMeta subject = event.subject().getMetadata();
    String now = Instant.now().truncatedTo(ChronoUnit.SECONDS).toString();
    return new EventBuilder()
        .withNewMetadata()
        .withNamespace(subject.getNamespace())
        .withName(event.eventName())
        .endMetadata()
        .withNewInvolvedObject()
        .withApiVersion(event.subject().getApiVersion())
        .withKind(event.subject().getKind())
        .withNamespace(subject.getNamespace())
        .withName(subject.getName())
        .withUid(subject.getUid())
        .endInvolvedObject()
        .withType(event.type() == PendingEvent.Type.WARNING ? "Warning" : "Normal")
        .withReason(event.reason())
        .withMessage(event.message().get())
        .withNewSource(SOURCE, null)
        .withReportingComponent(SOURCE)
        .withCount(1)
        .withFirstTimestamp(now)
        .withLastTimestamp(now)
        .build();
  }

  @Override
  public void close() {
    writer.shutdownNow();
  }
}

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

/** Writes each notice as one Event, however often it is given, and never makes its caller wait. */
public final class Events implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Events.class);
  private static final int TOO_MANY_REQUESTS = 429;
  private static final String SOURCE = "memlend-operator";

  private final KubernetesClient client;
  private final Cache<String, Boolean> told =
      Caffeine.newBuilder().maximumSize(200_000).expireAfterAccess(Duration.ofMinutes(10)).build();
  private final ThreadPoolExecutor writer =
      new ThreadPoolExecutor(
          1,
          1,
          0,
          TimeUnit.SECONDS,
          new ArrayBlockingQueue<>(1000),
          Thread.ofPlatform().name("events").daemon().factory());

  public Events(KubernetesClient client) {
    this.client = client;
  }

  /** A notice that finds the queue full, or the API server away, is written when next given. */
  public void tell(Notice notice) {
    String name = notice.eventName();
    if (told.asMap().putIfAbsent(name, true) == null) {
      try {
        writer.execute(() -> write(notice));
      } catch (RejectedExecutionException _) {
        told.invalidate(name);
      }
    }
  }

  private void write(Notice notice) {
    try {
      client.resource(eventOf(notice)).create();
    } catch (KubernetesClientException e) {
      // A refusal would only be repeated: the Event exists, or its namespace is being deleted.
      if (e.getCode() / 100 != 4 || e.getCode() == TOO_MANY_REQUESTS) {
        told.invalidate(notice.eventName());
      }
      if (e.getCode() != HttpURLConnection.HTTP_CONFLICT) {
        LOG.warn("Cannot write Event {}: {}", notice.eventName(), e.getMessage());
      }
    }
  }

  private static Event eventOf(Notice notice) {
    ObjectMeta subject = notice.subject().getMetadata();
    String now = Instant.now().truncatedTo(ChronoUnit.SECONDS).toString();
    return new EventBuilder()
        .withNewMetadata()
        .withNamespace(subject.getNamespace())
        .withName(notice.eventName())
        .endMetadata()
        .withNewInvolvedObject()
        .withApiVersion(notice.subject().getApiVersion())
        .withKind(notice.subject().getKind())
        .withNamespace(subject.getNamespace())
        .withName(subject.getName())
        .withUid(subject.getUid())
        .endInvolvedObject()
        .withType(notice.type() == Notice.Type.WARNING ? "Warning" : "Normal")
        .withReason(notice.reason())
        .withMessage(notice.message().get())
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

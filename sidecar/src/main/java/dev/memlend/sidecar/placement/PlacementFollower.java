package dev.memlend.sidecar.placement;

import dev.memlend.client.PageCache;
import dev.memlend.client.internal.version.VolumeSettings;
import dev.memlend.protocol.Backoff;
import dev.memlend.protocol.MetadataTtl;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.PlacementRequest;
import dev.memlend.protocol.SigningKey;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps the cache connected as the placement says. While the operator is away, the last placement
 * stands.
 */
public final class PlacementFollower implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(PlacementFollower.class);
  private static final Backoff BACKOFF =
      new Backoff(Duration.ofMillis(100), Duration.ofSeconds(10));

  private final PlacementClient client;
  private final PageCache cache;
  private final @Nullable String onlyVolume;
  private final Counter failures;
  private final CountDownLatch firstOutcome = new CountDownLatch(1);
  private final Thread thread =
      Thread.ofPlatform().daemon().name("placement").unstarted(this::follow);

  /** Until the service has named a volume, its pages have keys that nobody shares. */
  private final String privatePrefix = UUID.randomUUID() + "/";

  private volatile Map<String, VolumeSettings> settings = Map.of();
  private @Nullable String revision;
  private String dataRevision = "";

  /** {@code onlyVolume} is null if the cache serves several. */
  public PlacementFollower(
      PlacementClient client,
      PageCache cache,
      @Nullable String onlyVolume,
      MeterRegistry registry) {
    this.onlyVolume = onlyVolume;
    this.client = client;
    this.cache = cache;
    failures =
        Counter.builder("memlend.placement.failures")
            .description("Calls to the placement service that failed")
            .register(registry);
  }

  public void start() {
    thread.start();
  }

  /** Returns once the first call has succeeded or failed, or the timeout has run out. */
  public void awaitFirst(Duration timeout) {
    try {
      if (!firstOutcome.await(timeout.toMillis(), TimeUnit.MILLISECONDS)) {
        LOG.warn("No placement yet; reading from the volume until there is one");
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  public VolumeSettings settingsOf(String volume) {
    var known = settings.get(volume);
    return known != null
        ? known
        : new VolumeSettings(privatePrefix + volume, "", /* singleWriter= */ false);
  }

  private void follow() {
    var holder = SigningKey.generate();
    Duration pause = BACKOFF.first();
    while (true) {
      try {
        client
            .fetch(new PlacementRequest(holder.verifyingKey(), revision, onlyVolume))
            .ifPresent(placement -> apply(placement, holder));
        pause = BACKOFF.first();
      } catch (IOException | RuntimeException e) {
        if (pause.equals(BACKOFF.first())) {
          LOG.warn("Cannot get a placement, and will keep trying: {}", e.toString());
        }
        failures.increment();
        pause = BACKOFF.after(pause);
      }
      firstOutcome.countDown();
      try {
        // With jitter, or an operator that restarts would meet every pod at once.
        Thread.sleep(ThreadLocalRandom.current().nextLong(pause.toMillis() / 2, pause.toMillis()));
      } catch (InterruptedException closed) {
        return;
      }
    }
  }

  private void apply(Placement placement, SigningKey holder) {
    // With its claim gone, a pod must not go back to pages from before the claim's first revision.
    dataRevision = placement.claim() == null ? dataRevision : placement.dataRevision();
    var named = new HashMap<String, VolumeSettings>();
    placement
        .volumes()
        .forEach(
            (volume, identity) ->
                named.put(
                    volume,
                    new VolumeSettings(
                        identity,
                        dataRevision,
                        placement.singleWriters().contains(volume),
                        new MetadataTtl(placement.metadataTtlSeconds()))));
    settings = Map.copyOf(named);
    var claim = placement.claim();
    if (claim == null) {
      cache.disconnect();
      LOG.info(
          "Reading from the volume: {}",
          placement.refusal().isEmpty()
              ? "the pod's CacheClaim does not exist"
              : placement.refusal());
    } else {
      cache.connect(claim, holder);
      LOG.info("Caching on {} agents", claim.agents().size());
    }
    revision = placement.revision();
  }

  @Override
  public void close() {
    thread.interrupt();
  }
}

package dev.memlend.sidecar;

import static java.util.Objects.requireNonNull;

import dev.memlend.client.PageCache;
import dev.memlend.client.internal.metadata.MetadataCache;
import dev.memlend.client.internal.transport.FramedConnection;
import dev.memlend.client.internal.transport.RdmaTransport;
import dev.memlend.client.internal.transport.Transport;
import dev.memlend.protocol.CacheStats;
import dev.memlend.sidecar.fs.Volume;
import dev.memlend.sidecar.placement.PlacementClient;
import dev.memlend.sidecar.placement.PlacementFollower;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.composite.CompositeMeterRegistry;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.Executors;
import java.util.stream.Collectors;

/**
 * A sidecar's caches: one for each volume that names its own claim, and one for all the others.
 * They divide the local tier's memory evenly.
 */
final class ClaimCaches implements AutoCloseable {
  private static final String OF_THE_LABEL = "";

  /** One cache, with what keeps it connected. */
  record Cache(
      PageCache pages,
      PlacementFollower placement,
      MetadataCache.Resources metadata,
      MeterRegistry registry) {}

  private final Sidecar.Config config;
  private final Map<String, Cache> byName = new HashMap<>();

  ClaimCaches(Sidecar.Config config, MeterRegistry registry) {
    this.config = config;
    var groups = config.volumes().keySet().stream().collect(Collectors.groupingBy(this::cacheOf));
    Transport transport = config.rdma() ? RdmaTransport.orTcp(registry) : FramedConnection::overTcp;
    MetadataCache.Resources metadata = null;
    for (var group : groups.entrySet()) {
      var meters = config.ownClaims().isEmpty() ? registry : labelled(group.getKey(), registry);
      var pages = PageCache.create(config.localCacheBytes() / groups.size(), meters, transport);
      metadata =
          metadata == null
              ? Volume.metadataResources(pages)
              : metadata.withRecords(pages.records());
      var client =
          new PlacementClient(
              config.placement(), config.caPem(), config.home().resolve("token/token"));
      String only = group.getValue().size() == 1 ? group.getValue().getFirst() : null;
      byName.put(
          group.getKey(),
          new Cache(pages, new PlacementFollower(client, pages, only, meters), metadata, meters));
    }
  }

  /** Returns once each has had an answer or a failure, or the time has run out. */
  void connect(Duration timeout) {
    byName.values().forEach(cache -> cache.placement.start());
    long deadline = System.nanoTime() + timeout.toNanos();
    byName
        .values()
        .forEach(
            cache -> cache.placement.awaitFirst(Duration.ofNanos(deadline - System.nanoTime())));
  }

  Cache of(String volume) {
    return requireNonNull(byName.get(cacheOf(volume)));
  }

  private String cacheOf(String volume) {
    return config.ownClaims().containsKey(volume) ? volume : OF_THE_LABEL;
  }

  private MeterRegistry labelled(String cache, MeterRegistry parent) {
    var own = config.ownClaims().get(cache);
    var meters = new CompositeMeterRegistry();
    meters
        .config()
        .commonTags(CacheStats.CACHE_LABEL, cache, "cache.claim", own == null ? "" : own.name());
    return meters.add(parent);
  }

  /** All at once, since each may spend seconds on its last puts. */
  @Override
  public void close() {
    try (var threads = Executors.newVirtualThreadPerTaskExecutor()) {
      for (var cache : byName.values()) {
        cache.placement.close();
        threads.execute(cache.pages::close);
      }
    }
  }
}

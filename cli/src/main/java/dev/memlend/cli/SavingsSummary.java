package dev.memlend.cli;

import dev.memlend.protocol.Savings;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.Map;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** What a mount or sidecar says of its work as it stops. */
final class SavingsSummary {
  private static final Logger LOG = LoggerFactory.getLogger(SavingsSummary.class);

  private SavingsSummary() {}

  /** Says nothing of a cache that made no difference. Returns the figures, by each cache's name. */
  static Map<String, Savings> log(MeterRegistry registry) {
    var byCache = CacheMeters.savingsIn(registry);
    byCache.forEach(
        (cache, saved) -> {
          if (!saved.equals(Savings.NONE)) {
            LOG.info(
                "The cache{} saved an estimated {}, and spared the volume {} calls and {} bytes",
                cache.isEmpty() ? "" : " of volume " + cache,
                saved.duration(),
                saved.calls(),
                saved.bytes());
          }
        });
    return byCache;
  }
}

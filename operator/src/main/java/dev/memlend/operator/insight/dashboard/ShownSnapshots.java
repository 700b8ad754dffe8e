package dev.memlend.operator.insight.dashboard;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.time.Duration;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * The snapshots that viewers have, so that a table is of the same moment as the totals above it,
 * also after a pause. Thread-safe.
 */
final class ShownSnapshots {
  private final Cache<String, Snapshot> recent =
      Caffeine.newBuilder().maximumSize(6).expireAfterWrite(Duration.ofSeconds(10)).build();
  private final Cache<String, Snapshot> paused =
      Caffeine.newBuilder().maximumSize(4).expireAfterAccess(Duration.ofHours(1)).build();

  void add(Snapshot snapshot) {
    recent.put(Long.toString(snapshot.millis()), snapshot);
  }

  @Nullable Snapshot find(String millis, boolean isPaused) {
    Snapshot found =
        Optional.ofNullable(paused.getIfPresent(millis))
            .orElseGet(() -> recent.getIfPresent(millis));
    if (found != null && isPaused) {
      paused.put(millis, found);
    }
    return found;
  }

  void evictOld() {
    recent.cleanUp();
    paused.cleanUp();
  }
}

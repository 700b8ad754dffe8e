package dev.memlend.operator.pool;

import io.fabric8.kubernetes.client.KubernetesClientException;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Stands for the resource version of an informer that does not tell it: the API server's own, from
 * when the store last changed. Any later change must change the store again. Not thread-safe.
 */
final class StoreVersion implements Supplier<@Nullable String> {
  /** The API server forgets a version after five minutes, and could no longer compare with it. */
  private static final int MOST_USES = 9;

  private final LongSupplier changes;
  private final Supplier<String> latest;
  private @Nullable String version;
  private long changesThen = -1;
  private int uses;

  StoreVersion(LongSupplier changes, Supplier<String> latest) {
    this.changes = changes;
    this.latest = latest;
  }

  /** Null while the API server does not answer. */
  @Override
  public @Nullable String get() {
    long now = changes.getAsLong();
    if (now != changesThen || ++uses >= MOST_USES) {
      try {
        version = latest.get();
      } catch (KubernetesClientException _) {
        return null;
      }
      changesThen = now;
      uses = 0;
    }
    return version;
  }
}

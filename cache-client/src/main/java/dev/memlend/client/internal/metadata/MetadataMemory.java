package dev.memlend.client.internal.metadata;

import java.util.LinkedHashMap;
import org.jspecify.annotations.Nullable;

/** The metadata that this process has used most lately, for all its volumes. Thread-safe. */
public final class MetadataMemory {
  /** What a key and its place in the map take, roughly. */
  private static final int OVERHEAD_BYTES = 256;

  private record Held(Object value, int bytes) {}

  private final LinkedHashMap<Object, Held> held =
      new LinkedHashMap<>(16, 0.75f, /* accessOrder= */ true);
  private final long capacityBytes;
  private long usedBytes;

  /** It takes up to a twelfth of the heap, or 32 MiB. */
  public MetadataMemory() {
    this(Math.min(Runtime.getRuntime().maxMemory() / 12, 32 << 20));
  }

  public MetadataMemory(long capacityBytes) {
    this.capacityBytes = capacityBytes;
  }

  synchronized <T> @Nullable T get(Object key, Class<T> type) {
    var found = held.get(key);
    return found != null && type.isInstance(found.value) ? type.cast(found.value) : null;
  }

  synchronized void put(Object key, Object value, int bytes) {
    var replaced = held.put(key, new Held(value, bytes + OVERHEAD_BYTES));
    usedBytes += bytes + OVERHEAD_BYTES - (replaced == null ? 0 : replaced.bytes);
    while (usedBytes > capacityBytes) {
      usedBytes -= held.pollFirstEntry().getValue().bytes;
    }
  }
}

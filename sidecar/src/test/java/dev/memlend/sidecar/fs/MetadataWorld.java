package dev.memlend.sidecar.fs;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.internal.RecordStore;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.metadata.ListingRuntime;
import dev.memlend.client.internal.metadata.MetadataCache;
import dev.memlend.client.internal.metadata.MetadataMemory;
import dev.memlend.client.internal.version.VolumeSettings;
import dev.memlend.protocol.MetadataTtl;
import dev.memlend.protocol.PageKey;
import dev.memlend.sidecar.WritePolicy;
import dev.memlend.sidecar.backend.MemoryBackend;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;

/** A volume in memory, its history, and pods whose listings go through agents that lose records. */
final class MetadataWorld implements RecordStore, AutoCloseable {
  static final long TTL_MILLIS = 100_000;
  static final int ABSENT = 0;

  /** From a step on, and a time, a path had this content. */
  private record State(long step, long millis, int content) {}

  final MemoryBackend volume = new MemoryBackend();
  final SplittableRandom random;
  final MemoryMount outside;
  long millis = 1_000_000_000;
  long step;
  long stepOfRevision;
  double lossRate;

  /** For a content, the one that took its place in the same file. */
  final Map<Integer, Integer> rewrites = new HashMap<>();

  private final Path folder;
  private final Map<PageKey, byte[]> records = new HashMap<>();
  private final Map<String, List<State>> history = new HashMap<>();
  private final List<Runnable> background = new ArrayList<>();
  private int lastContent;

  MetadataWorld(long seed, Path folder) throws IOException {
    this.folder = folder;
    random = new SplittableRandom(seed);
    outside = new MemoryMount(volume, folder, WritePolicy.WRITE_THROUGH);
  }

  MemoryMount newPod() throws IOException {
    var runtime = new ListingRuntime(() -> millis, background::add, Runnable::run);
    var memory = new MetadataMemory(random.nextBoolean() ? 1 << 20 : 4096);
    var ttl = new MetadataTtl(TTL_MILLIS / 1000);
    return new MemoryMount(
        volume,
        folder,
        WritePolicy.WRITE_THROUGH,
        () -> new VolumeSettings("v", "r" + stepOfRevision, /* singleWriter= */ false, ttl),
        new MetadataCache.Resources(this, memory, runtime, Duration.ZERO));
  }

  void listOne() {
    if (!background.isEmpty()) {
      background.remove(random.nextInt(background.size())).run();
    }
  }

  void listAll() {
    while (!background.isEmpty()) {
      listOne();
    }
  }

  /** Each content has a size of its own, and every byte says which it is. */
  static int sizeOf(int content) {
    return PageKey.PAGE_BYTES + content;
  }

  int write(MemoryMount through, MemoryMount.File file) throws IOException {
    byte[] bytes = new byte[sizeOf(++lastContent)];
    Arrays.fill(bytes, (byte) lastContent);
    through.write(file, 0, bytes);
    through.close(file);
    return lastContent;
  }

  void note(String path, int content) {
    statesOf(path).add(new State(step, millis, content));
  }

  int contentOf(String path) {
    return statesOf(path).getLast().content;
  }

  /** What the path has held within the TTL, since the revision changed, and since that step. */
  Set<Integer> allowed(String path, long sinceStep) {
    var allowed = new HashSet<Integer>();
    for (var state : statesOf(path).reversed()) {
      allowed.add(state.content);
      if (state.step <= Math.max(sinceStep, stepOfRevision)
          || state.millis <= millis - TTL_MILLIS) {
        break;
      }
    }
    // A name that is out of date still leads to its file, wherever that has moved.
    for (int content : List.copyOf(allowed)) {
      for (Integer next = rewrites.get(content); next != null; next = rewrites.get(next)) {
        allowed.add(next);
      }
    }
    return allowed;
  }

  private List<State> statesOf(String path) {
    return history.computeIfAbsent(path, _ -> new ArrayList<>(List.of(new State(0, 0, ABSENT))));
  }

  @Override
  public byte[] get(PageKey key, long worthNanos) {
    return lossRate > 0 && random.nextDouble() < lossRate ? null : records.get(key);
  }

  @Override
  public void put(PageKey key, byte[] record, WaitBudget forRoom) {
    records.put(key, record);
  }

  @Override
  public void close() {
    outside.close();
    assertThat(volume.references()).as("references to the volume").isZero();
  }
}

package dev.memlend.sidecar.savings;

import dev.memlend.client.PageCache;
import dev.memlend.client.internal.RecordStore;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.version.VolumeSettings;
import dev.memlend.linux.ErrnoException;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;
import java.util.stream.IntStream;

/**
 * Times the calls that a mount makes on its volume. A pod that only hits makes none, so the times
 * are also kept with the agents, as one record. Thread-safe.
 */
public final class VolumeTimes {
  /** With so many calls of its own in a slot, a mount has no use for another's. */
  private static final int ENOUGH = 16;

  private static final int CALLS_BEFORE_SHARING = 64;

  /** A read of the volume, which returns its count of bytes. */
  @FunctionalInterface
  public interface Read {
    int run() throws ErrnoException;
  }

  private final List<Tally.Adder> own = Tally.Adder.several(VolumeModel.SLOTS);
  private final AtomicLong reads = new AtomicLong();
  private final AtomicInteger prefetching = new AtomicInteger();
  private final Supplier<VolumeSettings> settings;
  private final PageCache cache;
  private volatile VolumeModel shared = VolumeModel.UNKNOWN;

  VolumeTimes(Supplier<VolumeSettings> settings, PageCache cache) {
    this.settings = settings;
    this.cache = cache;
  }

  /** For a call that moves no data. */
  public void noteCall(long tookNanos) {
    if (prefetching.get() == 0) {
      own.get(VolumeModel.CALLS).add(0, tookNanos);
    }
  }

  /** One that queues behind prefetches says nothing of a volume that has none. */
  public int timeRead(Read read) throws ErrnoException {
    boolean wasAlone = prefetching.get() == 0;
    long start = System.nanoTime();
    int bytes = read.run();
    if (wasAlone && prefetching.get() == 0) {
      own.get(VolumeModel.slotOf(bytes)).add(bytes, System.nanoTime() - start);
    }
    countRead();
    return bytes;
  }

  /** Prefetches run side by side, so each counts with its part of the time. */
  public int timePrefetch(Read read) throws ErrnoException {
    int together = prefetching.incrementAndGet();
    try {
      long start = System.nanoTime();
      int bytes = read.run();
      long took = System.nanoTime() - start;
      own.get(VolumeModel.PREFETCHES).add(bytes, 2 * took / (together + prefetching.get()));
      countRead();
      return bytes;
    } finally {
      prefetching.decrementAndGet();
    }
  }

  long reads() {
    return reads.get();
  }

  List<Tally> fetches() {
    return Tally.Adder.sums(own.subList(VolumeModel.CALLS + 1, VolumeModel.PREFETCHES));
  }

  VolumeModel model() {
    var mine = Tally.Adder.sums(own);
    var others = shared.slots();
    return new VolumeModel(
        IntStream.range(0, VolumeModel.SLOTS)
            .mapToObj(
                slot ->
                    mine.get(slot).count() >= Math.min(ENOUGH, others.get(slot).count())
                        ? mine.get(slot)
                        : others.get(slot))
            .toList());
  }

  /** Asks the agents for what another mount has timed, and returns whether they had it. */
  boolean fetch() {
    shared = VolumeModel.ofRecord(cache.records().get(key(), RecordStore.WORTH_ANY_WAIT));
    return shared.isKnown();
  }

  /** It does not wait. A mount that has hardly read leaves the record of one that has. */
  void share() {
    if (reads.get() >= ENOUGH && cache.isSharing()) {
      cache
          .records()
          .put(key(), new VolumeModel(Tally.Adder.sums(own)).toRecord(), WaitBudget.none());
    }
  }

  private void countRead() {
    long count = reads.incrementAndGet();
    if (count >= CALLS_BEFORE_SHARING && Long.bitCount(count) == 1) {
      share();
    }
  }

  private PageKey key() {
    return new PageKey(FileId.of("\0t1" + settings.get().identity(), 0, 0, 0, 0), 0);
  }
}

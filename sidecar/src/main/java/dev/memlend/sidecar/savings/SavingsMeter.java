package dev.memlend.sidecar.savings;

import dev.memlend.client.PageCache;
import dev.memlend.client.internal.version.VolumeSettings;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.time.Duration;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Times a mount's calls, and publishes the {@link SavingsEstimate} from them. Thread-safe. */
public final class SavingsMeter {
  /** By powers of two, up to a second. */
  private static final int DURATIONS = 31;

  /** What is taken to be the mount's part of a call whose time in the volume is not known. */
  private static final long USUAL_OVERHEAD_NANOS = 50_000;

  private static final long FETCH_PERIOD_NANOS = Duration.ofSeconds(10).toNanos();

  public final VolumeTimes volumeTimes;

  private final List<Tally.Adder> reads = Tally.Adder.several(VolumeModel.SLOTS);
  private final List<Tally.Adder> questions = Tally.Adder.several(DURATIONS);
  private final List<Tally.Adder> readaheads = Tally.Adder.several(VolumeModel.SLOTS);
  private final Tally.Adder overhead = new Tally.Adder();
  private long sparedAtFetch;
  private long nextFetchNanos = System.nanoTime();
  private boolean hasFetched;

  public SavingsMeter(Supplier<VolumeSettings> settings, PageCache cache) {
    volumeTimes = new VolumeTimes(settings, cache);
  }

  public void noteRead(int bytes, long tookNanos, boolean isReadahead) {
    (isReadahead ? readaheads : reads).get(VolumeModel.slotOf(bytes)).add(bytes, tookNanos);
  }

  /**
   * For a call that only asks about a file. Its time in the volume is negative if that is not
   * known.
   */
  public void noteQuestion(long tookNanos, long volumeNanos, boolean mayBeCached) {
    long inVolume = volumeNanos >= 0 ? volumeNanos : Math.max(0, tookNanos - USUAL_OVERHEAD_NANOS);
    overhead.add(0, tookNanos - inVolume);
    if (mayBeCached) {
      questions
          .get(Math.min(Long.SIZE - Long.numberOfLeadingZeros(inVolume), DURATIONS - 1))
          .add(0, inVolume);
    }
  }

  /** Such a call may wait for a lock, or for another thread's calls, as it would on the volume. */
  public void noteOther(long tookNanos) {
    overhead.add(0, Math.min(tookNanos, USUAL_OVERHEAD_NANOS));
  }

  /** Gauges, since both figures can fall. */
  public void publishMetrics(MeterRegistry registry, String volumeName) {
    Gauge.builder("memlend.mount.saved", this, meter -> meter.estimate().seconds())
        .baseUnit("seconds")
        .description(
            "An estimate of the waiting that callers were spared; negative if they waited longer")
        .tag("volume", volumeName)
        .register(registry);
    Gauge.builder(
            "memlend.mount.spared.calls",
            this,
            meter -> meter.estimate().calls(meter.volumeTimes.reads()))
        .description("Calls that the volume did not have to answer")
        .tag("volume", volumeName)
        .register(registry);
  }

  /** Leaves the volume's times to later mounts. */
  public void share() {
    volumeTimes.share();
  }

  private SavingsEstimate estimate() {
    var read = Tally.Adder.sums(reads);
    var ahead = Tally.Adder.sums(readaheads);
    var asked = Tally.Adder.sums(questions);
    fetchIfDue(
        Stream.of(read, ahead, asked).flatMap(List::stream).mapToLong(Tally::count).sum()
            - volumeTimes.reads());
    return new SavingsEstimate(
        read, ahead, asked, overhead.sum(), volumeTimes.fetches(), volumeTimes.model());
  }

  /** Only after hits, as a request would keep an idle claim active. */
  private synchronized void fetchIfDue(long spared) {
    if (!hasFetched && spared > sparedAtFetch && System.nanoTime() - nextFetchNanos >= 0) {
      sparedAtFetch = spared;
      nextFetchNanos = System.nanoTime() + FETCH_PERIOD_NANOS;
      hasFetched = volumeTimes.fetch();
    }
  }
}

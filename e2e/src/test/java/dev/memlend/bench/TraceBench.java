package dev.memlend.bench;

import static dev.memlend.agent.WireClient.CLAIM;
import static org.junit.jupiter.api.Assumptions.abort;

import com.google.errorprone.annotations.FormatMethod;
import dev.memlend.agent.store.PageStore;
import dev.memlend.agent.store.SteppedStore;
import dev.memlend.agent.store.curve.Curves;
import dev.memlend.agent.store.curve.MissCurve;
import dev.memlend.protocol.PageKey;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.DoubleSummaryStatistics;
import java.util.Locale;
import java.util.StringJoiner;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Replays reads through the agent's real store, beside other policies with room for as many pages
 * as fit its grant. The environment variable TRACES names the folder of the {@link Trace}s.
 */
class TraceBench {
  private static final int[] DISK_MIB = {64, 128, 256, 512};
  private static final int[] DATABASE_MIB = {64, 256, 1024};

  /** Which reads hit with a grant of this size, and the curve that the store gave at the end. */
  private record Run(int mib, BitSet hits, MissCurve curve) {}

  private final DoubleSummaryStatistics overLru = new DoubleSummaryStatistics();
  private final DoubleSummaryStatistics overCaffeine = new DoubleSummaryStatistics();
  private final DoubleSummaryStatistics curveError = new DoubleSummaryStatistics();

  @Test
  void traces() throws IOException {
    String folder = System.getenv("TRACES");
    if (folder == null || folder.isBlank()) {
      String reason =
          "NO TRACES REPLAYED: set TRACES to a folder with OLTP.lis.zst, P3.lis.zst and P6.lis.zst";
      System.out.println(reason);
      abort(reason);
    }
    System.out.println(
        "Traces: Megiddo and Modha, \"ARC: A Self-Tuning, Low Overhead Replacement Cache\", FAST 2003");
    // OLTP's numbers are pages already.
    compare(Trace.read(Path.of(folder), "OLTP", 1), DATABASE_MIB);
    compare(Trace.read(Path.of(folder), "P3", Trace.BLOCKS_PER_PAGE), DISK_MIB);
    compare(Trace.read(Path.of(folder), "P6", Trace.BLOCKS_PER_PAGE), DISK_MIB);
    print(
        "points over LRU: least %+.2f (target: 0), mean %+.2f",
        overLru.getMin(), overLru.getAverage());
    print("points over Caffeine: mean %+.2f (target: -2)", overCaffeine.getAverage());
    print(
        "error of the curve: worst %.1f points (target: 5), mean %.1f",
        curveError.getMax(), curveError.getAverage());
  }

  @ParameterizedTest
  @CsvSource({"64,false", "64,true", "512,false", "512,true"})
  void epochsOverTwiceTheCache(int mib, boolean shuffled) throws IOException {
    int pages = (int) (2 * bytes(mib) / PageKey.PAGE_BYTES);
    int[] reads = SteppedStore.epochs(pages, 11, shuffled);
    row(
        "epochs 2 to 11, " + (shuffled ? "shuffled" : "in order"),
        reads,
        pages,
        replay(reads, mib));
  }

  private void compare(Trace trace, int[] sizes) throws IOException {
    var runs = new ArrayList<Run>();
    int end = trace.pages().length;
    for (int mib : sizes) {
      runs.add(replay(trace.pages(), mib));
      row(trace.name(), trace.pages(), 0, runs.getLast());
    }
    for (var source : runs) {
      var line = new StringJoiner(", ");
      for (var run : runs) {
        double told = 100 * Curves.hitRatioAt(source.curve(), bytes(run.mib()));
        double real = percent(run.hits(), end - (int) source.curve().reads(), end);
        curveError.accept(Math.abs(told - real));
        line.add(String.format(Locale.ROOT, "%dMi %.1f%% (real %.1f%%)", run.mib(), told, real));
      }
      print(
          "%s, curve from %dMi, last %d reads: %s",
          trace.name(), source.mib(), source.curve().reads(), line);
    }
  }

  private void row(String name, int[] reads, int from, Run run) {
    int pages = (int) (bytes(run.mib()) / PageStore.SEGMENT_BYTES) * SteppedStore.PAGES_PER_SEGMENT;
    double own = percent(run.hits(), from, reads.length);
    double lru = percent(ReferenceCaches.lru(reads, pages), from, reads.length);
    double caffeine = percent(ReferenceCaches.caffeine(reads, pages), from, reads.length);
    double optimum = percent(ReferenceCaches.optimum(reads, pages), from, reads.length);
    overLru.accept(own - lru);
    overCaffeine.accept(own - caffeine);
    print(
        "%s, %dMi: Memlend %.2f%%, LRU %.2f%%, Caffeine %.2f%%, optimum %.2f%%",
        name, run.mib(), own, lru, caffeine, optimum);
  }

  private static Run replay(int[] reads, int mib) throws IOException {
    try (var cache = SteppedStore.granting(CLAIM, bytes(mib), 1)) {
      var hits = new BitSet();
      for (int i = 0; i < reads.length; i++) {
        hits.set(i, cache.read(CLAIM, reads[i]));
      }
      return new Run(mib, hits, cache.store.missCurve(CLAIM).orElseThrow());
    }
  }

  private static double percent(BitSet hits, int from, int to) {
    return 100.0 * hits.get(from, to).cardinality() / (to - from);
  }

  private static long bytes(int mib) {
    return (long) mib << 20;
  }

  @FormatMethod
  private static void print(String format, Object... values) {
    System.out.println(String.format(Locale.ROOT, format, values));
  }
}

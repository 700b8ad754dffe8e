package dev.memlend.bench;

import static dev.memlend.agent.store.PageStore.SEGMENT_BYTES;
import static dev.memlend.agent.store.SteppedStore.PAGES_PER_SEGMENT;
import static dev.memlend.protocol.PageKey.PAGE_BYTES;

import dev.memlend.e2e.Checkout;
import dev.memlend.e2e.Command;
import dev.memlend.e2e.standalone.Machine;
import java.io.RandomAccessFile;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Replays workstations' disk traces through the mount, to see that readahead does not waste the
 * volume. LRU has pages of the same size, no readahead, and as much memory as the agent and the
 * local tier together. A second LRU has only as many pages as the agent came to hold, which tells
 * waste from capacity: in Shared mode the local tier holds copies. The traces are those of Megiddo
 * and Modha's "ARC: A Self-Tuning, Low Overhead Replacement Cache" (FAST 2003), from the folder
 * that {@code TRACES} names.
 */
class ReplayBench {
  private static final int BLOCK_BYTES = 512;
  private static final long AGENT_BYTES = 256 << 20;
  private static final long LOCAL_BYTES = 16 << 20;
  private static final long MOST_READS = Effort.SHORT ? 20_000 : 250_000;

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  @ParameterizedTest
  @ValueSource(strings = {"P3", "P6"})
  void readsNoMoreThanLru(String trace) throws Exception {
    String folder = System.getenv().getOrDefault("TRACES", "");
    Machine.require(!folder.isEmpty(), "TRACES does not name a folder with " + trace + ".lis.zst");
    var reads = parse(Checkout.ROOT.resolve(folder).resolve(trace + ".lis.zst"));
    var lab = new Lab(machine);
    // Sparse, so the device does not slow the replay; the mount counts what it reads of the holes.
    try (var disk = new RandomAccessFile(lab.data.resolve(trace).toFile(), "rw")) {
      disk.setLength(
          reads.stream().mapToLong(read -> read.offset() + read.length()).max().orElseThrow());
    }
    var agent = Agents.start(machine, 1, AGENT_BYTES);
    Mount mount = lab.mount(agent, "--local-cache", "" + LOCAL_BYTES, "--bypass", "never");
    lab.settle();

    Run run = Fio.of(lab.volume).replay(mount.folder().resolve(trace), reads);

    double memlend = mount.volumeBytes() / 0x1p20;
    double lru = lruMebibytes(reads, (AGENT_BYTES + LOCAL_BYTES) / PAGE_BYTES);
    long heldPages = agent.sum("memlend_agent_lent_bytes") / SEGMENT_BYTES * PAGES_PER_SEGMENT;
    double lruOfHeld = lruMebibytes(reads, heldPages);
    REPORT.add(
        new Table(
                "Trace",
                "Reads",
                "MiB asked for",
                "MiB from the volume",
                "LRU",
                "LRU of the pages held")
            .row(trace, (double) reads.size(), run.bytes() / 0x1p20, memlend, lru, lruOfHeld));
    REPORT.atMost("Trace " + trace + ": bytes from the volume ÷ LRU's", memlend / lru, 1);
    REPORT.atMost("The same, with an LRU of the pages held", memlend / lruOfHeld, 1);
  }

  private static List<Fio.Extent> parse(Path trace) {
    return Command.run("zstd", "-dc", trace.toString())
        .orFail()
        .lines()
        .limit(MOST_READS)
        .map(line -> line.split(" "))
        .map(
            words ->
                new Fio.Extent(
                    Long.parseLong(words[0]) * BLOCK_BYTES,
                    Integer.parseInt(words[1]) * BLOCK_BYTES))
        .toList();
  }

  private static double lruMebibytes(List<Fio.Extent> reads, long capacityPages) {
    int[] pages = reads.stream().flatMapToInt(ReplayBench::pagesOf).toArray();
    int misses = pages.length - ReferenceCaches.lru(pages, (int) capacityPages).cardinality();
    return (double) misses * PAGE_BYTES / 0x1p20;
  }

  private static IntStream pagesOf(Fio.Extent read) {
    long lastByte = read.offset() + read.length() - 1;
    return IntStream.rangeClosed((int) (read.offset() / PAGE_BYTES), (int) (lastByte / PAGE_BYTES));
  }
}

package dev.memlend.client.internal.read;

import static dev.memlend.protocol.PageKey.PAGE_BYTES;

import dev.memlend.client.PageSource;
import dev.memlend.client.internal.PageRange;
import dev.memlend.client.internal.PrefetchProgress;
import dev.memlend.client.internal.TrackedSource;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.latency.VolumeLatency;
import dev.memlend.client.internal.prefetch.StreamDetector.Stream;
import dev.memlend.client.internal.read.PageRequest.PutOutlook;
import dev.memlend.client.internal.read.PageRequest.State;
import dev.memlend.client.internal.remote.PipelinedCall;
import dev.memlend.client.internal.remote.Striping;
import dev.memlend.protocol.PageKey;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** One read on its way through the tiers. It is reused, so that a hit makes little garbage. */
final class Read {
  /** What a read of 1 MiB can touch. Longer reads are made in steps. */
  private static final int MAX_PAGES = 17;

  /** One for each page of the present step, in the file's order. */
  final List<PageRequest> requests = new ArrayList<>(MAX_PAGES);

  /** Those that are under way, one for each agent. */
  final List<PipelinedCall> calls = new ArrayList<>();

  /** Whether no other read was under way when this one began. */
  boolean alone;

  /** The sequential reader that this step continues, if any. */
  @Nullable Stream stream;

  /** That of the file's volume. */
  VolumeLatency volume;

  PrefetchProgress progress = PrefetchProgress.NONE;

  /** Whether this is a large read of a large file, whose rate matters more than one wait. */
  boolean bulk;

  /** If set, the step does not return before its fills are confirmed and their puts queued. */
  @Nullable WaitBudget forPuts;

  private final VolumeLatency untrackedVolume;

  /** Sources that do not say which volume they are on count as one. */
  Read(VolumeLatency untrackedVolume) {
    this.untrackedVolume = untrackedVolume;
    volume = untrackedVolume;
  }

  void reset() {
    requests.clear();
    stream = null;
    volume = untrackedVolume;
    progress = PrefetchProgress.NONE;
    bulk = false;
    forPuts = null;
  }

  /** Begins the step that fills {@code into} from {@code done} on, and returns its length. */
  int beginStep(PageSource file, long offset, MemorySegment into, int done, int wanted) {
    requests.clear();
    if (file instanceof TrackedSource tracked) {
      volume = tracked.volumeLatency();
      progress = tracked.prefetchProgress();
    }
    long size = file.size();
    int at = done;
    while (at < wanted && requests.size() < MAX_PAGES) {
      long index = (offset + at) / PAGE_BYTES;
      int from = (int) ((offset + at) % PAGE_BYTES);
      int pageLength = (int) Math.min(PAGE_BYTES, size - index * PAGE_BYTES);
      int length = Math.min(pageLength - from, wanted - at);
      var key = new PageKey(file.idOfPage(index), index);
      requests.add(new PageRequest(new PageRange(key, pageLength, from, from + length, into, at)));
      at += length;
    }
    return at - done;
  }

  PageRange first() {
    return requests.getFirst().range;
  }

  PageRange last() {
    return requests.getLast().range;
  }

  /** That of the present step. */
  int length() {
    return (int) (last().inFile(last().to()) - first().inFile(first().from()));
  }

  /** The position of the first later request that is in another run, or else their number. */
  int endOfRun(int position) {
    var key = requests.get(position).range.key();
    int end = position + 1;
    while (end < requests.size() && Striping.sameRun(key, requests.get(end).range.key())) {
      end++;
    }
    return end;
  }

  int count(Predicate<PageRequest> test) {
    int count = 0;
    for (int i = 0; i < requests.size(); i++) {
      count += test.test(requests.get(i)) ? 1 : 0;
    }
    return count;
  }

  int missing() {
    return count(request -> !request.isDelivered());
  }

  boolean hasFromAgent() {
    return count(request -> request.state() == State.FROM_AGENT) > 0;
  }

  /** Whether an agent lacks a page, and would take it from this client or another. */
  boolean hasPageToFill() {
    return count(request -> !request.isDelivered() && request.outlook() == PutOutlook.ACCEPTED) > 0;
  }

  boolean hasLeased() {
    return count(request -> request.state() == State.LEASED) > 0;
  }
}

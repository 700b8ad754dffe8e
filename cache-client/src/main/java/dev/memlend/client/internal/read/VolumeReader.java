package dev.memlend.client.internal.read;

import dev.memlend.client.PageSource;
import dev.memlend.client.internal.CacheMetrics;
import dev.memlend.client.internal.DeferringSource;
import dev.memlend.client.internal.PageRange;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.latency.VolumeLatency;
import dev.memlend.client.internal.local.PageStatus;
import dev.memlend.client.internal.local.UnconfirmedPages;
import dev.memlend.client.internal.local.UnconfirmedPages.FilledPage;
import dev.memlend.client.internal.publish.PageAdmitter;
import dev.memlend.client.internal.read.PageRequest.PutOutlook;
import dev.memlend.client.internal.read.PageRequest.State;
import dev.memlend.client.internal.remote.AgentLink;
import dev.memlend.client.internal.remote.ClaimAgents;
import dev.memlend.linux.DirectIo;
import dev.memlend.linux.Mapping;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.RecentKeys;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/**
 * The last tier of a read. It reads the volume for what no cache had, and has the pages cached. A
 * page that another thread or client is reading already is waited for instead. Thread-safe.
 */
public final class VolumeReader {
  /**
   * A small random read that is widened to its page costs the volume up to 16 times its bytes, and
   * this process half a millisecond. With more at once, callers would be slower than with no cache.
   */
  public static final int MAX_WIDENED = 16;

  private static final int FOLLOW_SECONDS = 10;

  /** What this thread reads for a request: its whole page, which others may wait for, or less. */
  private record PlannedRead(PageRequest request, boolean wholePage) {
    long start() {
      return request.range.inFile(wholePage ? 0 : request.range.from());
    }

    long end() {
      return request.range.inFile(wholePage ? request.range.pageLength() : request.range.to());
    }

    PageRange pageIn(MemorySegment buffer, long bufferStart) {
      var range = request.range;
      return PageRange.whole(
          range.key(), range.pageLength(), buffer, (int) (start() - bufferStart));
    }
  }

  private record Followed(PageRequest request, CompletableFuture<byte[]> page) {}

  private final Semaphore widenings = new Semaphore(MAX_WIDENED);
  private final FillsInFlight inFlight = new FillsInFlight();
  private final LocalReader local;
  private final LeaseWaiter leases;
  private final UnconfirmedPages unconfirmed;
  private final PageAdmitter admitter;
  private final RecentKeys privatePages;
  private final CacheMetrics metrics;

  VolumeReader(
      LocalReader local,
      LeaseWaiter leases,
      UnconfirmedPages unconfirmed,
      PageAdmitter admitter,
      RecentKeys privatePages,
      CacheMetrics metrics) {
    this.local = local;
    this.leases = leases;
    this.unconfirmed = unconfirmed;
    this.admitter = admitter;
    this.privatePages = privatePages;
    this.metrics = metrics;
  }

  /** Pages that others are reading come last: two reads must not wait for each other's. */
  void serve(Read read, PageSource file, @Nullable ClaimAgents agents, WaitBudget budget)
      throws IOException {
    fill(read, file);
    if (agents != null && read.hasLeased()) {
      leases.await(read, file, agents, budget);
      fill(read, file);
    }
  }

  boolean isReading(PageKey key) {
    return inFlight.contains(key);
  }

  /** Reads what is neither delivered nor leased. */
  void fill(Read read, PageSource file) throws IOException {
    // The rest of a page costs the volume time, which is repaid only if some tier will keep it.
    long localBytes = local.tier.capacityBytes();
    boolean sequential = read.stream != null || read.first().inFile(read.first().from()) == 0;
    boolean localWants = sequential ? localBytes > 0 : file.size() <= localBytes;
    boolean widens =
        !localWants
            && !read.bulk
            && read.count(VolumeReader::agentWantsRest) > 0
            && widenings.tryAcquire();
    var own = new ArrayDeque<PlannedRead>();
    var followed = new ArrayList<Followed>();
    try {
      for (var request : read.requests) {
        if (needsVolume(request)) {
          boolean wholePage =
              !request.isBypassed()
                  && (localWants
                      || request.range.isWhole()
                      || ((widens || read.bulk) && agentWantsRest(request)));
          var page = inFlight.join(request.range.key(), /* lead= */ wholePage);
          if (page == null) {
            enqueue(new PlannedRead(request, wholePage), own, file);
          } else {
            followed.add(new Followed(request, page));
          }
        }
      }
      while (!own.isEmpty()) {
        readAdjacent(own, file, read);
      }
    } finally {
      if (widens) {
        widenings.release();
      }
      own.forEach(fill -> finish(fill, null));
    }
    // Only now, with no page of its own outstanding, can a thread wait without risk of a cycle.
    for (var other : followed) {
      follow(other.request, other.page, file);
    }
  }

  private static boolean needsVolume(PageRequest request) {
    return !request.isDelivered() && request.state() != State.LEASED;
  }

  private static boolean agentWantsRest(PageRequest request) {
    return needsVolume(request)
        && !request.range.isWhole()
        && request.outlook() == PutOutlook.ACCEPTED;
  }

  private void enqueue(PlannedRead fill, ArrayDeque<PlannedRead> own, PageSource file) {
    own.add(fill);
    var key = fill.request.range.key();
    // Another thread may have filled the page while this one asked the agents.
    if (local.recheck(fill.request)) {
      finish(own.removeLast(), null);
    } else if (file.isPrivate(key.index())) {
      privatePages.add(key.hash(0));
    }
  }

  /**
   * Takes the first of the fills, and those that directly follow it, and reads them in one call.
   */
  private void readAdjacent(ArrayDeque<PlannedRead> own, PageSource file, Read read)
      throws IOException {
    var run = new ArrayList<PlannedRead>();
    for (var fill : own) {
      if (!run.isEmpty() && fill.start() > run.getLast().end()) {
        break;
      }
      run.add(fill);
    }
    var first = run.getFirst().request.range;
    var last = run.getLast().request.range;
    long start = run.getFirst().start();
    long length = run.getLast().end() - start;
    boolean inPlace = length == last.inFile(last.to()) - first.inFile(first.from());
    // Allocating is cheap beside the volume, and kept buffers would take 1 MiB for each thread.
    // Large ones are mapped, since malloc too would keep them.
    try (var arena = Arena.ofConfined();
        var mapping =
            inPlace || length <= 2 * PageKey.PAGE_BYTES ? null : Mapping.anonymous(length)) {
      var buffer =
          inPlace
              ? first.memory().asSlice(first.offset(), length)
              : mapping != null ? mapping.memory() : arena.allocate(length, DirectIo.BLOCK_BYTES);
      long startNanos = System.nanoTime();
      int got = readVolume(file, start, buffer);
      noteLatency(run, read.volume, (int) length, startNanos);
      for (var fill : run) {
        var range = fill.request.range;
        long at = range.inFile(range.from()) - start;
        int available = Math.clamp(got - at, 0, range.length());
        if (!inPlace) {
          MemorySegment.copy(buffer, at, range.memory(), range.offset(), available);
        }
        fill.request.delivered(State.FROM_VOLUME, available);
      }
      boolean usable = got == length && cache(run, buffer, file, read.forPuts);
      for (var fill : run) {
        if (!usable) {
          fill.request.fileChanged();
        }
        finish(own.remove(), usable ? fill.pageIn(buffer, start) : null);
      }
    }
  }

  private static void noteLatency(
      List<PlannedRead> run, VolumeLatency latency, int bytes, long startNanos) {
    long now = System.nanoTime();
    long tookNanos = latency.noteRead(bytes, now - startNanos, now);
    AgentLink told = null;
    for (var fill : run) {
      var request = fill.request;
      if (request.isBypassed() && !request.agent().equals(told)) {
        told = request.agent();
        told.bypass.noteBypassedRead(latency, request.bypassedBytes(), tookNanos, now);
      }
    }
  }

  /** Has the whole pages cached, now or once confirmed. False if they may not match their keys. */
  private boolean cache(
      List<PlannedRead> run, MemorySegment buffer, PageSource file, @Nullable WaitBudget forPuts)
      throws IOException {
    var pages = new ArrayList<FilledPage>();
    for (var fill : run) {
      if (fill.wholePage) {
        var status =
            fill.request.outlook() == PutOutlook.PROBATIONARY
                ? PageStatus.probationary(fill.request.range.to())
                : PageStatus.UNPUBLISHED;
        pages.add(new FilledPage(fill.pageIn(buffer, run.getFirst().start()), status));
      }
    }
    if (pages.isEmpty()) {
      return file.isSettled();
    }
    if (forPuts == null && file instanceof DeferringSource deferring && deferring.wasFill()) {
      var held = unconfirmed.hold(pages);
      if (held != null) {
        deferring.defer(held);
        return true;
      }
    }
    if (!file.isUnchanged()) {
      return false;
    }
    var budget = forPuts == null ? WaitBudget.none() : forPuts;
    pages.forEach(page -> admitter.admit(page.range(), page.status(), budget));
    return true;
  }

  private void finish(PlannedRead fill, @Nullable PageRange page) {
    if (fill.wholePage) {
      inFlight.finish(fill.request.range.key(), page);
    }
  }

  private void follow(PageRequest request, CompletableFuture<byte[]> fill, PageSource file)
      throws IOException {
    byte[] page = await(fill);
    var range = request.range;
    if (page.length == range.pageLength()) {
      range.copyFrom(PageRange.whole(range.key(), page.length, MemorySegment.ofArray(page), 0));
      request.delivered(State.FROM_VOLUME, range.length());
    } else if (!local.recheck(request)) {
      request.delivered(
          State.FROM_VOLUME, readVolume(file, range.inFile(range.from()), range.slice()));
    }
  }

  private static byte[] await(CompletableFuture<byte[]> page) {
    try {
      return page.get(FOLLOW_SECONDS, TimeUnit.SECONDS);
    } catch (InterruptedException _) {
      Thread.currentThread().interrupt();
      return new byte[0];
    } catch (ExecutionException | TimeoutException _) {
      return new byte[0];
    }
  }

  private int readVolume(PageSource file, long offset, MemorySegment into) throws IOException {
    int count = file.read(offset, into);
    metrics.volumeBytes.increment(count);
    return count;
  }
}

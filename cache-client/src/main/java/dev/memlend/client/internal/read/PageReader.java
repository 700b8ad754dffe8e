package dev.memlend.client.internal.read;

import dev.memlend.client.PageSource;
import dev.memlend.client.internal.CacheMetrics;
import dev.memlend.client.internal.CacheMetrics.Source;
import dev.memlend.client.internal.MissCause;
import dev.memlend.client.internal.PageRange;
import dev.memlend.client.internal.Timeouts;
import dev.memlend.client.internal.VolumeRead;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.local.LocalTier;
import dev.memlend.client.internal.local.PageStatus;
import dev.memlend.client.internal.local.UnconfirmedPages;
import dev.memlend.client.internal.prefetch.PrefetchTarget.Outcome;
import dev.memlend.client.internal.prefetch.Readahead;
import dev.memlend.client.internal.publish.PageAdmitter;
import dev.memlend.client.internal.publish.Publisher;
import dev.memlend.client.internal.read.PageRequest.PutOutlook;
import dev.memlend.client.internal.read.PageRequest.State;
import dev.memlend.client.internal.remote.ClaimAgents;
import dev.memlend.client.internal.remote.HotPages;
import dev.memlend.client.internal.remote.Membership;
import dev.memlend.protocol.RecentKeys;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Takes each read down the tiers, on the caller's thread: {@link LocalReader}, then {@link
 * RemoteReader} for what the {@link ReadRouter} sends there, then {@link VolumeReader}.
 * Thread-safe.
 */
public final class PageReader {
  /** Agents are asked for the last 16 to 32 GiB of the pages that this client wrote. */
  private static final int PRIVATE_PAGES = 1 << 18;

  private final Membership membership;
  private final CacheMetrics metrics;
  private final ReadTimeout timeout;
  private final Timeouts timeouts;
  private final ReadPool reads;
  private final RecentKeys privatePages = new RecentKeys(PRIVATE_PAGES);
  private final UnconfirmedPages unconfirmed = new UnconfirmedPages(this::admit);
  private final PageAdmitter admitter;
  private final Readahead readahead;
  private final LocalReader local;
  private final ReadRouter router;
  private final RemoteReader remote;
  private final VolumeReader volume;

  /** It closes the local tier, once it is closed itself and its last read has ended. */
  public PageReader(
      LocalTier tier,
      Membership membership,
      Publisher publisher,
      CacheMetrics metrics,
      Timeouts timeouts) {
    this.membership = membership;
    this.metrics = metrics;
    this.timeout = new ReadTimeout(timeouts.read(), System.nanoTime());
    this.timeouts = timeouts;
    var hotPages = new HotPages();
    admitter = new PageAdmitter(tier, publisher);
    readahead = new Readahead(tier, metrics, timeouts.read());
    var probes = new AgentProbes(timeouts.read());
    local = new LocalReader(tier, unconfirmed, publisher);
    router =
        new ReadRouter(tier.capacityBytes(), hotPages, privatePages, readahead, probes, timeouts);
    remote =
        new RemoteReader(readahead, new ResponseHandler(admitter, publisher, hotPages, metrics));
    volume =
        new VolumeReader(
            local, new LeaseWaiter(remote, timeouts), unconfirmed, admitter, privatePages, metrics);
    reads =
        new ReadPool(
            () -> {
              probes.close();
              readahead.close();
              tier.close();
            });
  }

  public int read(PageSource file, long offset, MemorySegment into) throws IOException {
    var read = reads.borrow();
    if (read == null) {
      return readUncached(MissCause.UNCLAIMED, () -> file.read(offset, into));
    }
    try {
      long startNanos = System.nanoTime();
      int wanted =
          Math.clamp(Math.min(file.size() - offset, into.byteSize()), 0, Integer.MAX_VALUE);
      var slowest = Source.LOCAL;
      int done = 0;
      for (boolean whole = true; whole && done < wanted; ) {
        int length = read.beginStep(file, offset, into, done, wanted);
        read.stream = readahead.streamOf(file, read.first(), length, startNanos);
        var source = serve(read, file, length);
        slowest = source.compareTo(slowest) > 0 ? source : slowest;
        int delivered = countDelivered(read);
        done += delivered;
        whole = delivered == length;
      }
      metrics.timeRead(slowest, System.nanoTime() - startNanos);
      return done;
    } finally {
      reads.giveBack(read);
    }
  }

  /** Delivers all the requests of one step, and returns the slowest source that it needed. */
  private Source serve(Read read, PageSource file, int length) throws IOException {
    local.serve(read);
    if (read.missing() == 0) {
      advanceStream(read, file, length);
      return Source.LOCAL;
    }
    var agents = membership.current();
    long now = System.nanoTime();
    long worthNanos = agents == null ? 0 : router.route(read, file, agents, now);
    var budget = timeout.budgetAt(now, worthNanos, /* maySpin= */ read.alone);
    if (agents != null) {
      remote.serve(read, agents, budget);
    }
    advanceStream(read, file, length);
    if (read.missing() > 0) {
      if (read.hasPageToFill() && agents != null && agents.mayPrefetch()) {
        read.progress.noteMiss();
      }
      read.forPuts = putBudget(read, agents);
      volume.serve(read, file, agents, budget);
    }
    timeout.note(budget);
    if (read.count(request -> request.state() == State.FROM_VOLUME) > 0) {
      return Source.VOLUME;
    }
    return read.hasFromAgent() ? Source.REMOTE : Source.LOCAL;
  }

  public int readUncached(MissCause cause, VolumeRead read) throws IOException {
    long startNanos = System.nanoTime();
    int count = read.run();
    metrics.volumeBytes.increment(count);
    metrics.countDelivered(Source.VOLUME, cause, count);
    metrics.timeRead(Source.VOLUME, System.nanoTime() - startNanos);
    return count;
  }

  /** Fills the page from the local tier or its agent, if either has it. */
  public boolean peek(PageRange page) {
    var read = reads.borrow();
    if (read == null) {
      return false;
    }
    try {
      var request = new PageRequest(page);
      read.requests.add(request);
      var agents = membership.current();
      if (!local.readConfirmed(request) && agents != null) {
        router.routePeek(request, agents);
        remote.fetch(read, read.requests, agents, timeout.budgetAt(System.nanoTime(), read.alone));
      }
      return request.isDelivered();
    } finally {
      reads.giveBack(read);
    }
  }

  /** Reads from the volume those pages of the buffer's range that nobody has or is reading. */
  public Outcome prefetch(PageSource file, long offset, MemorySegment buffer) throws IOException {
    var agents = membership.current();
    var read = agents != null && agents.mayPrefetch() ? reads.borrow() : null;
    if (agents == null || read == null) {
      return Outcome.REFUSED;
    }
    try {
      read.beginStep(
          file, offset, buffer, 0, (int) Math.min(buffer.byteSize(), file.size() - offset));
      skip(
          read,
          request -> volume.isReading(request.range.key()) || local.contains(request.range.key()));
      router.routePrefetch(read, agents, System.nanoTime());
      remote.fetch(read, read.requests, agents, new WaitBudget(timeouts.background()));
      if (!read.hasPageToFill()) {
        return Outcome.CACHED;
      }
      skip(
          read,
          request -> request.state() != State.MISSED || request.outlook() != PutOutlook.ACCEPTED);
      read.forPuts = putBudget(read, agents);
      volume.fill(read, file);
      read.requests.stream()
          .filter(request -> request.state() == State.FROM_VOLUME)
          .forEach(request -> metrics.prefetchedBytes.increment(request.deliveredBytes()));
      return Outcome.FILLING;
    } finally {
      reads.giveBack(read);
    }
  }

  /**
   * A page whose put is dropped costs each client that waits for it a read of the volume. So while
   * clients load a file together, each reads no faster than it can pass the pages on.
   */
  private @Nullable WaitBudget putBudget(Read read, @Nullable ClaimAgents agents) {
    return read.bulk && agents != null && agents.sharesFills(System.nanoTime())
        ? new WaitBudget(timeouts.background())
        : null;
  }

  private static void skip(Read read, Predicate<PageRequest> test) {
    read.requests.stream().filter(test).forEach(request -> request.delivered(State.SKIPPED, 0));
  }

  /** Takes a page that the caller knows. Under SecondRead, that stands for its first read. */
  public void keep(PageRange page) {
    var agents = membership.current();
    boolean atOnce = agents == null || agents.admitsAtOnce();
    privatePages.add(page.key().hash(0));
    admit(
        page,
        atOnce ? PageStatus.UNPUBLISHED : PageStatus.probationary(page.length()),
        WaitBudget.none());
  }

  public boolean hasBeenUsed() {
    return reads.hasLent();
  }

  /** Reads under way finish, and later ones go to the volume. */
  public void close() {
    reads.close();
    unconfirmed.close();
  }

  /** For a page that comes outside any read. It borrows one, so that the memory stays valid. */
  private void admit(PageRange page, PageStatus status, WaitBudget forRoom) {
    var read = reads.borrow();
    if (read != null) {
      try {
        admitter.admit(page, status, forRoom);
      } finally {
        reads.giveBack(read);
      }
    }
  }

  /** Tells readahead whether the cache had the step's pages. A leased one is about to be there. */
  private static void advanceStream(Read read, PageSource file, int length) {
    if (read.stream == null) {
      return;
    }
    if (read.count(request -> !request.isDelivered() && !request.isBypassed()) > 0
        && !read.hasLeased()) {
      read.stream.missed(file, read.last().inFile(read.last().to()), length);
    } else {
      read.stream.hit(length, /* remotely= */ read.missing() > 0 || read.hasFromAgent());
    }
  }

  /** Returns the step's bytes up to the end of the file, which may have been cut short. */
  private int countDelivered(Read read) {
    int total = 0;
    for (int i = 0; i < read.requests.size(); i++) {
      var request = read.requests.get(i);
      var source =
          switch (request.state()) {
            case FROM_LOCAL -> Source.LOCAL;
            case FROM_EARLIER_FETCH, FROM_AGENT -> Source.REMOTE;
            case FROM_VOLUME -> Source.VOLUME;
            default -> throw new IllegalStateException("no tier served " + request.range.key());
          };
      long page = request.range.key().index();
      // A page that this client prefetched cost a read of the volume, so its first read is a miss.
      if (!request.isBypassed() && read.progress.isUnread(page)) {
        metrics.countDelivered(Source.VOLUME, MissCause.ABSENT, request.deliveredBytes());
        if (read.stream == null || request.range.to() == request.range.pageLength()) {
          read.progress.noteConsumed(page);
        }
      } else {
        metrics.countDelivered(source, request.cause(), request.deliveredBytes());
      }
      if (source == Source.VOLUME && request.cause() == MissCause.BYPASSED) {
        request.agent().bypassedBytes.increment(request.deliveredBytes());
      }
      total += request.deliveredBytes();
      if (request.deliveredBytes() < request.range.length()) {
        break;
      }
    }
    return total;
  }
}

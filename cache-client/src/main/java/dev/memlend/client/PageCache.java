package dev.memlend.client;

import dev.memlend.client.PagePart.Cause;
import dev.memlend.client.PagePart.Source;
import dev.memlend.client.internal.UncachedReason;
import dev.memlend.client.internal.VolumeRead;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.RecentKeys;
import dev.memlend.protocol.SigningKey;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.time.Duration;

/**
 * Serves reads from local memory, then from a claim's agents, then from the volume. Every failure
 * of the cache is a miss. Thread-safe.
 */
public final class PageCache implements AutoCloseable {
  /** Agents are asked for the last 16 to 32 GiB of the pages that this client wrote. */
  private static final int PRIVATE_PAGES = 1 << 18;

  private final Timeouts timeouts;
  private final CacheMetrics metrics;
  private final Arena arena = Arena.ofShared();
  private final LocalTier local;
  private final Publisher publisher;
  private final Membership membership;
  private final Readahead readahead;
  private final UnconfirmedPages unconfirmed = new UnconfirmedPages(this::keepConfirmed);
  private final ReaderPool readers;
  private boolean closed;

  PageCache(long localBytes, MeterRegistry registry, Timeouts timeouts) {
    this(localBytes, registry, timeouts, TcpConnection::open);
  }

  PageCache(long localBytes, MeterRegistry registry, Timeouts timeouts, Transport transport) {
    this.timeouts = timeouts;
    metrics = new CacheMetrics(registry);
    local = new LocalTier(localBytes, arena);
    publisher = new Publisher(local, metrics, timeouts);
    membership = new Membership(transport, timeouts, metrics, publisher::resume);
    readahead = new Readahead(local, metrics, timeouts.read());
    var tiers =
        new Tiers(
            local,
            publisher,
            new StreamDetector(),
            readahead,
            new HotPages(),
            new RecentKeys(PRIVATE_PAGES),
            new FillsInFlight(),
            unconfirmed,
            new LeaseBackoff(System.nanoTime()),
            new ReadTimeout(timeouts.read(), System.nanoTime()),
            metrics);
    readers = new ReaderPool(() -> new PageReader(tiers), this::freeMemory);
    metrics.watch(membership, publisher, local);
  }

  /** Keeps up to {@code localBytes} of pages in native memory, which it takes as they arrive. */
  public static PageCache create(long localBytes, MeterRegistry registry) {
    if (localBytes < 0) {
      throw new IllegalArgumentException("local cache size must be >= 0, got " + localBytes);
    }
    return new PageCache(localBytes, registry, Timeouts.DEFAULT);
  }

  /** Starts to use a claim, or takes up a change to it. It never waits for the network. */
  public synchronized void connect(Placement.Claim claim, SigningKey holder) {
    if (closed) {
      return;
    }
    publisher.sendTo(membership.update(claim, holder, !readers.hasLent()));
    if (claim.encryption()) {
      CipherWarmup.startOnce();
    }
  }

  /** Leaves the claim: reads go on, from the local tier and the volume. */
  public synchronized void disconnect() {
    if (!closed) {
      publisher.sendTo(null);
      membership.leave();
    }
  }

  /**
   * Fills native memory with the file's bytes from {@code offset}. Nothing else may write to it
   * meanwhile, since pages are kept from it.
   *
   * @return the count of bytes, which is short only at the end of the file
   * @throws IOException only if {@code file} throws it
   */
  public int read(PageSource file, long offset, MemorySegment into) throws IOException {
    if (offset < 0) {
      throw new IllegalArgumentException("offset must be >= 0, got " + offset);
    }
    var reader = readers.borrow();
    if (reader == null) {
      return readVolume(() -> file.read(offset, into), Cause.UNCLAIMED);
    }
    try {
      return reader.read(membership.current(), file, offset, into);
    } finally {
      readers.giveBack(reader);
    }
  }

  /** Reads the volume and counts the bytes, but keeps none of them. */
  public int readUncached(PageSource file, long offset, MemorySegment into) throws IOException {
    return readVolume(() -> file.read(offset, into), Cause.CHANGING);
  }

  /** As the other, for Memlend's own files. It is not public API. */
  public int readUncached(UncachedReason reason, VolumeRead read) throws IOException {
    return readVolume(
        read,
        switch (reason) {
          case CHANGING -> Cause.CHANGING;
          case WRITTEN -> Cause.WRITTEN;
          case UNVERSIONED -> Cause.UNVERSIONED;
        });
  }

  /**
   * Fills {@code into}, which has the page's length, if the cache has the page. It never reads the
   * volume.
   */
  public boolean peek(PageKey key, MemorySegment into) {
    checkIsPage(into);
    var reader = readers.borrow();
    if (reader == null) {
      return false;
    }
    try {
      return reader.peek(membership.current(), key, into);
    } finally {
      readers.giveBack(reader);
    }
  }

  /**
   * Takes a whole page that the caller knows the content of, as if it had been read from the
   * volume.
   */
  public void keep(PageKey key, MemorySegment content) {
    checkIsPage(content);
    var reader = readers.borrow();
    if (reader == null) {
      return;
    }
    try {
      reader.keep(membership.current(), key, content);
    } finally {
      readers.giveBack(reader);
    }
  }

  /** Whether pages go to agents as soon as they are known, for other clients to find. */
  public boolean isSharing() {
    var remote = membership.current();
    return remote != null && remote.admitsAtOnce() && publisher.publishesAtOnce();
  }

  /**
   * Lets background work keep pages no faster than they are sent. False if the agents stayed
   * behind.
   */
  public boolean awaitRoomToShare(Duration limit) {
    return publisher.awaitRoom(limit);
  }

  private void keepConfirmed(PagePart page) {
    var reader = readers.borrow();
    if (reader == null) {
      return;
    }
    try {
      reader.keepFilled(page);
    } finally {
      readers.giveBack(reader);
    }
  }

  private int readVolume(VolumeRead read, Cause cause) throws IOException {
    long startNanos = System.nanoTime();
    int count = read.run();
    metrics.volumeBytes.increment(count);
    metrics.countDelivered(Source.VOLUME, cause, count);
    metrics.timeRead(Source.VOLUME, System.nanoTime() - startNanos);
    return count;
  }

  private void freeMemory() {
    readahead.close();
    arena.close();
  }

  private static void checkIsPage(MemorySegment page) {
    if (page.byteSize() == 0 || page.byteSize() > PageKey.PAGE_BYTES) {
      throw new IllegalArgumentException("a page cannot take " + page.byteSize() + " bytes");
    }
  }

  /**
   * Spends a few seconds at most on handing the agents the pages that they lack, and then frees
   * everything. Reads under way finish, and later ones go to the volume.
   */
  @Override
  public void close() {
    synchronized (this) {
      if (closed) {
        return;
      }
      closed = true;
    }

    publisher.flushAndStop(timeouts.flush());
    membership.leave();
    readers.close();
    unconfirmed.close();
    metrics.removeGauges();
  }
}

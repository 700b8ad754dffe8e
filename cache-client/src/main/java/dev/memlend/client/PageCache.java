package dev.memlend.client;

import dev.memlend.client.internal.CacheMetrics;
import dev.memlend.client.internal.MissCause;
import dev.memlend.client.internal.PageRange;
import dev.memlend.client.internal.RecordStore;
import dev.memlend.client.internal.Timeouts;
import dev.memlend.client.internal.VolumeRead;
import dev.memlend.client.internal.codec.CipherWarmup;
import dev.memlend.client.internal.local.LocalTier;
import dev.memlend.client.internal.prefetch.PrefetchTarget.Outcome;
import dev.memlend.client.internal.publish.Publisher;
import dev.memlend.client.internal.read.AgentRecords;
import dev.memlend.client.internal.read.PageReader;
import dev.memlend.client.internal.remote.AgentLink;
import dev.memlend.client.internal.remote.Membership;
import dev.memlend.client.internal.transport.FramedConnection;
import dev.memlend.client.internal.transport.Transport;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.SigningKey;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.time.Duration;

/**
 * Serves reads from local memory, then from a claim's agents, then from the volume. Every failure
 * of the cache is a miss. Thread-safe.
 */
public final class PageCache implements AutoCloseable {
  private final CacheMetrics metrics;
  private final Publisher publisher;
  private final Membership membership;
  private final PageReader reader;
  private final RecordStore records;
  private boolean closed;

  PageCache(long localBytes, MeterRegistry registry, Timeouts timeouts, Transport transport) {
    var local = new LocalTier(localBytes);
    metrics = new CacheMetrics(registry);
    publisher = new Publisher(local, metrics, timeouts);
    membership =
        new Membership(new AgentLink.Context(transport, timeouts, metrics, publisher::resume));
    reader = new PageReader(local, membership, publisher, metrics, timeouts);
    records = new AgentRecords(membership, publisher, metrics, timeouts);
    metrics.gauge("agents", "Agents in the placement", membership, Membership::agentCount);
    metrics.gauge("agents.up", "Agents that answer", membership, Membership::upCount);
    metrics.gauge("puts.pending", "Pages on their way to an agent", publisher, Publisher::pending);
    metrics.gauge(
        "local.bytes", "Memory that the local tier's pages take", local, LocalTier::usedBytes);
  }

  /** Keeps up to {@code localBytes} of pages in native memory, which it takes as they arrive. */
  public static PageCache create(long localBytes, MeterRegistry registry) {
    return create(localBytes, registry, FramedConnection::overTcp);
  }

  /** As the other, over another transport than TCP. It is not public API. */
  public static PageCache create(long localBytes, MeterRegistry registry, Transport transport) {
    if (localBytes < 0) {
      throw new IllegalArgumentException("local cache size must be >= 0, got " + localBytes);
    }
    return new PageCache(localBytes, registry, Timeouts.DEFAULT, transport);
  }

  /** Starts to use a claim, or takes up a change to it. It never waits for the network. */
  public synchronized void connect(Placement.Claim claim, SigningKey holder) {
    if (closed) {
      return;
    }
    var agents = membership.update(claim, holder, !reader.hasBeenUsed());
    publisher.sendTo(claim.token().isReadOnly() ? null : agents);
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
    return reader.read(file, offset, into);
  }

  /** Reads the volume and counts the bytes, but keeps none of them. */
  public int readUncached(PageSource file, long offset, MemorySegment into) throws IOException {
    return reader.readUncached(MissCause.CHANGING, () -> file.read(offset, into));
  }

  /** As the other, for Memlend's own files. It is not public API. */
  public int readUncached(MissCause cause, VolumeRead read) throws IOException {
    return reader.readUncached(cause, read);
  }

  /** Caches pages that no reader has asked for yet. It is not public API. */
  public Outcome prefetch(PageSource file, long offset, MemorySegment buffer) throws IOException {
    return reader.prefetch(file, offset, buffer);
  }

  /** Where the metadata cache keeps what it shares. It is not public API. */
  public RecordStore records() {
    return records;
  }

  /** What the agents can hold, as far as they have said. It is not public API. */
  public long claimBytes() {
    var remote = membership.current();
    return remote == null ? 0 : remote.capacityBytes();
  }

  /**
   * Fills {@code into}, which has the page's length, if the cache has the page. It never reads the
   * volume.
   */
  public boolean peek(PageKey key, MemorySegment into) {
    return reader.peek(pageOf(key, into));
  }

  /**
   * Takes a whole page that the caller knows the content of, as if it had been read from the
   * volume.
   */
  public void keep(PageKey key, MemorySegment content) {
    reader.keep(pageOf(key, content));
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

  private static PageRange pageOf(PageKey key, MemorySegment page) {
    if (page.byteSize() == 0 || page.byteSize() > PageKey.PAGE_BYTES) {
      throw new IllegalArgumentException("a page cannot take " + page.byteSize() + " bytes");
    }
    return PageRange.whole(key, (int) page.byteSize(), page, 0);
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

    publisher.flushAndStop();
    membership.leave();
    reader.close();
    metrics.removeGauges();
  }
}

package dev.memlend.client.internal.read;

import dev.memlend.client.internal.CacheMetrics;
import dev.memlend.client.internal.PageRange;
import dev.memlend.client.internal.RecordStore;
import dev.memlend.client.internal.Timeouts;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.codec.PageCodec;
import dev.memlend.client.internal.publish.Publisher;
import dev.memlend.client.internal.remote.AgentLink;
import dev.memlend.client.internal.remote.Membership;
import dev.memlend.protocol.Hint;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Status;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** Takes records straight to and from their agents, whatever the claim's mode and admission. */
public final class AgentRecords implements RecordStore {
  private static final long PROBE_PERIOD_NANOS = Duration.ofMillis(200).toNanos();

  private final Membership membership;
  private final Publisher publisher;
  private final CacheMetrics metrics;
  private final Timeouts timeouts;
  private volatile long nextProbeNanos = System.nanoTime();

  public AgentRecords(
      Membership membership, Publisher publisher, CacheMetrics metrics, Timeouts timeouts) {
    this.membership = membership;
    this.publisher = publisher;
    this.metrics = metrics;
    this.timeouts = timeouts;
  }

  @Override
  public byte @Nullable [] get(PageKey key, long worthNanos) {
    var agents = membership.current();
    var owner = agents == null ? null : agents.ownerOf(key);
    if (agents == null || owner == null || (agents.mayBypass() && passesOver(owner, worthNanos))) {
      return null;
    }
    owner.awaitFirstContact();
    var budget = new WaitBudget(timeouts.read());
    for (boolean secondTry = false; ; secondTry = true) {
      var call = owner.startCall(budget, secondTry);
      if (call == null) {
        return null;
      }
      try {
        long start = System.nanoTime();
        call.ask(owner.codec.wholeValue(key), /* take= */ false, Hint.NONE);
        call.flush(budget);
        int status = call.receive(budget, /* timeLeft= */ true);
        if (!call.isWorthRetrying()) {
          long now = System.nanoTime();
          owner.bypass.noteAgentRead(1, now - start, now);
          return status == Status.OK ? decode(owner.codec, key, call.value()) : null;
        }
      } finally {
        call.end();
      }
    }
  }

  @Override
  public void put(PageKey key, byte[] record, WaitBudget forRoom) {
    publisher.offerOnce(
        PageRange.whole(key, record.length, MemorySegment.ofArray(record), 0), forRoom);
  }

  private boolean passesOver(AgentLink agent, long worthNanos) {
    if (!agent.bypass.isSlowerThan(worthNanos)) {
      return false;
    }
    long now = System.nanoTime();
    boolean probes = now - nextProbeNanos >= 0;
    nextProbeNanos = probes ? now + PROBE_PERIOD_NANOS : nextProbeNanos;
    return !probes;
  }

  private byte @Nullable [] decode(PageCodec codec, PageKey key, ByteBuffer value) {
    byte[] record = new byte[codec.pageLengthOf(value.remaining())];
    if (record.length > 0
        && codec.decode(
            PageRange.whole(key, record.length, MemorySegment.ofArray(record), 0), value)) {
      return record;
    }
    metrics.rejectedPages.increment();
    return null;
  }
}

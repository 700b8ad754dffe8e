package dev.memlend.client;

import dev.memlend.client.internal.PageRange;
import dev.memlend.client.internal.Timeouts;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.codec.CrcCodec;
import dev.memlend.client.internal.codec.PageCodec;
import dev.memlend.client.internal.transport.Transport;
import dev.memlend.client.simulation.Agent;
import dev.memlend.client.simulation.Substitutes;
import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.ValueRange;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.BitSet;
import java.util.List;
import java.util.function.Function;

/**
 * Joins one cache to the simulation's agents. It is in this package because the constructor that
 * takes a transport is.
 */
public final class SimulatedTransport implements Transport {
  // One thread runs at a time, and is done with either before it next takes a lock or waits.
  private static final ByteBuffer REPLY = ByteBuffer.allocateDirect(FrameHeader.MAX_VALUE_BYTES);
  private static final MemorySegment DECODED = MemorySegment.ofArray(new byte[PageKey.PAGE_BYTES]);

  private static final PageCodec CODEC = new CrcCodec();

  private record Get(ValueRange range, boolean take, int hints) {}

  private final Function<String, Agent> agents;

  private SimulatedTransport(Function<String, Agent> agents) {
    this.agents = agents;
  }

  /** The function finds an agent by its name. The claim must not be encrypted. */
  public static PageCache newCache(
      long localBytes, MeterRegistry registry, Function<String, Agent> agents) {
    return new PageCache(localBytes, registry, Timeouts.DEFAULT, new SimulatedTransport(agents));
  }

  @Override
  public Connection connect(
      Placement.Agent agent, ClientIdentity identity, WaitBudget budget, Runnable onGreeting)
      throws IOException {
    var connection = new SimulatedConnection(agents.apply(agent.name()));
    connection.travel(budget);
    onGreeting.run();
    return connection;
  }

  private static MemorySegment decode(PageKey key, byte[] value) {
    // Each block of 16 KiB adds four bytes, and the head one.
    int length = value.length / 1024 * 1024;
    var page = PageRange.whole(key, length, DECODED, 0);
    if (!CODEC.decode(page, ByteBuffer.wrap(value))) {
      throw new AssertionError("a page was damaged before it left the client: " + key);
    }
    return DECODED.asSlice(0, length);
  }

  private final class SimulatedConnection implements Connection {
    private final Agent agent;
    private final int deathsAtConnect;
    private final ArrayDeque<Get> asked = new ArrayDeque<>();
    private ByteBuffer value;

    SimulatedConnection(Agent agent) {
      this.agent = agent;
      deathsAtConnect = agent.deaths();
    }

    @Override
    public void ask(ValueRange range, boolean take, int hints) {
      asked.add(new Get(range, take, hints));
    }

    @Override
    public void flush(WaitBudget budget) {}

    @Override
    public int receive(WaitBudget budget) throws IOException {
      var get = asked.remove();
      travel(budget);
      int status =
          agent.get(SimulatedTransport.this, get.range, get.take, get.hints, REPLY.clear());
      value = ByteBuffer.allocate(REPLY.position()).put(REPLY.flip()).flip();
      travel(budget);
      return status;
    }

    @Override
    public ByteBuffer value() {
      return value;
    }

    @Override
    public BitSet put(List<Put> puts, WaitBudget budget) throws IOException {
      travel(budget);
      var stored = new BitSet();
      for (int i = 0; i < puts.size(); i++) {
        var put = puts.get(i);
        byte[] encoded = new byte[put.value().remaining()];
        put.value().duplicate().get(encoded);
        stored.set(i, agent.put(put.key(), encoded, decode(put.key(), encoded)));
      }
      travel(budget);
      return stored;
    }

    @Override
    public void close() {
      asked.clear();
    }

    private void travel(WaitBudget budget) throws IOException {
      long start = Substitutes.nanoTime();
      try {
        agent.travel(deathsAtConnect, budget.leftNanos());
      } finally {
        budget.chargeSince(start);
      }
    }
  }
}

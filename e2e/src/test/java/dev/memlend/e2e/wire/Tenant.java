package dev.memlend.e2e.wire;

import static dev.memlend.e2e.Waits.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.WireClient;
import dev.memlend.client.PageCache;
import dev.memlend.client.PageSource;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.Secret;
import dev.memlend.protocol.Token;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.time.Instant;
import java.util.List;

/** One pod's cache, with no local tier, over files that repeat {@link #PLAINTEXT}. */
final class Tenant implements AutoCloseable {
  static final String PLAINTEXT = "a tenant's private line of text\n";
  static final Secret ROOT = Secret.generate();
  private static final byte[] CONTENT = PLAINTEXT.repeat(9000).getBytes(UTF_8);

  private final SimpleMeterRegistry registry = new SimpleMeterRegistry();
  final PageCache cache = PageCache.create(0, registry);

  private record File(long inode) implements PageSource {
    @Override
    public long size() {
      return CONTENT.length;
    }

    @Override
    public FileId idOfPage(long index) {
      return new FileId(inode, inode);
    }

    @Override
    public int read(long offset, MemorySegment into) {
      int count = (int) Math.min(into.byteSize(), size() - offset);
      MemorySegment.copy(MemorySegment.ofArray(CONTENT), offset, into, 0, count);
      return count;
    }

    @Override
    public boolean isUnchanged() {
      return true;
    }
  }

  Tenant join(Endpoint agent, ClaimId claim, Instant expiry, boolean encryption) {
    return join(agent, WireClient.token(claim, expiry), ROOT.dataKey(claim), encryption);
  }

  Tenant join(Endpoint agent, Token token, Secret key, boolean encryption) {
    cache.connect(
        new Placement.Claim(
                token,
                key,
                Placement.Mode.SHARED,
                encryption,
                List.of(new Placement.Agent(WireClient.NODE, agent, 1)))
            .withBypass(Placement.Bypass.NEVER),
        WireClient.HOLDER);
    return this;
  }

  /** Reads and checks a file. Returns the share of it that came from the agent. */
  double read(long inode) throws IOException {
    double before = remoteBytes();
    try (var arena = Arena.ofConfined()) {
      var bytes = arena.allocate(CONTENT.length);
      assertThat(cache.read(new File(inode), 0, bytes)).isEqualTo(CONTENT.length);
      assertThat(bytes.mismatch(MemorySegment.ofArray(CONTENT))).isEqualTo(-1);
    }
    return (remoteBytes() - before) / CONTENT.length;
  }

  /** Reads the file until all of it comes from the agent. */
  void warm(long inode) {
    eventually("file " + inode + " to be cached")
        .pollInterval(Duration.ofMillis(20))
        .until(() -> read(inode) == 1);
  }

  double agentFailures() {
    return registry.get("memlend.cache.agent.failures").counter().count();
  }

  private double remoteBytes() {
    return registry.get("memlend.cache.read.bytes").tag("source", "remote").counter().count();
  }

  @Override
  public void close() {
    cache.close();
  }
}

package dev.memlend.client;

import static dev.memlend.client.Rig.MIB;
import static dev.memlend.client.Rig.PAGE;
import static dev.memlend.client.Rig.eventually;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.ScriptedAgent.Behaviour;
import dev.memlend.client.internal.codec.PageCodec;
import dev.memlend.client.internal.local.LocalShard;
import dev.memlend.client.internal.publish.PutQueue;
import dev.memlend.client.internal.read.VolumeReader;
import dev.memlend.client.internal.remote.Striping;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.Secret;
import dev.memlend.protocol.SigningKey;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.UUID;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** How pages reach agents and come back. */
class SharingTest {
  @AutoClose final Rig rig = new Rig();

  @ParameterizedTest(name = "encryption {0}")
  @ValueSource(booleans = {true, false})
  void newClientIsWarmFromItsFirstRead(boolean encryption) throws IOException {
    rig.encryption = encryption;
    var file = rig.published(new MemoryFile(1, 16 * MIB + 5));
    var client = rig.client(0);
    client.readAll(file);
    assertThat(client.bytesFrom("remote")).isEqualTo(file.size());
    assertThat(rig.agents).allMatch(a -> client.count("agent.read.bytes", "agent", a.name) > 0);
  }

  @Test
  void onlySoManyRandomMissesAtOnceAreWidenedToTheirPages() throws Exception {
    var lengths = Collections.nCopies(3 * VolumeReader.MAX_WIDENED, 4096);
    assertThat(volumeBytesOfMissesAtOnce(lengths))
        .isEqualTo(VolumeReader.MAX_WIDENED * (PAGE + 2 * 4096L));
  }

  @Test
  void missesOfWholePagesKeepNoSmallReadFromBeingWidened() throws Exception {
    var lengths = new ArrayList<>(Collections.nCopies(VolumeReader.MAX_WIDENED, PAGE));
    lengths.add(4096);
    assertThat(volumeBytesOfMissesAtOnce(lengths)).isEqualTo((long) lengths.size() * PAGE);
  }

  /** Each read is of the end of a page, and no two pages are adjacent. */
  private long volumeBytesOfMissesAtOnce(List<Integer> lengths) {
    var client = rig.client(0);
    var file = MemoryFile.ofPages(1, 2 * lengths.size());
    var allMissed = new CompletableFuture<Void>();
    file.beforeRead = allMissed::join;
    try (var threads = Executors.newCachedThreadPool()) {
      try {
        for (int i = 0; i < lengths.size(); i++) {
          int length = lengths.get(i);
          long offset = (2L * i + 1) * PAGE - length;
          var _ =
              threads.submit(
                  () -> {
                    client.read(file, offset, length);
                    return null;
                  });
          int started = i + 1;
          Rig.eventually().until(() -> file.reads.get() == started);
        }
      } finally {
        allMissed.complete(null);
      }
    }
    return client.count("volume.bytes");
  }

  @Test
  void manySmallReadsGetTheirOwnBytesWhateverMemoryTheyBring() throws Exception {
    try (var threads = Executors.newCachedThreadPool()) {
      var file = rig.published(MemoryFile.ofPages(1, 32));
      var client = rig.client(0);
      var reads = new ArrayList<Callable<Void>>();
      for (int seed = 0; seed < 16; seed++) {
        var random = new SplittableRandom(seed);
        boolean confined = seed % 4 == 0;
        reads.add(
            () -> {
              try (var arena = confined ? Arena.ofConfined() : Arena.ofShared()) {
                var into = arena.allocate(1000);
                for (int i = 0; i < 200; i++) {
                  int offset = random.nextInt(file.bytes.length - 1000);
                  client.cache.read(file, offset, into);
                  assertThat(into.toArray(JAVA_BYTE))
                      .isEqualTo(Arrays.copyOfRange(file.bytes, offset, offset + 1000));
                }
              }
              return null;
            });
      }

      for (var done : threads.invokeAll(reads)) {
        done.get();
      }

      assertThat(file.reads).hasValue(0);
    }
  }

  @Test
  void smallReadMovesOneBlock() throws IOException {
    var file = rig.published(MemoryFile.ofPages(1, 2));
    var client = rig.client(MIB);
    client.read(file, PAGE + 20_000, 4096);
    assertThat(client.bytesFrom("remote")).isEqualTo(4096);
    assertThat(rig.agents.stream().mapToLong(agent -> agent.servedBytes.get()).sum())
        .isEqualTo(25 + PageCodec.BLOCK_BYTES + 16);
  }

  @Test
  void wholePageFromAnAgentStaysInTheLocalTier() throws IOException {
    var file = rig.published(MemoryFile.ofPages(1, 4));
    var client = rig.client(MIB);
    client.readAll(file);
    client.readAll(file);
    assertThat(client.bytesFrom("local")).isEqualTo(file.size());
  }

  @Test
  void readAsksAllItsAgentsBeforeItWaitsForOne() throws IOException {
    var file = rig.published(MemoryFile.ofPages(1, 64));
    var striping = new Striping(rig.claim().agents());
    long boundary = Striping.RUN_PAGES;
    while (striping.ownerOf(new PageKey(file.id, boundary - 1), _ -> true)
        == striping.ownerOf(new PageKey(file.id, boundary), _ -> true)) {
      boundary += Striping.RUN_PAGES;
    }
    var asked = new AtomicInteger();
    for (var agent : rig.agents) {
      agent.beforeGet =
          () -> {
            asked.incrementAndGet();
            eventually().until(() -> asked.get() == 2);
          };
    }
    var client = rig.client(0);
    client.read(file, boundary * PAGE - 10, 20);
    assertThat(client.bytesFrom("remote")).isEqualTo(20);
  }

  @ParameterizedTest
  @EnumSource(Placement.Mode.class)
  void loopOverMoreThanTheLocalTierReadsTheVolumeOnce(Placement.Mode mode) throws IOException {
    rig.mode = mode;
    var client = rig.client(MIB);
    var file = MemoryFile.ofPages(1, 128);
    for (int pass = 0; pass < 3; pass++) {
      client.readAllSettling(file);
    }
    assertThat(client.count("volume.bytes")).isEqualTo(file.size());
    assertThat(rig.storedPages()).isEqualTo(mode == Placement.Mode.SHARED ? 128 : 128 - 16);
  }

  @Test
  void exclusiveLeavesAPageOnItsAgentUnlessItKeepsIt() throws IOException {
    rig.mode = Placement.Mode.EXCLUSIVE;
    var file = rig.published(MemoryFile.ofPages(1, 4));
    rig.client(0).readAll(file);
    var client = rig.client(MIB);
    client.read(file, 0, 4096);
    assertThat(rig.storedPages()).isEqualTo(4);
    client.readAll(file);
    assertThat(rig.storedPages()).isZero();
    client.cache.close();
    assertThat(rig.storedPages()).isEqualTo(4);
    assertThat(file.reads).hasValue(0);
  }

  @Test
  void fullQueueDropsPagesAndTheyAreSentLater() throws IOException {
    rig.tellAll(Behaviour.STALLS_PUTS);
    var client = rig.client(32 * MIB);
    int pages = 2 * PutQueue.BUFFERS;
    client.readAll(MemoryFile.ofPages(1, pages));
    assertThat(client.count("puts", "result", "dropped")).isGreaterThanOrEqualTo(PutQueue.BUFFERS);
    assertThat(client.gauge("puts.pending")).isEqualTo(pages);
    rig.tellAll(Behaviour.NORMAL);
    eventually().until(() -> rig.storedPages() == pages);
  }

  @Test
  void refusedPagesAreOfferedAgain() throws IOException {
    rig.tellAll(Behaviour.REFUSES_PUTS);
    var client = rig.client(MIB);
    client.readAll(MemoryFile.ofPages(1, 4));
    eventually().until(() -> client.count("puts", "result", "refused") >= 4);
    rig.tellAll(Behaviour.NORMAL);
    eventually().until(() -> rig.storedPages() == 4);
  }

  @Test
  void retriesEndButEvictionOffersOnceMore() throws IOException {
    rig.tellAll(Behaviour.REFUSES_PUTS);
    var client = rig.client(PAGE);
    client.readAll(MemoryFile.ofPages(1, 1));
    eventually().until(() -> client.count("puts", "result", "refused") >= LocalShard.MAX_REFUSALS);
    client.settle();
    assertThat(client.count("puts", "result", "refused")).isEqualTo(LocalShard.MAX_REFUSALS);
    rig.tellAll(Behaviour.NORMAL);
    client.readAll(MemoryFile.ofPages(2, 1));
    eventually().until(() -> rig.storedPages() == 2);
  }

  @Test
  void everyNewClaimGetsTheLocalPages() throws IOException {
    var client = rig.unconnected(MIB);
    client.readAll(MemoryFile.ofPages(1, 10));
    for (int i = 0; i < 2; i++) {
      rig.claimId = new ClaimId(UUID.randomUUID());
      client.cache.connect(rig.claim(), rig.holder);
      eventually().until(() -> rig.storedPages() == 10);
    }
  }

  @Test
  void disconnectedClientReadsOnAndHoldsNoConnection() throws IOException {
    var file = rig.published(MemoryFile.ofPages(1, 32));
    var client = rig.client(0);
    client.awaitAgentsUp(3);
    client.cache.disconnect();
    client.readAll(file);
    assertThat(client.bytesFrom("volume")).isEqualTo(file.size());
    assertThat(client.gauge("agents")).isZero();
    eventually().until(() -> rig.agents.stream().allMatch(agent -> agent.connections() == 0));
  }

  @Test
  void renewedTokenReplacesTheConnectionsWithoutAMiss() throws IOException {
    var file = rig.published(MemoryFile.ofPages(1, 64));
    var client = rig.client(0);
    client.readAll(file);
    rig.expiry = rig.expiry.plusSeconds(60);
    var renewed = rig.claim();
    client.cache.connect(renewed, rig.holder);
    eventually()
        .until(
            () -> {
              client.readAll(file);
              return rig.agents.stream()
                  .allMatch(a -> Set.copyOf(a.sessions.values()).equals(Set.of(renewed.token())));
            });
    assertThat(file.reads).hasValue(0);
  }

  @Test
  void standaloneClientsShareAClaimOnlyIfKeyVolumeAndEncryptionAgree() {
    var at = Endpoint.parse("127.0.0.1:7740");
    var holder = rig.holder.verifyingKey();
    var claim = StandaloneClaim.of(rig.root, "v", List.of(at, at), rig.mode, true, holder);
    assertThat(claim.agents()).containsExactly(new Placement.Agent("127.0.0.1:7740", at, 1));
    assertThat(claim.token().isSignedBy(rig.root.issuerKey().verifyingKey())).isTrue();
    var id = claim.token().claim();
    assertThat(standaloneId(rig.root, "v", true)).isEqualTo(id);
    assertThat(standaloneId(rig.root, "w", true)).isNotEqualTo(id);
    assertThat(standaloneId(rig.root, "v", false)).isNotEqualTo(id);
    assertThat(standaloneId(Secret.generate(), "v", true)).isNotEqualTo(id);
  }

  private ClaimId standaloneId(Secret root, String volume, boolean encryption) {
    var holder = SigningKey.generate().verifyingKey();
    return StandaloneClaim.of(root, volume, List.of(), rig.mode, encryption, holder)
        .token()
        .claim();
  }
}

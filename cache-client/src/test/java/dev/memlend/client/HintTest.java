package dev.memlend.client;

import static dev.memlend.client.Rig.MIB;
import static dev.memlend.client.Rig.PAGE;
import static dev.memlend.client.Rig.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.protocol.FileId;
import dev.memlend.protocol.Hint;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.Status;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** What the client makes of the statuses that its hints allow. */
class HintTest {
  @AutoClose final Rig rig = new Rig();

  @Test
  void waitsForAPageThatAnotherClientIsReading() throws IOException {
    var file = rig.published(MemoryFile.ofPages(1, 1));
    var polls = new AtomicInteger();
    rig.answerBy((_, _, status) -> polls.incrementAndGet() <= 3 ? Status.FILLING : status);
    var client = rig.client(MIB);

    client.readAll(file);

    assertThat(client.bytesFrom("remote")).isEqualTo(PAGE);
    assertThat(file.reads).hasValue(0);
  }

  @Test
  void readsItsOwnPagesBeforeItWaitsForOthers() throws IOException {
    var file = rig.published(MemoryFile.ofPages(1, 2));
    rig.answerBy(
        (_, key, status) ->
            key.index() == 1 ? Status.MISS : file.reads.get() == 0 ? Status.FILLING : status);
    var client = rig.client(MIB);

    client.readAll(file);

    assertThat(client.bytesFrom("remote")).isEqualTo(PAGE);
    assertThat(client.missed("absent")).isEqualTo(PAGE);
  }

  @Test
  void givesUpOnAClientThatNeverPuts() throws IOException {
    rig.timeouts = Rig.timeouts(Duration.ofMillis(300), Rig.AGES, Rig.AGES, Rig.AGES);
    rig.answerBy((_, _, _) -> Status.FILLING);
    var client = rig.client(MIB);

    client.readAll(MemoryFile.ofPages(1, 2));

    assertThat(client.bytesFrom("volume")).isEqualTo(2L * PAGE);
  }

  @Test
  void goesOnWaitingForAClientThatIsOnlySlow() throws Exception {
    var files = new ArrayList<MemoryFile>();
    for (int seed = 1; seed <= 5; seed++) {
      files.add(rig.published(MemoryFile.ofPages(seed, 2)));
    }
    var asked = ConcurrentHashMap.<PageKey>newKeySet();
    rig.answerBy((_, key, status) -> asked.add(key) || key.index() == 1 ? Status.FILLING : status);
    rig.timeouts = Rig.timeouts(Duration.ofMillis(600), Rig.AGES, Rig.AGES, Rig.AGES);
    var client = rig.client(MIB);

    for (var file : files) {
      client.readAll(file);
      // A read that follows a slow one at once would have less time.
      Thread.sleep(160);
    }

    assertThat(client.bytesFrom("remote")).isEqualTo(5L * PAGE);
  }

  @Test
  void promisesNoFillOfAFileThatHasNotSettled() throws IOException {
    var hints = new CopyOnWriteArrayList<Integer>();
    rig.answerBy((given, _, status) -> hints.add(given & Hint.WILL_FILL) ? status : 0);
    var client = rig.client(0);
    var file = MemoryFile.ofPages(1, 1);
    file.settled = false;
    file.unchanged = false;

    client.readAll(file);
    client.readAll(MemoryFile.ofPages(2, 1));

    assertThat(hints).containsExactly(0, Hint.WILL_FILL);
    assertThat(client.missed("changing")).isEqualTo(PAGE);
  }

  @ParameterizedTest
  @EnumSource
  void secondReadKeepsNothingOfAScan(Placement.Mode mode) throws IOException {
    rig.mode = mode;
    admitOnSecondRead();
    var file = MemoryFile.ofPages(1, 40);

    var first = rig.client(MIB);
    for (long offset = 0; offset < file.size(); offset += 4096) {
      first.read(file, offset, 4096);
    }
    first.cache.close();
    assertThat(rig.storedPages()).isZero();

    var second = rig.client(4 * MIB);
    second.readAll(file);
    second.cache.close();
    assertThat(rig.storedPages()).isEqualTo(40);
  }

  @Test
  void secondReadCountsALocalHitButNotAWrite() throws IOException {
    admitOnSecondRead();
    var client = rig.client(MIB);
    var file = MemoryFile.ofPages(1, 3);
    client.readAll(file);
    client.cache.keep(new PageKey(new FileId(1, 2), 0), MemorySegment.ofArray(new byte[9]));

    client.read(file, 0, 2 * PAGE);
    eventually().until(() -> rig.storedPages() == 2);
    client.cache.close();

    assertThat(rig.storedPages()).isEqualTo(2);
  }

  @Test
  void secondReadOfAPrivatePageAdmitsIt() throws IOException {
    admitOnSecondRead();
    var client = rig.client(0);
    var file = MemoryFile.ofPages(1, 2);
    file.isPrivate = true;

    client.readAllSettling(file);
    assertThat(rig.storedPages()).isZero();
    client.readAllSettling(file);
    assertThat(rig.storedPages()).isEqualTo(2);
  }

  @Test
  void hotPageIsCopiedToTheOtherAgentsAndReadThere() throws IOException {
    var file = rig.published(MemoryFile.ofPages(1, 1));
    rig.answerBy(
        (hints, _, status) ->
            status == Status.OK && (hints & Hint.CAN_SPREAD) != 0 ? Status.HOT : status);
    var client = rig.client(0);

    eventually()
        .until(
            () -> {
              client.read(file, 20_000, 4096);
              return rig.agents.stream().allMatch(agent -> agent.servedBytes.get() > 0);
            });

    assertThat(rig.storedPages()).isEqualTo(3);
    assertThat(file.reads).hasValue(0);
  }

  @Test
  void hotPageMovesIntoTheLocalTier() throws IOException {
    var file = rig.published(MemoryFile.ofPages(1, 1));
    rig.answerBy((_, _, status) -> status == Status.OK ? Status.HOT : status);
    var client = rig.client(MIB);

    for (int i = 0; i < 5; i++) {
      client.read(file, 20_000, 4096);
    }

    assertThat(client.bytesFrom("local")).isEqualTo(3 * 4096);
  }

  @Test
  void agentsAreNotAskedForPrivatePagesThatNeverLeft() throws IOException {
    var client = rig.client(0);
    var file = MemoryFile.ofPages(1, 2);
    file.isPrivate = true;

    client.readAllSettling(file);
    assertThat(rig.drainAsked()).isEmpty();

    client.readAll(file);
    assertThat(client.bytesFrom("remote")).isEqualTo(file.size());
  }

  @Test
  void smallReadCostsTheVolumeNoMoreThanItsOwnBytesIfNoTierWouldKeepThePage() throws IOException {
    var client = rig.unconnected(MIB);

    client.read(new MemoryFile(1, 8 * MIB), PAGE - 100, 4096);

    assertThat(client.count("volume.bytes")).isEqualTo(4096);
    assertThat(client.missed("unclaimed")).isEqualTo(4096);
  }

  @Test
  void smallReadIsNotWidenedForAnAgentThatCanHoldNothing() throws IOException {
    rig.answerBy((_, _, _) -> Status.NO_ROOM);
    var client = rig.client(MIB);

    client.read(new MemoryFile(1, 8 * MIB), PAGE - 100, 4096);

    assertThat(client.count("volume.bytes")).isEqualTo(4096);
    assertThat(client.missed("absent")).isEqualTo(4096);
  }

  private void admitOnSecondRead() {
    rig.admission = Placement.Admission.SECOND_READ;
    Set<PageKey> missed = ConcurrentHashMap.newKeySet();
    rig.answerBy(
        (hints, key, status) ->
            status == Status.MISS && (hints & Hint.SECOND_READ) != 0 && missed.add(key)
                ? Status.FIRST_MISS
                : status);
  }

  @Test
  void aPageThatHasMovedIsNotColdHoweverOftenItMisses() throws IOException {
    var file = rig.published(MemoryFile.ofPages(1, 256));
    var client = rig.client(0);
    client.readAll(file);

    rig.tellAll(ScriptedAgent.Behaviour.REFUSES_PUTS);
    client.cache.connect(rig.claimOn(List.of(rig.agents.getFirst().placed())), rig.holder);
    client.readAll(file);
    client.readAll(file);

    assertThat(client.count("absences", "reason", "reclaimed")).isPositive();
    assertThat(client.count("absences", "reason", "cold")).isZero();
  }
}

package dev.memlend.client;

import static dev.memlend.client.Rig.MIB;
import static dev.memlend.client.Rig.PAGE;
import static dev.memlend.client.Rig.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.internal.remote.Striping;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class ReadaheadTest {
  @AutoClose final Rig rig = new Rig();

  @ParameterizedTest
  @ValueSource(ints = {4096, 100_000, MIB})
  void streamAsksForEachPageOnceAndAheadOfTime(int step) throws IOException {
    var file = rig.published(new MemoryFile(1, 12 * MIB + 5));
    var client = readingAhead(2 * MIB);
    long remoteBefore = client.bytesFrom("remote");

    for (long offset = 0; offset < file.size(); offset += step) {
      client.read(file, offset, step);
    }

    assertThat(client.bytesFrom("volume")).isZero();
    assertThat(client.bytesFrom("remote") - remoteBefore).isEqualTo(file.size());
    // The first read does not know that it starts a stream, and asks only for its blocks. A reader
    // that the machine holds up may also lose what was fetched for it.
    long lost = client.count("readaheads.abandoned") * Striping.RUN_PAGES;
    assertThat(rig.drainAsked().size()).isBetween(193, 193 + 1 + (int) lost);
    assertThat(client.count("readaheads")).isGreaterThan(12);
  }

  /** An answer that no read comes for would hold a connection until it is given up. */
  @Test
  void pagesInTheLocalTierAreNotAskedForAhead() throws IOException {
    var file = rig.published(MemoryFile.ofPages(1, 192));
    var client = readingAhead(16 * MIB);
    var local = new ArrayList<Long>();
    for (long page = 191; page > 32; page -= Striping.RUN_PAGES) {
      client.read(file, page * PAGE, PAGE);
      local.add(page);
    }
    rig.drainAsked();
    long before = client.count("readaheads");

    client.readAll(file);

    assertThat(client.count("readaheads") - before).isGreaterThan(12);
    assertThat(rig.drainAsked()).extracting(PageKey::index).doesNotContainAnyElementsOf(local);
  }

  @Test
  void randomReadsFetchNothingAhead() throws IOException {
    var file = rig.published(MemoryFile.ofPages(1, 128));
    var client = readingAhead(0);
    long before = client.count("readaheads");

    for (int page = 0; page < 128; page++) {
      client.read(file, (long) page * 37 % 128 * PAGE, PAGE);
    }

    assertThat(rig.drainAsked()).hasSize(128);
    assertThat(client.count("readaheads")).isEqualTo(before);
  }

  @Test
  void coldStreamIsAnnouncedToTheVolumeAndNotAskedForTwice() throws IOException {
    var client = readingAhead(0);
    var file = new MemoryFile(1, 12 * MIB);

    client.read(file, 0, MIB);
    client.read(file, MIB, MIB);
    assertThat(file.announcedTo).as("after a short run").isZero();
    rig.drainAsked();
    for (long offset = 2L * MIB; offset < 10L * MIB; offset += MIB) {
      client.read(file, offset, MIB);
    }

    assertThat(file.announcedTo).isBetween(10L * MIB + 1, 12L * MIB);
    assertThat(rig.drainAsked().stream().filter(key -> key.index() >= 64)).doesNotHaveDuplicates();
    assertThat(client.count("volume.bytes")).isEqualTo(10L * MIB);
  }

  @Test
  void pagesFetchedForAReaderWhoLeftStayOnTheirAgents() throws IOException {
    rig.mode = Placement.Mode.EXCLUSIVE;
    var file = rig.published(new MemoryFile(1, 8 * MIB));
    var client = readingAhead(2 * MIB);
    long abandoned = client.count("readaheads.abandoned");

    client.read(file, 0, MIB);
    client.read(file, MIB, MIB);
    eventually().until(() -> client.count("readaheads.abandoned") > abandoned);
    client.cache.close();

    var next = rig.client(0);
    next.readAll(file);
    assertThat(next.bytesFrom("volume")).isZero();
  }

  @Test
  void longScanLeavesTheLocalTierAlone() throws IOException {
    var small = rig.published(MemoryFile.ofPages(1, 4));
    var large = rig.published(new MemoryFile(2, 12 * MIB));
    var client = rig.client(2 * MIB);
    client.readAll(small);

    client.readAll(large);
    client.readAll(small);

    assertThat(client.bytesFrom("local")).isEqualTo(small.size());
  }

  @ParameterizedTest
  @EnumSource(names = {"HUNG", "DEAD", "CUTS_OFF", "BABBLES"})
  void agentsThatFailInMidStreamCostOnlyMisses(ScriptedAgent.Behaviour behaviour)
      throws IOException {
    var file = rig.published(new MemoryFile(1, 12 * MIB));
    var brief = Duration.ofMillis(300);
    rig.timeouts = Rig.timeouts(brief, Rig.AGES, Rig.AGES, brief);
    var client = readingAhead(0);
    client.read(file, 0, MIB);
    client.read(file, MIB, MIB);

    rig.tellAll(behaviour);
    for (long offset = 2L * MIB; offset < file.size(); offset += MIB) {
      client.read(file, offset, MIB);
    }

    assertThat(client.missed("unreachable")).isGreaterThan(4L * MIB);
    rig.tellAll(ScriptedAgent.Behaviour.NORMAL);
    for (var agent : rig.agents) {
      agent.dropConnections();
    }
  }

  /** A client that has streamed enough to have spare connections to every agent. */
  private Rig.Client readingAhead(long localBytes) throws IOException {
    var client = rig.client(localBytes);
    long seed = 100;
    while (rig.agents.stream().anyMatch(agent -> agent.connections() < 5)) {
      client.readAll(rig.published(new MemoryFile(seed++, 16 * MIB)));
      assertThat(seed).as("streams until readahead had connections").isLessThan(130);
    }
    rig.drainAsked();
    return client;
  }
}

package dev.memlend.client;

import static dev.memlend.client.Rig.AGES;
import static dev.memlend.client.Rig.MIB;
import static dev.memlend.client.Rig.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.ScriptedAgent.Behaviour;
import dev.memlend.client.internal.Timeouts;
import dev.memlend.client.internal.remote.AgentLink;
import dev.memlend.protocol.Backoff;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.Secret;
import dev.memlend.protocol.SigningKey;
import dev.memlend.protocol.Token;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class FailingAgentTest {
  private static final Duration SHORT = Duration.ofMillis(200);

  @AutoClose final Rig rig = new Rig();
  final ScriptedAgent first = rig.agents.getFirst();
  final MemoryFile file = MemoryFile.ofPages(1, 128);

  @Test
  void deadAgentIsPassedOverAndGetsItsShareBackWhenItReturns() throws IOException {
    rig.published(file);
    var client = rig.client(0);
    client.awaitAgentsUp(3);
    first.behaviour = Behaviour.DEAD;
    eventually().until(() -> readsNothingFromTheVolume(client));
    assertThat(client.gauge("agents.up")).isEqualTo(2);
    assertThat(client.count("agent.read.bytes", "agent", first.name)).isZero();

    first.behaviour = Behaviour.NORMAL;
    client.awaitAgentsUp(3);
    assertThat(readsNothingFromTheVolume(client)).isTrue();
    assertThat(client.count("agent.read.bytes", "agent", first.name)).isPositive();
  }

  @Test
  void hungAgentIsWaitedForOnce() throws IOException {
    rig.published(file);
    rig.timeouts = Rig.timeouts(SHORT, AGES, AGES, SHORT);
    var client = rig.unconnected(0);
    client.cache.connect(rig.claimOn(List.of(first.placed())), rig.holder);
    eventually().until(() -> first.sessions.size() == AgentLink.MIN_CONNECTIONS);
    client.awaitAgentsUp(1);
    first.behaviour = Behaviour.HUNG;
    client.read(file, 0, 100);
    assertThat(client.gauge("agents.up")).isZero();
    client.readAll(file);
    assertThat(client.count("agent.failures")).isOne();

    first.behaviour = Behaviour.NORMAL;
    first.dropConnections();
    client.awaitAgentsUp(1);
  }

  @Test
  void agentThatWasSlowOnceKeepsItsOtherConnections() throws IOException {
    var claim = rig.claimOn(List.of(first.placed()));
    rig.timeouts = Rig.timeouts(SHORT, AGES, AGES, AGES);
    var client = rig.unconnected(0);
    client.cache.connect(claim, rig.holder);
    var page = MemoryFile.ofPages(1, 1);
    client.readAllSettling(page);
    eventually().until(() -> first.sessions.size() >= AgentLink.MIN_CONNECTIONS);
    client.awaitAgentsUp(1);
    var before = Set.copyOf(first.sessions.keySet());
    long failures = client.count("agent.failures");
    first.beforeGet = () -> eventually().until(() -> client.count("agent.failures") > failures);
    client.readAll(page);

    eventually()
        .until(
            () -> {
              client.readAll(page);
              return client.bytesFrom("remote") > 0;
            });
    assertThat(first.sessions.keySet()).containsAnyElementsOf(before);
  }

  @Test
  void twoReadsInTurnDoNotBothWaitForASlowAgent() throws IOException {
    var claim = rig.claimOn(List.of(first.placed()));
    rig.timeouts = Rig.timeouts(Duration.ofSeconds(2), AGES, AGES, AGES);
    var client = rig.unconnected(0);
    client.cache.connect(claim, rig.holder);
    client.awaitAgentsUp(1);
    var page = MemoryFile.ofPages(1, 1);
    client.readAllSettling(page);
    assertThat(first.pages(rig.claimId)).hasSize(1);
    page.reads.set(0);

    first.beforeGet = () -> LockSupport.parkNanos(Duration.ofMillis(1400).toNanos());
    client.readAll(page);
    client.readAll(page);
    assertThat(page.reads).hasPositiveValue();
  }

  @Test
  void readsDoNotWaitForAgentsThatNeverGreet() throws IOException {
    rig.tellAll(Behaviour.HUNG);
    rig.timeouts = Rig.timeouts(AGES, AGES, SHORT, SHORT);
    var client = rig.client(0);
    client.readAll(file);
    // Had a read waited for a handshake to end, its failure would have been counted.
    assertThat(client.count("agent.failures")).isZero();
    client.cache.close();
    for (var agent : rig.agents) {
      agent.close();
    }
  }

  @Test
  void agentThatPassesProbesButAnswersNoReadIsPassedOverInTheEnd() throws IOException {
    // Its second failure, and not only its seventh, takes it out of the striping.
    var probes = new Backoff(Duration.ofSeconds(2), Duration.ofSeconds(5));
    rig.timeouts =
        new Timeouts(
            SHORT, SHORT.multipliedBy(2), AGES, SHORT, probes, Timeouts.DEFAULT.putRetries());
    first.behaviour = Behaviour.HUNG_AFTER_HANDSHAKE;
    var client = rig.client(0);
    eventually().until(() -> readsNothingFromTheVolume(client));
    assertThat(first.pages(rig.claimId)).isEmpty();
  }

  @ParameterizedTest
  @EnumSource(names = {"CUTS_OFF", "BABBLES"})
  void brokenAnswersAreMisses(Behaviour behaviour) throws IOException {
    rig.published(file);
    rig.tellAll(behaviour);
    var client = rig.client(0);
    client.readAll(file);
    assertThat(client.bytesFrom("volume")).isEqualTo(file.size());
    assertThat(client.count("agent.failures")).isPositive();
  }

  @Test
  void connectionClosedWhileIdleIsNoFailure() throws IOException {
    rig.published(file);
    eventually().until(() -> first.connections() == 0);
    var client = rig.client(0);
    // No stream yet: readahead would have further connections in mid-handshake, which is not idle.
    // The agent also counts a session a moment before the client has its answer.
    eventually()
        .during(Duration.ofMillis(500))
        .until(() -> first.sessions.size() == AgentLink.MIN_CONNECTIONS);
    client.awaitAgentsUp(3);
    first.dropConnections();
    client.readAll(file);
    assertThat(file.reads).hasValue(0);
    assertThat(client.count("agent.failures")).isZero();
  }

  @Test
  void deniedTokenLeavesTheVolume() throws IOException {
    rig.root = Secret.generate();
    var client = rig.client(MIB);
    client.readAll(file);
    eventually().until(() -> client.count("agent.failures") == 3);
    // A retry counts as pending while it runs, even if it finds no agent.
    client.settle();
  }

  @Test
  void renewalThatAgentsDenyLeavesTheOldConnectionsInUse() throws IOException {
    rig.published(file);
    var client = rig.client(0);
    client.readAll(file);
    var old = rig.claim();
    var token =
        Token.issue(SigningKey.generate(), rig.claimId, rig.holder.verifyingKey(), rig.expiry);
    int accepted = first.accepted.get();
    client.cache.connect(
        new Placement.Claim(token, old.dataKey(), old.mode(), true, old.agents(), old.admission())
            .withBypass(old.bypass()),
        rig.holder);
    eventually().until(() -> first.accepted.get() >= accepted + 2);
    assertThat(readsNothingFromTheVolume(client)).isTrue();
  }

  @Test
  void interruptedReaderStillHitsAndKeepsItsFlag() throws IOException {
    rig.published(file);
    var client = rig.client(0);
    client.awaitAgentsUp(3);
    Thread.currentThread().interrupt();
    client.readAll(file);
    assertThat(Thread.interrupted()).isTrue();
    assertThat(file.reads).hasValue(0);
  }

  private boolean readsNothingFromTheVolume(Rig.Client client) throws IOException {
    file.reads.set(0);
    client.readAllSettling(file);
    return file.reads.get() == 0;
  }
}
